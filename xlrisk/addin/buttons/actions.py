"""What each button does, as steps for whichever spreadsheet it was pressed in."""

import contextlib
import json
import tempfile
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from xlrisk import pipeline, starters
from xlrisk.addin.buttons import places, telling
from xlrisk.addin.buttons.help import write_help
from xlrisk.addin.buttons.options import proposal_options
from xlrisk.addin.buttons.steps import OpenBook, Script, Step, StepError, Verb
from xlrisk.batch.limits import Limits
from xlrisk.batch.local import LocalWorkers
from xlrisk.batch.sources import Found, is_marked, printable, read_job, run_job
from xlrisk.errors import InputError
from xlrisk.pipeline import SUFFIX, Format, Job, Options, Result, Status, Task
from xlrisk.solution import Edition
from xlrisk.udfs import preferences
from xlrisk.udfs.messages import Note, tally
from xlrisk.wording import counted


class Actions:
    """Holds one warm worker, so that a second check or proposal starts at once."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "xlrisk-button")
        self._workers: tuple[Limits, LocalWorkers] | None = None
        self._running: tuple[str, Future[tuple[Job, Result]]] | None = None
        self._findings: dict[OpenBook, list[Note]] = {}
        """Of each workbook's last check or proposal."""

    def steps(self, button: str, book: OpenBook) -> Script[None]:
        name, _, choice = button.partition("-")
        match name:
            case "new":
                return telling.unsaved(choice, starters.new_submission(choice))
            case "check":
                return self._check(book)
            case "propose":
                return self._propose(book, pipeline.editions_named(choice))
            case "warnings":
                return self._warnings(book)
            case "limit":
                return _limit()
            case "help":
                return _shown(Verb.VIEW, write_help())
        raise InputError("This button is from another version of xlrisk. Run: xlrisk addin install")

    def close(self) -> None:
        self._running = None
        if self._workers:
            self._workers[1].close()
            self._workers = None

    def _check(self, book: OpenBook) -> Script[None]:
        if result := (yield from self._accepted(book, pipeline.check, "Checking")):
            opening = f"This is a valid submission for the model {result.model}. Make proposal solves it."
            yield from telling.told(opening, [*self._findings[book], *(yield from _formulas_warnings())])

    def _propose(self, book: OpenBook, editions: Sequence[Edition]) -> Script[None]:
        result = yield from self._accepted(book, pipeline.solve, "Making the proposal for", editions)
        if not result:
            return
        outward = [suffix for suffix in result.files if pipeline.edition_of(suffix)]
        if editions and not outward:
            yield from telling.told("Nothing was written.", self._findings[book], select=False)
            return
        paths, aside = places.store(book, result.files)
        solved = paths.pop(SUFFIX[Format.XLSX])
        notes = self._findings[OpenBook(solved.name, str(solved.parent))] = self._findings[book]
        if of_formulas := (yield from _formulas_warnings()):
            aside = f"{aside} It does not show the warnings of the workbook's own formulas.".strip()
        if outward:
            # The internal proposal is kept as the record, but stays shut, so that it is not sent by mistake.
            yield from _shown(Verb.VIEW, paths[outward[0]].parent if outward[1:] else paths[outward[0]])
        else:
            yield from _shown(Verb.OPEN, solved)
            yield from _shown(Verb.VIEW, *paths.values())
        if notes or aside:
            opening = f"The proposal is in {solved.parent}. {aside}".strip()
            yield from telling.told(opening, [*notes, *of_formulas], select=False)

    def _accepted(
        self, book: OpenBook, task: Task, doing: str, editions: Sequence[Edition] = ()
    ) -> Script[Result | None]:
        """The result, if the workbook is accepted. Otherwise the user has been told why not."""
        _require(book)
        if self._running and not self._running[1].done():
            question = f"xlrisk is still at work on {self._running[0]}. Stop that, and do this instead?"
            if not (yield Step(Verb.CONFIRM, question)):
                return None
            self.close()
        options, limits = proposal_options()
        found, job = yield from _as_it_stands(book, replace(options, editions=editions))
        running = self._running = (
            book.name,
            self._thread.submit(run_job, self._workers_for(limits), task, found, job),
        )
        yield Step(Verb.STATUS, f"xlrisk: {doing} {book.name[:150]}. You can go on working.")
        while not running[1].done():
            yield Step(Verb.WAIT)
        if self._running is running or self._running is None:
            yield Step(Verb.STATUS)
        if self._running is not running and running[1].exception():
            return None  # the user stopped it
        result = running[1].result()[1]
        notes = self._findings[book] = telling.notes_of(found.label, result, task is pipeline.check)
        if result.status is Status.ACCEPTED:
            return result
        problems = counted(len(result.problems), "problem")
        yield from telling.told(f"{book.name} cannot be solved as it stands: it has {problems}.", notes)
        return None

    def _workers_for(self, limits: Limits) -> LocalWorkers:
        if not self._workers or self._workers[0] != limits:
            self.close()
            self._workers = limits, LocalWorkers(1, limits)
        return self._workers[1]

    def _warnings(self, book: OpenBook) -> Script[None]:
        _require(book)
        # A workbook that was opened with its results in it has said nothing yet.
        yield Step(Verb.RECALCULATE)
        notes = yield from _formulas_notes()
        # The next unsaved workbook takes the name of one that was closed.
        findings = self._findings.get(book) if book.folder else None
        opening = f"The xlrisk formulas in {book.name} have {tally(notes)}."
        if findings is not None:
            opening += f" Its last check or proposal had {tally(findings)}."
        else:
            opening += " For those of a submission, choose Check."
        yield from telling.told(opening, [*notes, *(findings or ())])


def _formulas_notes() -> Script[list[Note]]:
    return [Note(*note) for note in json.loads((yield Step(Verb.NOTES)))]


def _formulas_warnings() -> Script[list[Note]]:
    """A submission is read by its values, so it knows nothing of these."""
    try:
        return [note for note in (yield from _formulas_notes()) if not note.refused]
    except StepError:  # the workbook may be closed by now
        return []


def _require(book: OpenBook) -> None:
    if not book.name:
        raise InputError(
            "Open a workbook first, or choose New submission. In Protected View, choose Enable Editing."
        )


def _as_it_stands(book: OpenBook, options: Options) -> Script[tuple[Found, Job]]:
    name = printable(places.file_name(book))
    with tempfile.TemporaryDirectory(prefix="xlrisk-", ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch, "copy").with_suffix(Path(name).suffix)
        yield Step(Verb.COPY, str(copy))
        if is_marked(copy):
            raise InputError(f"{book.name} holds results. Go to the submission, and press the button there.")
        job = replace(read_job(Found(copy, Path(name), name), options), name=name)
    if folder := places.folder_of(book):
        return Found(folder / name, Path(name), name), job
    homeless = InputError(
        "The listing is looked for beside the workbook, which is in no folder of this computer. Save the "
        "workbook in the listing's folder, or paste the listing into a sheet called Losses."
    )
    return Found(Path(name), Path(name), name), replace(job, listing=homeless)


def _shown(verb: Verb, path: Path) -> Script[None]:
    try:
        yield Step(verb, str(path))
    except StepError as error:
        yield Step(Verb.WARN, f"{path} was written, but could not be opened. Open it by hand.\n\n{error}")


def _limit() -> Script[None]:
    question = (
        "The longest that one cell may take, in seconds. The spreadsheet waits for so long, and then the "
        "cell shows an error."
    )
    if typed := (yield Step(Verb.ASK, question, f"{preferences.cell_limit()[0]:g}")).strip():
        try:
            preferences.set_cell_limit(preferences.seconds_in(typed))
        except ValueError as error:
            raise InputError(str(error)) from None
        except OSError as error:
            raise InputError(f"Cannot write {preferences.file()} ({error.strerror}).") from None
        # Cells that were stopped get another try.
        with contextlib.suppress(StepError):
            yield Step(Verb.RECALCULATE)
