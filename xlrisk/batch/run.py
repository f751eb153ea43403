"""A run over many submissions: skip what stands, solve the rest, and leave nothing stale looking current."""

import contextlib
import functools
import queue
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from xlrisk import pipeline
from xlrisk.batch.folder import OutputError, OutputFolder
from xlrisk.batch.local import Workers
from xlrisk.batch.records import Record, digest, editions_digest, inputs_digest, printing_digest
from xlrisk.batch.sources import Found, read_job, read_listing, run_job
from xlrisk.errors import InputError
from xlrisk.pipeline import SUFFIX, UNPRINTED, Format, Job, Options, Result, Status, edition_of, refusal


@dataclass(frozen=True)
class Outcome:
    """What became of one submission."""

    found: Found
    result: Result
    """Without its files, so that a long run holds little."""
    outputs: Mapping[str, str] = field(default_factory=dict)
    """Paths within the output folder, by suffix."""
    unchanged: bool = False
    set_aside: Sequence[str] = ()
    """Where earlier files went that no longer match the submission."""
    inputs: str = ""
    """The `inputs_digest` of what was solved."""

    def looked_at_again(self) -> "Outcome":
        """For the end of a run: a submission that has been edited meanwhile must not pass for solved."""
        if not self.inputs:
            return self
        with contextlib.suppress(InputError):
            job, name = read_job(self.found, Options()), self.result.listing_name
            listing = None if name is None else read_listing(self.found, name)
            if inputs_digest(replace(job, listing=listing)) == self.inputs:
                return self
        reason = "It changed during the run, so its results are out of date. Run the same command again."
        return Outcome(self.found, refusal(self.found.label, reason, Status.FAILED))


def solve_all(
    submissions: Sequence[Found],
    folder: OutputFolder,
    workers: Workers,
    options: Options,
    force: bool = False,
) -> Generator[Outcome, None, None]:
    """Outcomes in the order that they finish. Raises `RunError` where the whole run must stop."""
    run = _Run(folder, workers, options, printing_digest(options), editions_digest(options), force)
    pairs = zip(submissions, folder.stems(submissions, options.editions), strict=True)
    return _as_finished([functools.partial(run.settle, *pair) for pair in pairs], workers)


def check_all(submissions: Sequence[Found], workers: Workers) -> Generator[Outcome, None, None]:
    def check(found: Found) -> Outcome:
        try:
            job = read_job(found, Options(formats=()))
        except InputError as error:
            return Outcome(found, refusal(found.label, str(error)))
        return Outcome(found, run_job(workers, pipeline.check, found, job)[1])

    return _as_finished([functools.partial(check, found) for found in submissions], workers)


def _as_finished(calls: Sequence[Callable[[], Outcome]], workers: Workers) -> Generator[Outcome, None, None]:
    """Only as many files as there are threads are in memory at once. The workers are closed at the end."""
    threads = ThreadPoolExecutor(workers.width, "xlrisk-batch")
    finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        for call in calls:
            threads.submit(call).add_done_callback(finished.put)
        for _ in calls:
            yield _next(finished).result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()
        threads.shutdown()


def _next(finished: "queue.SimpleQueue[Future[Outcome]]") -> Future[Outcome]:
    """Waits in short spells, because on Windows Ctrl+C is not felt until a wait has ended."""
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.2)


@dataclass(frozen=True)
class _Run:
    folder: OutputFolder
    workers: Workers
    options: Options
    printing: str
    printing_of_editions: str
    force: bool

    def settle(self, found: Found, stem: str) -> Outcome:
        earlier = self.folder.record(stem)
        intact = self.folder.intact(stem, earlier.files) if earlier else {}
        try:
            job = read_job(found, self.options)
        except InputError as error:
            return self._store(found, stem, refusal(found.label, str(error)), "", earlier, intact)
        if earlier and (name := earlier.result.listing_name) is not None:
            # Only a workbook that is unchanged is sure to name the same listing.
            with_listing = replace(job, listing=read_listing(found, name))
            if inputs_digest(with_listing) == earlier.inputs:
                job = with_listing
        if earlier and not self.force and self._stands(found, job, earlier, intact):
            return Outcome(
                found, earlier.result, _outputs(stem, intact), unchanged=True, inputs=earlier.inputs
            )
        job, result = run_job(self.workers, pipeline.solve, found, job)
        return self._store(found, stem, result, inputs_digest(job), earlier, intact)

    def _stands(self, found: Found, job: Job, earlier: Record, intact: Mapping[str, str]) -> bool:
        if earlier.inputs != inputs_digest(job) or earlier.source != self.folder.source(found):
            return False
        if Format.PDF in self.options.formats and earlier.printing != self.printing:
            return False
        if any(earlier.editions.get(each) != self.printing_of_editions for each in self.options.editions):
            return False
        needed = self._asked | self._of_editions(earlier.files)
        if UNPRINTED in intact and SUFFIX[Format.PDF] in needed - set(intact):
            needed = needed - {SUFFIX[Format.PDF]} | {UNPRINTED}
        if not needed <= set(intact):
            return False
        if any(suffix.endswith(UNPRINTED) for suffix in needed):
            from xlrisk.report.pdf import engine

            return engine() is None
        return True

    def _of_editions(self, suffixes: Iterable[str]) -> set[str]:
        """Those that belong to the editions asked for."""
        return {suffix for suffix in suffixes if edition_of(suffix) in self.options.editions}

    @property
    def _asked(self) -> set[str]:
        return {SUFFIX[wanted] for wanted in self.options.formats}

    def _store(
        self,
        found: Found,
        stem: str,
        result: Result,
        inputs: str,
        earlier: Record | None,
        intact: dict[str, str],
    ) -> Outcome:
        """Put the new files in place, keep the earlier ones that still hold, and clear the others away."""
        files, result = result.files, replace(result, files={})
        same_inputs = earlier is not None and earlier.inputs == inputs
        if result.status is not Status.ACCEPTED and same_inputs:
            return Outcome(
                found, result
            )  # a forced run met a limit, say: the earlier figures are still right
        source = self.folder.source(found)
        asked = self._asked | (
            {UNPRINTED} & {*files, *intact} if Format.PDF in self.options.formats else set()
        )
        recorded = dict(earlier.files) if earlier else {}
        asked |= self._of_editions({*files, *recorded})
        kept = {suffix: recorded[suffix] for suffix in recorded.keys() - asked} if same_inputs else {}
        # Only a file that this submission made, that nobody has edited and that is now remade, is deleted.
        own = earlier is not None and (same_inputs or earlier.source == source)
        drop = asked & set(intact) if files and own else set()
        drop -= self._of_editions(drop - set(files))  # such as the statement of a member who has left
        record = None
        if files:
            if earlier and kept:  # a PDF that stays keeps its warnings of missing letters
                result = replace(
                    result, warnings=list(dict.fromkeys([*result.warnings, *earlier.result.warnings]))
                )
            printing = self.printing or (earlier.printing if earlier and same_inputs else "")
            written = {suffix: digest(content) for suffix, content in files.items()}
            drop |= self.folder.intact(stem, written).keys()
            editions = dict(earlier.editions) if earlier and same_inputs else {}
            editions |= dict.fromkeys(self.options.editions, self.printing_of_editions)
            record = Record(source, inputs, printing, kept | written, result, editions)
        try:
            set_aside = self.folder.replace(
                stem, files, record, drop, (asked | set(recorded)) - set(kept) - drop
            )
        except OutputError as error:
            problems = [*result.problems, f"{found.label}: {error}"]
            status = result.status if result.problems else Status.FAILED
            return Outcome(found, Result(status, problems))
        current = {*files, *(kept.keys() & intact.keys())}
        return Outcome(
            found, result, _outputs(stem, current), set_aside=set_aside, inputs=inputs if files else ""
        )


def _outputs(stem: str, suffixes: Iterable[str]) -> dict[str, str]:
    return {suffix: stem + suffix for suffix in sorted(suffixes)}
