"""A token for each person. The file holds only their digests, so reading it lets nobody in."""

import contextlib
import hashlib
import hmac
import json
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from xlrisk.errors import InputError
from xlrisk.wording import nearest

SHARED = "(shared token)"
"""Whom the access log names for the one token that a whole team may share."""

_LONGEST_NAME = 100


class Grant(NamedTuple):
    sha256: str
    issued: str


def grants(file: Path) -> dict[str, Grant]:
    """By person. It is read for each request, so a withdrawal needs no restart."""
    try:
        stored = json.loads(file.read_bytes())
        return {name: Grant(str(each["sha256"]), str(each["issued"])) for name, each in stored.items()}
    except OSError as error:
        raise InputError(
            f"The tokens in {file} cannot be read ({error.strerror}). "
            "'xlrisk token add NAME --tokens FILE' makes such a file."
        ) from None
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{file} is not a file of tokens, or is damaged. Restore it, or name a new file and add each "
            "person again."
        ) from None


def holder(file: Path, token: str) -> str | None:
    given = _digest(token).encode()
    people = grants(file).items()
    return next((name for name, grant in people if hmac.compare_digest(given, grant.sha256.encode())), None)


def issue(file: Path, person: str) -> str:
    person = person.strip()
    if not (0 < len(person) <= _LONGEST_NAME and person.isprintable() and person[0].isalnum()):
        raise InputError(f"Give a name that starts with a letter and has at most {_LONGEST_NAME} characters.")
    token = secrets.token_hex(24)
    with _editing(file) as people:
        if taken := _spelling(person, people):
            raise InputError(f"{taken} has a token already. To replace it, withdraw it first.")
        people[person] = Grant(_digest(token), date.today().isoformat())
    return token


def withdraw(file: Path, person: str) -> None:
    grants(file)  # a mistyped name of the file is told as such
    with _editing(file) as people:
        if not (name := _spelling(person.strip(), people)):
            guess = nearest(person, people)
            cure = f"Did you mean {guess}?" if guess else "'xlrisk token list' shows who has."
            raise InputError(f"Nobody called '{person}' has a token in {file}. {cure}")
        del people[name]


def _digest(token: str) -> str:
    """A token is random and long, so a slow or salted digest would add nothing."""
    return hashlib.sha256(token.encode()).hexdigest()


def _spelling(person: str, people: dict[str, Grant]) -> str | None:
    return next((name for name in people if name.casefold() == person.casefold()), None)


@contextlib.contextmanager
def _editing(file: Path) -> Iterator[dict[str, Grant]]:
    """The lock keeps an addition from undoing a withdrawal, and the service never sees half a file."""
    from filelock import FileLock

    file = file.resolve()
    draft = file.with_name(f"{file.name}.new")
    try:
        with FileLock(file.with_name(f"{file.name}.lock")):
            people = grants(file) if file.exists() else {}
            yield people
            stored = {name: grant._asdict() for name, grant in people.items()}
            draft.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", "utf-8")
            if file.exists():  # the service may run as another user, who must still be able to read it
                shutil.copymode(file, draft)
                if sys.platform != "win32":
                    old = file.stat()
                    with contextlib.suppress(PermissionError):
                        os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file} ({error.strerror}). Check that you may change it.") from None
