"""Printing with WeasyPrint, as PDF/A-3."""

import contextlib
import gc
import io
import logging
import threading
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

from xlrisk.report.assets import Assets
from xlrisk.report.text import writable
from xlrisk.solution import Source
from xlrisk.wording import listed

NAME = "WeasyPrint"

# No such folder is ever opened: it only gives relative names something to be relative to.
_BASE = "file:///xlrisk-templates/"
_EPOCH = datetime(2000, 1, 1)
# Pango and the log are shared by the whole process.
_PRINTING = threading.Lock()


@cache
def available() -> bool:
    """Whether WeasyPrint finds the Pango library, which pip cannot install."""
    try:
        # It prints a page of advice before it raises.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def print_page(page: str, assets: Assets, sources: Sequence[Source]) -> tuple[bytes, list[str]]:
    """The PDF with `sources` attached, and any warnings."""
    from weasyprint import HTML, Attachment
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url.startswith("data:"):
                return super().fetch(url, headers)
            found = assets.read(url.removeprefix(_BASE))
            if found is None:
                raise ValueError("outside the template folders")
            return URLFetcherResponse(url, found[0], {"Content-Type": f"{found[1]}; charset=utf-8"})

    attachments = [
        Attachment(
            file_obj=io.BytesIO(source.content),
            name=attachment_name(source),
            description=f"SHA-256 {source.sha256}",
            created=_EPOCH,
            modified=_EPOCH,
            relationship="Source",
        )
        for source in sources
    ]
    log, logger = _Log(), logging.getLogger("weasyprint")
    with _PRINTING:
        logger.addHandler(log)
        # Layout makes many objects that all live to its end; scanning them costs a quarter of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            document = HTML(string=page, base_url=_BASE, url_fetcher=Fetcher(allowed_protocols=["data"]))
            content = document.write_pdf(
                font_config=FontConfiguration(), pdf_variant="pdf/a-3b", attachments=attachments
            )
        finally:
            logger.removeHandler(log)
            if collecting:
                gc.enable()
    return content, log.warnings()


def attachment_name(source: Source) -> str:
    return writable(source.file).replace("\\", "/").rsplit("/", 1)[-1]


class _Log(logging.Handler):
    """WeasyPrint tells of a missing letter or a damaged picture only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.missing: list[str] = []
        self.damaged: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = str(record.msg)
        subject = str(record.args[0]) if isinstance(record.args, tuple) and record.args else ""
        if message.startswith(".notdef"):
            self.missing.append(subject)
        elif message.startswith("Failed to load image") and "outside the" not in record.getMessage():
            self.damaged.append(subject.removeprefix(_BASE)[:80])

    def warnings(self) -> list[str]:
        found = [
            f"The picture '{name}' cannot be read, and was left out. Save it again as PNG."
            for name in dict.fromkeys(self.damaged)
        ]
        if self.missing:
            letters = listed([f"{letter} (U+{ord(letter):04X})" for letter in dict.fromkeys(self.missing)])
            found.append(
                f"No installed font has {letters}, so the PDF shows a box in their place. Install a font "
                "that has them, such as Noto, or add one to the house style."
            )
        return found
