"""The proposal as a PDF: by WeasyPrint, or else by an installed browser, or else left as HTML."""

import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from xlrisk.errors import InputError
from xlrisk.report import browser, weasy
from xlrisk.report.assets import Assets
from xlrisk.report.editions import MOST_PAGES, shortened
from xlrisk.report.house import House
from xlrisk.report.html import paper_named, to_html
from xlrisk.solution import Edition, Proposal, Source
from xlrisk.wording import listed

_ENGINES = ("weasyprint", "browser", "none")
_CURE = (
    "Install Microsoft Edge or Google Chrome, or the Pango library (Debian and Ubuntu: apt install "
    "libpangoft2-1.0-0; macOS: brew install pango). Until then, open the HTML in a browser and print it."
)


@dataclass(frozen=True)
class PrintOptions:
    templates: Path | None = None
    """A folder whose files replace the standard templates of the same name."""
    paper: str = "A4"
    attach: bool = True
    """Whether the PDF carries the submission and its listing inside it."""


@dataclass(frozen=True)
class Printed:
    content: bytes = field(repr=False)
    suffix: str
    """".pdf", or ".html" where nothing could print it."""
    warnings: Sequence[str] = ()


def engine() -> str | None:
    """What will print: "WeasyPrint", a browser's path, or None. `XLRISK_PDF_ENGINE` narrows the choice."""
    wanted = os.environ.get("XLRISK_PDF_ENGINE", "").strip().lower()
    if wanted and wanted not in _ENGINES:
        raise InputError(
            f"XLRISK_PDF_ENGINE is '{wanted}'. Set it to one of {', '.join(_ENGINES)}, or unset it."
        )
    if wanted in ("", "weasyprint") and weasy.available():
        return weasy.NAME
    return browser.find() if wanted in ("", "browser") else None


def print_trial() -> str | None:
    """Print one small page, to see that it can be done. Gives why not, or None."""
    if not (printer := engine()):
        return f"Nothing here can print a PDF. {_CURE}"
    try:
        _printer(printer)("<title>Trial</title><p>xlrisk</p>", Assets(House.of(None)), [])
    except browser.BrowserError as error:
        return f"{error}. {_CURE}"
    return None


def _printer(name: str) -> Callable[[str, Assets, Sequence[Source]], tuple[bytes, list[str]]]:
    return weasy.print_page if name == weasy.NAME else browser.print_page


def to_edition(copy: Proposal, edition: Edition, options: PrintOptions) -> Printed:
    """One of an edition's `copies`. If it runs too long, exhibits are left out until it fits."""
    from pypdf import PdfReader

    tables = copy.solution.tables
    while True:
        printed = to_pdf(copy, replace(options, attach=False), edition)
        limit = MOST_PAGES.get(edition) if printed.suffix == ".pdf" else None
        if not limit or len(PdfReader(io.BytesIO(printed.content)).pages) <= limit:
            left = [f"'{table.title}'" for name, table in tables.items() if name not in copy.solution.tables]
            told = [f"To fit {limit} pages, the {edition} edition leaves out {listed(left)}."] if left else []
            return replace(printed, warnings=[*printed.warnings, *told])
        if (shorter := shortened(copy)) is None:
            reason = (
                f"The {edition} edition is longer than {limit} pages. Shorten the Notes or the house style."
            )
            return replace(printed, warnings=[*printed.warnings, reason])
        copy = shorter


def to_pdf(
    proposal: Proposal, options: PrintOptions | None = None, edition: Edition | None = None
) -> Printed:
    """The same proposal, options and engine give the same bytes."""
    options = options or PrintOptions()
    house, paper, printer = House.of(options.templates), paper_named(options.paper), engine()
    sources = [source for source in (proposal.source, proposal.listing) if source and options.attach]
    assets = Assets(house)
    trouble = "Nothing here can print a PDF"
    if printer:
        page = to_html(proposal, house, paper, options.attach, edition)
        try:
            content, warnings = _printer(printer)(page, assets, sources)
            return Printed(content, ".pdf", [*assets.warnings(), *warnings])
        except browser.BrowserError as error:
            trouble = str(error)
    page = assets.packed(to_html(proposal, house, paper, attached=False, edition=edition))
    return Printed(
        page.encode(), ".html", [*assets.warnings(), f"{trouble}, so the proposal is HTML. {_CURE}"]
    )
