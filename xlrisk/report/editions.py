"""A proposal cut down for a reader outside the company.

An edition is made from only what is marked for it, so no template can show more, a house's own included.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from xlrisk.errors import Caution
from xlrisk.solution import Cover, Edition, Figure, Proposal, Section, Solution, Source
from xlrisk.wording import counted

MOST_PAGES = {Edition.CLIENT: 4, Edition.MEMBERS: 3}

_DISPENSABLE = {Section.DATA: 2, Section.SCHEDULE: 0}


@dataclass(frozen=True)
class Words:
    kind: str
    answer: str
    results: str
    data: str


WORDS = {
    Edition.CLIENT: Words("Proposal", "Recommendation", "Cost and a bad year", "What it rests on"),
    Edition.MARKET: Words(
        "Submission to the market", "What is asked", "Cover", "Exposure and loss experience"
    ),
    Edition.MEMBERS: Words(
        "Member’s statement", "Your place in the pool", "Your position", "What it rests on"
    ),
}


def copies(proposal: Proposal, edition: Edition) -> Iterator[tuple[str, Proposal]]:
    """Each copy of the edition, after the member that it is for or "". A model may have none."""
    solution = proposal.solution
    if edition is Edition.MEMBERS:
        shared = _cut(proposal, edition, ())
        for statement in solution.statements:
            own = {f"own {index}": table for index, table in enumerate(statement.tables)}
            cut = replace(
                shared.solution,
                title=f"{solution.title}: statement for {statement.name}",
                answer=statement.answer,
                figures=statement.figures,
                tables={**own, **shared.solution.tables},
            )
            yield statement.name, replace(shared, solution=cut)
    elif edition in solution.briefs:
        yield "", _cut(proposal, edition, solution.briefs[edition])


def _cut(proposal: Proposal, edition: Edition, answer: Sequence[str]) -> Proposal:
    solution = proposal.solution

    def marked(figures: Sequence[Figure]) -> list[Figure]:
        return [figure for figure in figures if edition in figure.editions]

    cut = Solution(
        solution.model,
        "Request for quotations" if edition is Edition.MARKET else solution.title,
        answer,
        marked(solution.key_figures),
        {
            name: table.excerpt(edition)
            for name, table in solution.tables.items()
            if edition in table.editions
        },
        checks=(),
        terms=marked(solution.terms),
        charts=[chart for chart in solution.charts if edition in chart.editions],
        assumptions=marked(solution.assumptions),
        limits=() if edition is Edition.MARKET else solution.limits,
        warnings=_warnings(solution.warnings, edition),
    )
    # A file's name can tell as much as its contents, and its fingerprint tells nothing.
    source, listing = (each and Source("", each.sha256, b"") for each in (proposal.source, proposal.listing))
    assert source is not None
    return Proposal(cut, _cover(proposal.cover, edition), source, (), listing)


def _cover(cover: Cover, edition: Edition) -> Cover:
    """Free text was written for the client."""
    return cover if edition is Edition.CLIENT else replace(cover, notes="", purpose="", assumptions_by="")


def _warnings(warnings: Sequence[str], edition: Edition) -> list[str]:
    """What this reader must know, worst first and each cause once. The client is told if there is more."""
    cautions = [each for each in warnings if isinstance(each, Caution) and edition.value in each.readers]
    told = list(dict.fromkeys(each.plain for each in sorted(cautions, key=lambda each: not each.grave)))
    if edition is Edition.CLIENT and (rest := sum(not isinstance(each, Caution) for each in warnings)):
        told.append(
            f"The full record has {counted(rest, 'further note')} on the data and the calculation, which "
            "whoever prepared this proposal can explain."
        )
    return told


def shortened(proposal: Proposal) -> Proposal | None:
    """The edition without the least of its exhibits. None if there is nothing left to drop.

    A chart only repeats a table, so the charts go first. Then the longest tables go: the data's, and last
    the schedule's.
    """
    solution = proposal.solution
    if solution.charts:
        return replace(proposal, solution=replace(solution, charts=solution.charts[:-1]))
    if not solution.tables:
        return None
    name, table = max(
        solution.tables.items(),
        key=lambda item: (_DISPENSABLE.get(item[1].section, 1), len(item[1].rows) * len(item[1].columns)),
    )
    tables = {key: each for key, each in solution.tables.items() if key != name}
    told = Figure(table.title, "Too long for this paper, and available on request")
    if table.section is Section.SCHEDULE:
        return replace(proposal, solution=replace(solution, tables=tables, terms=[*solution.terms, told]))
    return replace(
        proposal, solution=replace(solution, tables=tables, assumptions=[*solution.assumptions, told])
    )
