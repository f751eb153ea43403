"""Each item of the menu in the real Calc, with its real boxes and bars, which are drawn in memory."""

import json
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.batch.support import deal, is_gone, put, running, wait_for
from xlrisk import starters
from xlrisk.addin import libreoffice
from xlrisk.batch.worker import kill_descendants

pytestmark = pytest.mark.long

FUNCTIONS = "=ORG.XLRISK.FUNCTIONS."


class User:
    """Hands each action to calc_user.py."""

    def __init__(self, process, office, home):
        self.process, self.office, self.home = process, office, home

    def __getattr__(self, action):
        def act(*arguments):
            print(json.dumps([action, *arguments]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline() or pytest.fail(self.process.stderr.read()))

        return act

    def viewed(self):
        """The file that Calc has handed to the desktop."""
        log = self.home / "viewed"
        address = wait_for(lambda: log.exists() and log.read_text(), 300)
        log.unlink()
        return address.strip()


@pytest.fixture(scope="module")
def calc(profile, tmp_path_factory, request):
    if sys.platform != "linux":
        pytest.skip("needs soffice on Linux, which can draw in memory")
    home, pipe, host = tmp_path_factory.mktemp("home"), uuid.uuid4().hex, libreoffice.LibreOffice(profile)
    (home / "xdg-open").write_text('#!/bin/sh\necho "$1" > "$HOME/viewed"\n')
    (home / "xdg-open").chmod(0o755)
    environment = {"HOME": str(home), "PATH": f"{home}:/usr/bin:/bin", "SAL_USE_VCLPLUGIN": "svp"}
    # Some builds run the system's own xdg-open, which turns to BROWSER where there is no desktop.
    environment |= dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "XDG_CURRENT_DESKTOP", "DESKTOP_SESSION"], "")
    environment["BROWSER"] = str(home / "xdg-open")
    command = [host._soffice, *host._options, "--norestore", "--nodefault", f"--accept=pipe,name={pipe};urp;"]
    python = next(
        each for each in (host._soffice.with_name("python"), Path("/usr/bin/python3")) if each.exists()
    )
    with (
        running(command, environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as office,
        running([python, Path(__file__).with_name("calc_user.py"), pipe], stdin=subprocess.PIPE) as process,
    ):
        try:
            user, failed = User(process, office, home), request.session.testsfailed
            yield user
            if request.session.testsfailed > failed:
                return  # a box may still be open
            family = office.children(recursive=True)
            user.quit()
            assert office.wait(300) == 0
            wait_for(lambda: all(map(is_gone, family)))
        finally:
            kill_descendants(office)


@pytest.fixture
def user(calc, tmp_path):
    calc.open((put(tmp_path, {"deal.xlsx": deal()}) / "deal.xlsx").as_uri())
    yield calc
    calc.close_all()


def test_the_menu_has_the_ribbons_buttons_and_new_opens_each_model_unsaved(user):
    labels = [
        "New submission",
        "Check",
        "Make proposal",
        "Make edition",
        "Show warnings",
        "Time limit",
        "Help",
    ]
    assert list(user.menu()) == labels
    for count, model in enumerate(starters.models(), 1):
        user.choose("New submission", model)
        opened = user.others(count)
    assert {address for address, _ in opened} == {""}
    assert {row[1] for _, rows in opened for row in rows if row[0] == "Model"} == set(starters.models())


def test_check_selects_the_cell_that_was_just_spoiled(user):
    user.choose("Check")
    assert user.box().startswith("This is a valid submission for the model keatinge.")
    user.enter("Parties", "C3", "high")
    user.choose("Check")
    assert "Error in Parties!C3: 'high' is not a number" in user.box()
    assert user.selected() == "$Parties.$C$3"


def test_a_proposal_has_what_is_still_being_typed_and_calc_is_free_meanwhile(user, tmp_path):
    user.enter("Submission", "A3", "Title")
    user.type("B3", "Typed just now")
    user.choose("Make proposal")
    assert user.bar("xlrisk: Making").endswith("deal.xlsx. You can go on working.")
    assert user.enter("Parties", "H1", "=1+2") == "3"
    viewed, ((address, rows),) = user.viewed(), user.others(1)
    (pdf,), (solved,) = (
        list(tmp_path.glob(f"proposals/deal *{suffix}")) for suffix in (".pdf", ".solved.xlsx")
    )
    assert (viewed, address) == (pdf.as_uri(), solved.as_uri())
    assert "Typed just now" in PdfReader(pdf).pages[0].extract_text()
    assert rows[0][0] == "Typed just now"
    assert (tmp_path / "deal.xlsx").read_bytes() == deal()
    assert "Warning: Expected claims is not given" in user.box()
    user.no_bar("xlrisk-work")


def test_each_edition_is_made_where_the_model_has_it(user):
    for reader in ("client", "market"):
        user.choose("Make edition", f"For the {reader}")
        assert user.viewed().endswith(f".{reader}.pdf")
        assert user.box().startswith("The proposal is in ")
    user.choose("Make edition", "For the members")
    assert "There is no members edition" in user.box()


def test_a_cells_warning_is_seen_until_it_is_mended_or_deleted(user):
    user.enter("Parties", "F1", "5")
    assert user.enter("Parties", "F2", f"{FUNCTIONS}KEATINGE_RETENTION(F1;1E-7)") == "25000000"
    assert user.bar("xlrisk: 1 warning.").startswith("xlrisk: 1 warning. Parties!F2: The extra expense load")
    user.choose("Show warnings")
    assert "Warning in Parties!F2: The extra expense load" in user.box()
    assert user.selected() == "$Parties.$F$2"
    user.enter("Parties", "F1", "0.05")
    user.no_bar("xlrisk-cells")
    user.enter("Parties", "F1", "high")
    user.bar("xlrisk: 1 error. Parties!F2: ")
    user.enter("Parties", "F2", "")
    user.no_bar("xlrisk-cells")


def test_check_tells_the_warnings_of_the_formulas_too(user):
    user.enter("Parties", "H9", f"{FUNCTIONS}KEATINGE_RETENTION(5;1E-7)")
    user.choose("Check")
    assert "Warning in Parties!H9: The extra expense load" in user.box()


def test_rows_beyond_an_old_formats_last_are_read(user, tmp_path):
    user.save_as((tmp_path / "old.xls").as_uri(), {"FilterName": "MS Excel 97"})
    user.enter("Submission", "A70000", "Policy limit")
    user.enter("Submission", "B70000", "high")
    user.choose("Check")
    assert "Submission!B70000" in user.box()


def test_a_workbook_with_a_password_is_not_copied_without_it(user, tmp_path):
    user.save_as((tmp_path / "secret.ods").as_uri(), {"FilterName": "calc8", "Password": "abc"})
    user.choose("Make proposal")
    assert "has a password" in user.box() and not (tmp_path / "proposals").exists()


def test_a_cell_is_stopped_at_the_time_limit_that_the_menu_sets(user):
    def limit(seconds):
        user.choose("Time limit")
        user.box(seconds)
        path = user.home / ".xlrisk/preferences.ini"
        wait_for(lambda: path.exists() and f"= {seconds}\n" in path.read_text())

    assert user.enter("Parties", "F1", f'{FUNCTIONS}LOSS_MEAN("exponential(3)")') == "3"
    user.enter("Parties", "F1", "")
    limit("1")
    (worker,) = (each for each in user.office.children(True) if each.cmdline()[-1:] == ["xlrisk.udfs.worker"])
    worker.suspend()
    assert user.enter("Parties", "F1", f'{FUNCTIONS}LOSS_MEAN("exponential(4)")') == "#VALUE!"
    assert "Stopped at the time limit of 1 s" in user.bar("xlrisk: 1 error.")
    limit("600")
    user.no_bar("xlrisk-cells")
    assert user.shown("Parties", "F1") == "4"


def test_help_opens_its_page(user):
    user.choose("Help")
    assert user.viewed() == (user.home / ".xlrisk/help.html").as_uri()
