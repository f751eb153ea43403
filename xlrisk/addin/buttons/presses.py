"""Buttons that have been pressed and are not yet done. Run as a program, this serves Calc's menu."""

import contextlib
import uuid
from collections.abc import Sequence
from typing import Any

from xlrisk.addin.buttons.actions import Actions
from xlrisk.addin.buttons.steps import OpenBook, Script, Step, StepError, Verb
from xlrisk.batch.limits import RunError
from xlrisk.errors import InputError


class Presses:
    def __init__(self, actions: Actions) -> None:
        self._actions = actions
        self._open: dict[str, Script[None]] = {}

    def press(self, button: str, name: str, folder: str) -> str:
        """A ticket, with which to ask for the steps."""
        ticket = uuid.uuid4().hex
        self._open[ticket] = self._told(button, OpenBook(name, folder))
        next(self._open[ticket])
        return ticket

    def advance(self, ticket: str, reply: str, failure: str) -> Step:
        """The next step, given what came of the last. This never waits for long."""
        if ticket not in self._open:
            # Python was started anew, so the press is lost, but it must still come to an end.
            self._open[ticket] = self._lost()
            return next(self._open[ticket])
        try:
            return self._open[ticket].throw(StepError(failure)) if failure else self._open[ticket].send(reply)
        except (StopIteration, StepError):
            del self._open[ticket]
            return Step(Verb.DONE)

    def _told(self, button: str, book: OpenBook) -> Script[None]:
        """Whatever goes wrong is told to the user, and never raised."""
        yield Step(Verb.WAIT)
        try:
            yield from self._actions.steps(button, book)
        except (InputError, RunError) as error:
            yield Step(Verb.REFUSE, str(error))
        except StepError as error:
            yield Step(Verb.REFUSE, f"The spreadsheet could not go on: {error}")
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
            yield Step(
                Verb.REFUSE, f"xlrisk failed ({fault}). Run xlrisk doctor, and report it if all is well."
            )

    def _lost(self) -> Script[None]:
        yield Step(Verb.STATUS)
        yield Step(Verb.REFUSE, "Python stopped before this was done. Press the button again.")


ACTIONS = Actions()
PRESSES = Presses(ACTIONS)


def _respond(function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
    return PRESSES.press(*arguments) if function == "press" else PRESSES.advance(*arguments), []


if __name__ == "__main__":
    from xlrisk.udfs.worker import serve

    with contextlib.closing(ACTIONS):
        serve(_respond)
