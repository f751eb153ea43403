"""Telling the user how a run is going: a line for each submission, under a progress bar on a terminal."""

import contextlib
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from xlrisk.batch.run import Outcome
from xlrisk.batch.sources import printable
from xlrisk.pipeline import Status, edition_of
from xlrisk.solution import Edition
from xlrisk.wording import counted, listed


def follow(outcomes: Iterable[Outcome], total: int, done: str) -> list[Outcome]:
    """Report each outcome as it comes. `done` is the word for success: "solved" or "valid"."""
    finished = []
    with _bar(total) as progress:
        for outcome in outcomes:
            finished.append(outcome)
            for line in outcome.result.problems:
                _say(line, progress, error=True)
            for line in _news(outcome, done, alone=total == 1):
                _say(line, progress)
            if progress:
                progress.advance(progress.task_ids[0])
    final = [outcome.looked_at_again() for outcome in finished]
    for before, after in zip(finished, final, strict=True):
        if after is not before:
            _say(after.result.problems[0], None, error=True)
    return final


def tally(outcomes: Sequence[Outcome], done: str) -> str:
    """197 solved (120 unchanged, 4 with warnings), 3 refused."""
    statuses = Counter(outcome.result.status for outcome in outcomes)
    accepted = [outcome for outcome in outcomes if outcome.result.status is Status.ACCEPTED]
    among = {
        "unchanged": sum(outcome.unchanged for outcome in accepted),
        "with warnings": sum(bool(outcome.result.warnings) for outcome in accepted),
    }
    aside = ", ".join(f"{count:,} {word}" for word, count in among.items() if count)
    parts = [f"{len(accepted):,} {done}" + (f" ({aside})" if aside else "")]
    parts += [
        f"{statuses[status]:,} {status}" for status in (Status.REFUSED, Status.FAILED) if statuses[status]
    ]
    return ", ".join(parts) + "."


def _news(outcome: Outcome, done: str, alone: bool) -> Iterator[str]:
    label, result = outcome.found.label, outcome.result
    if result.status is Status.ACCEPTED:
        names = [
            name for suffix, name in outcome.outputs.items() if edition_of(suffix) is not Edition.MEMBERS
        ]
        if statements := len(outcome.outputs) - len(names):
            names.append(counted(statements, "member's statement", "members' statements"))
        outputs = f" -> {', '.join(names)}" if names else ""
        yield f"{label}: {'unchanged' if outcome.unchanged else done} ({result.model}){outputs}"
        if alone:
            yield from (f"  {sentence}" for sentence in result.answer)
        yield from (f"{label}: warning: {warning}" for warning in result.warnings)
    if outcome.set_aside:
        yield f"{label}: earlier files moved to {listed(outcome.set_aside)}"


def _say(line: str, progress: Progress | None, error: bool = False) -> None:
    # A cell's text may hold a line break or a terminal's escape code.
    line = printable(" ".join(line.splitlines()))
    stream = sys.stderr if error else sys.stdout
    if progress and stream.isatty():
        progress.console.out(line, style="red" if error else None, highlight=False)
    else:
        print(line, file=stream, flush=True)


def _bar(total: int) -> contextlib.AbstractContextManager[Progress | None]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    progress = Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("workbooks"),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    progress.add_task("", total=total)
    return progress
