"""Printing with WeasyPrint, as PDF/A-3."""

import atexit
import contextlib
import gc
import io
import logging
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, cached_property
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
# WeasyPrint never frees the note that turns ligatures off, and makes one for every line of text: half a
# megabyte a proposal. The standard fonts have them off already, in their @font-face rules.
_AS_THE_FONTS_SAY = "html { font-variant-ligatures: normal !important }"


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
    with _PRINTING:
        # Layout makes many objects that all live to its end; scanning them costs a quarter of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            fonts = _KEPT.pop() if _KEPT and _KEPT[-1].unchanged(assets) else _Fonts()
            before, fonts.faces = fonts.faces, []
            content, log = _print(page, assets, sources, fonts)
            # No page may depend on the one before it, and a missing letter's font may be installed by now.
            if before is not None and (before != fonts.faces or log.missing):
                fonts = _Fonts(faces=[])
                content, log = _print(page, assets, sources, fonts)
            _KEPT[:] = [fonts]
        finally:
            if collecting:
                gc.enable()
    return content, log.warnings()


def _print(page: str, assets: Assets, sources: Sequence[Source], fonts: "_Fonts") -> tuple[bytes, "_Log"]:
    from weasyprint import CSS, HTML, Attachment
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url.startswith("data:"):
                return super().fetch(url, headers)
            found = assets.read(name := url.removeprefix(_BASE))
            if fonts.loading:
                fonts.files[name] = found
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
    logger.addHandler(log)
    try:
        document = HTML(string=page, base_url=_BASE, url_fetcher=Fetcher(allowed_protocols=["data"]))
        content = document.write_pdf(
            font_config=fonts.configuration,
            stylesheets=[] if assets.house.sets_type() else [CSS(string=_AS_THE_FONTS_SAY)],
            pdf_variant="pdf/a-3b",
            attachments=attachments,
        )
    finally:
        logger.removeHandler(log)
    return content, log


def attachment_name(source: Source) -> str:
    return writable(source.file).replace("\\", "/").rsplit("/", 1)[-1]


@dataclass
class _Fonts:
    """The fonts of the last page, loaded and measured.

    They are kept for the next, since that takes a tenth of a proposal's time, and since each new
    configuration leaves a quarter of a megabyte behind in Fontconfig.
    """

    faces: list[str] | None = None
    """The page's @font-face rules."""
    files: dict[str, tuple[bytes, str] | None] = field(default_factory=dict)
    loading: bool = False

    @cached_property
    def configuration(self) -> Any:
        from weasyprint.text.fonts import FontConfiguration

        fonts = weakref.proxy(self)

        class Noting(FontConfiguration):  # type: ignore[misc]
            def add_font_face(self, descriptors: Any, url_fetcher: Any) -> None:
                fonts.faces.append(str(descriptors))
                fonts.loading = True
                super().add_font_face(descriptors, url_fetcher)
                fonts.loading = False

        return Noting()

    def unchanged(self, assets: Assets) -> bool:
        """Whether every file is still the same. One that was refused has to be warned of again."""
        trial = Assets(assets.house)
        return all(found and trial.read(name) == found for name, found in self.files.items())


_KEPT: list[_Fonts] = []
atexit.register(_KEPT.clear)  # any later, and WeasyPrint can no longer remove its temporary folder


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
