"""The grammar of model text, shared by losses, risk attitudes and premium principles.

Text is parsed into `TextCall`s and never evaluated. Letter case and spaces do not matter.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xlrisk.errors import InputError
from xlrisk.wording import listed, nearest

MAX_LENGTH = 32_767  # what an Excel cell holds
MAX_DEPTH = 16

_TOKEN = re.compile(
    r"\s*(?:(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?%?)"
    r"|(?P<name>[a-z][a-z0-9_]*(?:[ -]+[a-z][a-z0-9_]*)*)|(?P<mark>\S))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TextCall:
    """`name(a, b, key=c)`, or a bare name. Names are in lower case, without spaces or underscores."""

    name: str
    position: int
    arguments: tuple["Node", ...] = ()
    keywords: tuple[tuple["TextCall", "Node"], ...] = ()

    def refusal(self, reason: str) -> InputError:
        return _refusal(self.position, reason)

    def choose(self, names: Collection[str], what: str) -> str:
        """Which of `names` this is, or a refusal with the nearest."""
        for name in names:
            if _fold(name) == self.name:
                return name
        guess = nearest(self.name, names)
        cure = f"Did you mean '{guess}'?" if guess else f"Use {listed(list(names), 'or', most=30)}."
        raise self.refusal(f"'{self.name[:40]}' is not {what}. {cure}")

    def bind(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Node"]:
        """The arguments by name, whether they were given by name or in order."""
        parameters = [*required, *optional]
        usage = f"{name}({', '.join([*required, *(f'[{key}]' for key in optional)])})"
        if len(self.arguments) > len(parameters):
            raise self.refusal(
                f"{name} has too many arguments. Write {usage}, with a point for decimals and no "
                "thousands separators."
            )
        bound = dict(zip(parameters, self.arguments, strict=False))
        for keyword, value in self.keywords:
            key = keyword.choose(parameters, f"an argument of {usage}")
            if key in bound:
                raise keyword.refusal(f"'{key}' is given twice. Write {usage}.")
            bound[key] = value
        if missing := [key for key in required if key not in bound]:
            raise self.refusal(f"{name} lacks {listed(missing)}. Write {usage}.")
        return bound

    def numbers(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, float]:
        """As `bind`, where every argument is a number."""
        numbers = {}
        for key, value in self.bind(name, required, optional).items():
            if not isinstance(value, float):
                raise self.refusal(f"'{key}' of {name} must be a number.")
            numbers[key] = value
        return numbers


Node = float | TextCall | tuple["Node", ...]


def read(text: str) -> Node:
    """The tree of a line of model text. A refusal gives the position, counted from 1."""
    if len(text) > MAX_LENGTH:
        raise _refusal(
            MAX_LENGTH + 1,
            f"the text is longer than {MAX_LENGTH:,} characters. Give a long listing as a range or a sheet.",
        )
    parser = _Parser(text)
    node = parser.node(0)
    if parser.kind != "end":
        raise parser.unexpected("the end of the text")
    return node


def number_text(value: float) -> str:
    """The shortest spelling that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def _refusal(position: int, reason: str) -> InputError:
    return InputError(f"At character {position:,} of the model text, {reason}")


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.finditer(text.rstrip())
        self._end = len(text.rstrip()) + 1
        self.advance()

    def advance(self) -> None:
        match = next(self._tokens, None)
        if match is None:
            self.kind, self.token, self.position = "end", "", self._end
        else:
            self.kind = match.lastgroup or ""
            self.token, self.position = match[self.kind], match.start(self.kind) + 1

    def unexpected(self, wanted: str) -> InputError:
        found = "the text ends" if self.kind == "end" else f"there is '{self.token[:40]}'"
        return _refusal(
            self.position,
            f"{found} where {wanted} should be. Model text reads like pareto(shape=1.5, scale=25000).",
        )

    def node(self, depth: int) -> Node:
        kind, token, position = self.kind, self.token, self.position
        if depth > MAX_DEPTH:
            raise _refusal(position, f"brackets are nested more than {MAX_DEPTH} deep. Simplify the model.")
        if kind not in ("number", "name") and token != "[":
            raise self.unexpected("a name, a number or a list")
        self.advance()
        if kind == "number":
            value = float(token[:-1]) / 100 if token.endswith("%") else float(token)
            if math.isinf(value):
                raise _refusal(position, "the number is too large. Use a larger unit of money.")
            return value
        if token == "[":
            return self._items(depth, "]")[0]
        if self.token == "(":
            self.advance()
            return TextCall(_fold(token), position, *self._items(depth, ")"))
        return math.inf if _fold(token) in ("inf", "unlimited") else TextCall(_fold(token), position)

    def _items(self, depth: int, close: str) -> tuple[tuple[Node, ...], tuple[tuple[TextCall, Node], ...]]:
        items: list[Node] = []
        keywords: list[tuple[TextCall, Node]] = []
        while self.token != close:
            if items or keywords:
                if self.token != ",":
                    raise self.unexpected(f"',' or '{close}'")
                self.advance()
            position, named = self.position, self.kind == "name"
            if items and re.fullmatch(r"0\d\d(\.\d*)?", self.token):
                raise _refusal(position, "a number has a thousands separator. Write 25000, not 25,000.")
            item = self.node(depth + 1)
            if self.token == "=" and close == ")" and named and isinstance(item, TextCall):
                self.advance()
                keywords.append((item, self.node(depth + 1)))
            elif keywords:
                raise _refusal(
                    position,
                    "an argument without a name follows one with a name. Name it too, and write numbers "
                    "with a point for decimals and no thousands separators.",
                )
            else:
                items.append(item)
        self.advance()
        return tuple(items), tuple(keywords)
