"""The proposal as HTML: what goes on page one and in each section, handed to the templates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from xlrisk import __version__
from xlrisk.errors import InputError
from xlrisk.report import facts
from xlrisk.report.charts import draw, party_colours
from xlrisk.report.charts.drawing import FULL_HEIGHT, WIDTH, Drawing
from xlrisk.report.editions import WORDS
from xlrisk.report.formats import AMOUNTS, shown
from xlrisk.report.house import House
from xlrisk.report.tables import Layout, lay_out
from xlrisk.report.text import text_width, wrapped
from xlrisk.solution import Chart, Curves, Edition, Figure, Proposal, Section

PAPERS = {"A4": 722.0, "Letter": 672.0}
"""The height in points that each leaves for text."""

_SMALLEST_CHART = 165.0
_HOUSE_ALLOWANCE = 40.0
"""Room left on page one for a house's type, which may run longer than the standard one."""
_CURVES_HEIGHT = 235.0
_SERIF = 1.12
"""How much wider the titles' type runs than the text's."""


@dataclass(frozen=True)
class Picture:
    chart: Chart
    drawing: Drawing

    @property
    def shows_money(self) -> bool:
        return facts.shows_money(self.chart)


@dataclass(frozen=True)
class Contents:
    """What the model gives for one section."""

    tables: list[Layout]
    pictures: list[Picture]

    def __bool__(self) -> bool:
        return bool(self.tables or self.pictures)


def templates_digest(templates: Path | None) -> str:
    """A fingerprint of the standard templates and of those in `templates`."""
    return House.of(templates).digest()


def paper_named(name: str) -> str:
    paper = name.strip().capitalize()
    if paper not in PAPERS:
        raise InputError(f"There is no paper size '{name}'. Choose {' or '.join(PAPERS)}.")
    return paper


def to_html(
    proposal: Proposal, house: House, paper: str, attached: bool, edition: Edition | None = None
) -> str:
    """The filled-in templates, which still refer to their styles, fonts and pictures by name."""
    solution, cover = proposal.solution, proposal.cover
    notice = "" if edition else facts.internal_notice(attached)
    room = PAPERS[paper] - _page_one_text(proposal, notice) - _HOUSE_ALLOWANCE * house.is_own
    # Warnings that would crowd the chart out of page one push it to page two, and stay where they are.
    one_page = room >= (_SMALLEST_CHART if solution.charts else 0)
    charts, lead = list(solution.charts), None
    colours = party_colours(charts)
    if charts:
        lead = Picture(charts[0], draw(charts[0], room if one_page else _room(charts[0]), colours))
        if not (lead.drawing.abridged and one_page):
            del charts[0]
    printed = [table for table in solution.tables.values() if table.printed and table.rows]
    sections = {
        section.value: Contents(
            [lay_out(table) for table in printed if table.section is section],
            [
                Picture(chart, draw(chart, _room(chart), colours))
                for chart in charts
                if chart.section is section
            ],
        )
        for section in Section
    }
    return house.render(
        "edition.html" if edition else "proposal.html",
        edition=edition,
        words=WORDS[edition or Edition.CLIENT],
        notice=notice,
        proposal=proposal,
        solution=solution,
        cover=cover,
        title=cover.title or solution.title,
        version=__version__,
        paper=paper,
        attached=attached,
        logo=house.logo(),
        unit=facts.money_unit(cover),
        unit_note=lambda table: facts.unit_note(table, cover),
        amounts=AMOUNTS,
        particulars=facts.particulars(cover),
        reliances=facts.reliances(cover),
        general_limits=facts.LIMITS,
        audit_trail=facts.audit_trail(proposal),
        checks=lay_out(facts.checks_table(proposal)),
        lead=lead,
        one_page=one_page and (lead is not None or edition is None),
        sections=sections,
        title_size=_title_size(cover.title or solution.title),
        key_figure_size=_key_figure_size(solution.key_figures),
    )


def _room(chart: Chart) -> float:
    """Curves lose nothing by being low, and two then share a page with a table."""
    return _CURVES_HEIGHT if isinstance(chart, Curves) else FULL_HEIGHT


def _title_size(title: str) -> float:
    """Smaller type for a long title, so that it rarely leaves a word alone on a second line."""
    return round(max(18, min(24, WIDTH / (_SERIF * text_width(title, 1) or 1))), 1)


def _key_figure_size(figures: Sequence[Figure]) -> float:
    """The largest type in which no key figure has to be broken."""
    words = [word for figure in figures for word in shown(figure.value, figure.kind).split()]
    widest = max((text_width(word, 1) for word in words), default=1)
    return round(max(9, min(18, (WIDTH / max(len(figures), 1) - 19) / widest)), 1)


def _page_one_text(proposal: Proposal, notice: str) -> float:
    """The height of all on page one but the chart, as style.css sets it, erring on the tall side."""

    def height(paragraphs: Sequence[str], width: float, size: float, leading: float, gap: float = 0) -> float:
        return sum(len(wrapped(text, width, size)) * leading + gap for text in paragraphs if text)

    def tallest(cells: Sequence[str], size: float, leading: float) -> float:
        return max((height([cell], WIDTH / len(cells) - 16, size, leading) for cell in cells), default=0)

    solution, cover = proposal.solution, proposal.cover
    title = cover.title or solution.title
    used = (
        52
        + height([title], WIDTH, _SERIF * _title_size(title) - 0.1, 1.2 * _title_size(title))
        + 18 * bool(cover.title)
        + height([notice], WIDTH, 7.8, 10.5, 5)
    )
    if particulars := [str(figure.value) for figure in facts.particulars(cover)]:
        used += 30 + tallest(particulars, 9, 12)
    used += (
        40
        + height(solution.recommendation[:1], WIDTH, 11.3, 16.5, 5)
        + height([" ".join(solution.recommendation[1:])], WIDTH, 9.5, 14, 5)
    )
    used += 72 + tallest([figure.label for figure in solution.key_figures], 7.8, 10)
    used += tallest([figure.note for figure in solution.key_figures], 7.2, 9.5)
    if solution.warnings:
        used += 40 + height(solution.warnings, WIDTH - 34, 8.3, 11.5, 2)
    for chart in solution.charts[:1]:
        used += 34 + height([chart.note], WIDTH, 7.6, 10.5)
    return used
