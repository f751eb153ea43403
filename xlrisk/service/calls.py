"""Cell functions over HTTP, many in a request."""

import asyncio
import functools
import json
import math
import threading
from collections import Counter, deque
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import Response

from xlrisk.addin.office.functions import trials
from xlrisk.addin.tour import ABSOLUTE, RELATIVE
from xlrisk.batch.local import LocalWorkers
from xlrisk.errors import InputError
from xlrisk.service import access, schemas
from xlrisk.service.responses import documented
from xlrisk.service.tasks import CellCall, calculate, encoded
from xlrisk.service.waiting import while_wanted
from xlrisk.udfs import declarations, messages
from xlrisk.udfs.answers import Answer
from xlrisk.udfs.declare import Declaration
from xlrisk.wording import counted, nearest

MOST_CALLS = 10_000
_MOST_ANSWER_BYTES = 100_000_000
_FIRST_TURN = 256
_CELLS = {float, str, bool, type(None)}
_SHAPE = 'Send JSON such as {"calls": [{"function": "LOSS_MEAN", "arguments": [[[3], [0], [null]]]}]}.'

routes = APIRouter()


@routes.post(
    "/calls",
    summary="Calculate cell functions",
    response_model=schemas.CallResults,
    responses=documented(408, 413, 422, 503),
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": schemas.CALLS}}},
)
async def calls(request: Request) -> Response:
    """Gives a result for each call, in order. One that is refused has no rows, and does not fail the rest."""
    batch = await asyncio.to_thread(_read, await request.body())
    sound = [call for call in batch if isinstance(call, CellCall)]
    access.note(request, calls=len(batch), functions=Counter(call.function for call in sound))
    # A few calls stay with one worker and its cache. Many leave half the workers to other people.
    width = max(1, min(len(sound) // _FIRST_TURN, request.app.state.settings.cell_jobs // 2))
    work = functools.partial(_calculated, request.app.state.cell_workers, width, sound)
    answers = iter(await while_wanted(request, work))
    results = (next(answers) if isinstance(call, CellCall) else encoded(call) for call in batch)
    return Response(f'{{"results":[{",".join(results)}]}}', media_type="application/json")


@routes.get("/trials", summary="The calls with which the pane checks an Excel", responses=documented())
def check_list() -> schemas.Trials:
    listed = [trial._asdict() for trial in trials()]
    return schemas.Trials(trials=listed, relative=RELATIVE, absolute=ABSOLUTE)


async def _calculated(
    workers: LocalWorkers, width: int, batch: list[CellCall], abandoned: threading.Event
) -> list[str]:
    """A batch holds up to `width` workers, and goes to the back of the queue after each turn."""
    too_much = Answer(None, ["The other results of its batch fill the answer. Calculate fewer at a time."])
    answers, waiting, size = [encoded(too_much)] * len(batch), deque(range(len(batch))), 0

    async def take_turns() -> None:
        nonlocal size
        count, bundled = _FIRST_TURN, len(batch) > _FIRST_TURN
        while waiting and size < _MOST_ANSWER_BYTES:
            turn = [waiting.popleft() for _ in range(min(count, math.ceil(len(waiting) / width)))]
            task = functools.partial(calculate, bundled=bundled)
            steps = workers.submit_steps(task, [batch[index] for index in turn], abandoned)
            bundles, fault = await asyncio.wrap_future(steps)
            done = [text for bundle in bundles for text in bundle]
            if fault and bundled:
                bundled = False  # any call of the unfinished bundle may be at fault, so they go again
            elif fault:
                done.append(encoded(Answer(None, [fault])))
            for index, text in zip(turn, done, strict=False):
                answers[index], size = text, size + len(text)
            waiting.extendleft(reversed(turn[len(done) :]))
            count = 2 * len(done) + 1  # calls that a turn does not reach are sent to the worker in vain

    await asyncio.gather(*(take_turns() for _ in range(width)))
    return answers


def _read(body: bytes) -> list[CellCall | Answer]:
    """Each call, or its refusal. pydantic would turn TRUE into 1, or fail the batch for one bad call."""
    try:
        given = json.loads(body, parse_int=float)["calls"]  # a cell holds no integer
    except (ValueError, KeyError, TypeError, RecursionError):
        given = None
    if not isinstance(given, list):
        raise HTTPException(422, _SHAPE)
    if len(given) > MOST_CALLS:
        raise HTTPException(413, f"A request takes at most {MOST_CALLS:,} calls. Send them in several.")
    functions = declarations()
    batch: list[CellCall | Answer] = []
    for call in given:
        try:
            batch.append(_call(call, functions))
        except InputError as error:
            batch.append(Answer(None, [str(error)]))
    return batch


def _call(given: Any, functions: Mapping[str, Declaration]) -> CellCall:
    match given:
        case {"function": str(name)} if isinstance(arguments := given.get("arguments", []), list):
            function = functions.get(name.upper())
        case _:
            raise InputError(f"A call needs a function's name, and a list of arguments. {_SHAPE}")
    if function is None:
        guess = nearest(name[:64].upper(), functions)
        cure = f"Did you mean {guess}?" if guess else "/office/functions.json lists them."
        raise InputError(f"This service has no function '{name[:64]}'. {cure}")
    if len(arguments) > len(function.parameters):
        raise InputError(f"{counted(len(arguments), 'argument')} are too many for {function.usage}.")
    for parameter, rows in zip(function.parameters, arguments, strict=False):
        if rows is not None and not _is_block(rows):
            reason = "Give null, or rows of equal length such as [[1, 2]]: numbers, text, booleans or null."
            raise InputError(reason, parameter.name)
    if function.family == messages.FAMILY and "notes" in given:
        return CellCall(function.name, arguments, _notes(given["notes"]))
    return CellCall(function.name, arguments)


def _is_block(rows: Any) -> bool:
    if not (isinstance(rows, list) and set(map(type, rows)) == {list} and rows[0]):
        return False
    return len(set(map(len, rows))) == 1 and {type(cell) for row in rows for cell in row} <= _CELLS


def _notes(given: Any) -> list[messages.Note]:
    notes = []
    for note in given if isinstance(given, list) else [given]:
        match note:
            case [str(), str(), bool(), str(message)] if message.strip():
                notes.append(messages.Note(*note))
            case _:
                raise InputError("Give a list of [cell, function, whether it was refused, message].", "notes")
    return notes
