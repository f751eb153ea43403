"""The Python that xlwings' DLL starts for Excel."""

import os
import sys


def serve(class_id: str) -> None:
    """Answer Excel through COM until it closes."""
    os.chdir(sys.prefix)
    _restore_letters()
    from xlrisk.udfs.link import own_environment
    from xlrisk.udfs.wings import LINK

    # This process was told to ignore them, and those that it starts must too.
    for name in os.environ.keys() - own_environment().keys():
        del os.environ[name]
    LINK.start()  # it loads while xlwings does
    import xlwings.com_server

    xlwings.com_server.serve(class_id)


def _restore_letters() -> None:
    """The DLL passes the environment on in the code page, which spoils a profile named outside it."""
    import win32api
    import win32con
    import win32profile
    import win32security

    token = win32security.OpenProcessToken(
        win32api.GetCurrentProcess(), win32con.TOKEN_QUERY | win32con.TOKEN_DUPLICATE
    )
    for name, value in win32profile.CreateEnvironmentBlock(token, False).items():
        if os.environ.get(name) == value.encode("mbcs", "replace").decode("mbcs"):
            os.environ[name] = value
