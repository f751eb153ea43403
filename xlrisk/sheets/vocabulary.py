"""Which field a label or a heading stands for, and which one it may have been meant to."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any, Protocol

from xlrisk.parties import name_key
from xlrisk.sheets.sheet import as_text, fold

BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_OTHER_MEANING = {"last", "previous", "prior", "expiring", "old", "next", "fx", "exchange"}


class Term(Protocol):
    """A label or a heading that a reader looks for."""

    @property
    def label(self) -> str: ...
    @property
    def key(self) -> str: ...
    @property
    def hint(self) -> str: ...
    @property
    def required(self) -> bool: ...
    @property
    def synonyms(self) -> Sequence[str]: ...
    @property
    def exact(self) -> bool:
        """Whether a text that only shares its words is left alone."""

    @property
    def money(self) -> bool:
        """Whether its column holds amounts, which a row of totals would add up."""


class Vocabulary:
    """Keys by their names. Case, spacing, punctuation and a remark in brackets do not matter."""

    def __init__(self, names: Mapping[str, Iterable[str]], exact: Collection[str] = ()) -> None:
        """`names` holds each key's spellings, the usual one first. Nothing resembles an `exact` key."""
        self._exact = exact
        self.names = {key: tuple(spellings) for key, spellings in names.items()}
        self._keys = {fold(name): key for key, spellings in self.names.items() for name in spellings}
        self._keys |= {fold(spellings[0]): key for key, spellings in self.names.items()}

    @classmethod
    def of(cls, fields: Iterable[Term]) -> "Vocabulary":
        terms = list(fields)
        exact = {term.key for term in terms if term.exact}
        return cls({term.key: (term.label, *term.synonyms) for term in terms}, exact)

    def label(self, key: str) -> str:
        return self.names[key][0]

    def key(self, cell: Any) -> str | None:
        if not isinstance(cell, str) or not cell:
            return None
        return self._keys.get(fold(cell)) or self._keys.get(fold(BRACKETS.sub("", cell[:200])))

    def misspelt(self, cell: Any, among: Collection[str]) -> str | None:
        """The key, of those in `among`, with a name that is a slip of the keyboard away from the cell."""
        typed = fold(BRACKETS.sub("", as_text(cell)[:200]))
        words = _words(as_text(cell)[:200])
        # A whole word more or less is no slip: FX rate is not Rate, nor Loss an SD loss.
        scores = [
            (_likeness(typed, fold(name)), key)
            for key in among
            for name in self.names.get(key, ())
            if not (words < _words(name) or words > _words(name))
        ]
        score, key = max(scores, default=(0, ""))
        return key if score >= 0.8 else None

    def resembled(self, cell: Any, among: Collection[str]) -> str | None:
        """As `misspelt`, or with words added or left out: "Limit" or "Policy limit per claim"."""
        if key := self.misspelt(cell, among):
            return key
        typed = _words(as_text(cell)[:200])
        for key, names in self.names.items():
            if (
                typed
                and key in among
                and key not in self._exact
                and not typed & _OTHER_MEANING
                and (typed <= _words(names[0]) or any(_words(name) <= typed for name in names))
            ):
                return key
        return None


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", BRACKETS.sub("", text).casefold()))


def _likeness(typed: str, name: str) -> float:
    ratio = SequenceMatcher(None, typed, name).ratio()
    if len(typed) == len(name) > 2:
        swapped = sorted(typed) == sorted(name) and ratio > 0.6
        if swapped or sum(a != b for a, b in zip(typed, name, strict=True)) == 1:
            return max(ratio, 0.8)
    return ratio


def heading_keys(vocabulary: Vocabulary, named: Mapping[str, str]) -> Callable[[Any], str | None]:
    """What a heading stands for. Names that differ only in punctuation, such as A+ and A-, must be exact."""
    exact = {name_key(name): key for name, key in named.items()}
    loose = Vocabulary({key: [name] for name, key in named.items() if fold(name)})
    clash = len({fold(name) for name in named}) < len(named)

    def key_of(cell: Any) -> str | None:
        text = as_text(cell)
        return exact.get(name_key(text)) or (None if clash else loose.key(text)) or vocabulary.key(cell)

    return key_of
