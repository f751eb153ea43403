"""Users' text made safe to write, and measured well enough to lay it out."""

import re
import unicodedata
from functools import lru_cache

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_WIDTHS = {
    **dict.fromkeys(" .,:;'!|ijlI", 0.26),
    **dict.fromkeys("frt()[]-/", 0.35),
    **dict.fromkeys("mwMW%@—", 0.84),
}


def writable(text: str) -> str:
    """The text with a space for each character that XML cannot hold."""
    return _UNWRITABLE.sub(" ", text)


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.63 if character.isupper() else 0.53 if character.isascii() else 0.6


def text_width(text: str, size: float) -> float:
    """The width in points, a little on the generous side so that a house font fits as well."""
    return size * sum(map(_advance, text))


def wrapped(text: str, width: float, size: float) -> list[str]:
    """Lines no wider than `width`, broken at spaces where there are any."""
    if text_width(whole := " ".join(text.split()), size) <= width:
        return [whole]
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".lstrip()
        if text_width(joined, size) <= width:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append("")
        for character in word:
            if lines[-1] and text_width(lines[-1] + character, size) > width:
                lines.append("")
            lines[-1] += character
    return lines


def shortened(text: str, width: float, size: float) -> str:
    """The text on one line. It loses its middle, because names often differ only at the end."""
    text = " ".join(text.split())
    if text_width(text, size) <= width:
        return text
    for kept in range(min(len(text), int(4 * width / size)), 0, -1):
        tail = kept // 3
        short = f"{text[: kept - tail].rstrip()}…{text[len(text) - tail :].lstrip()}"
        if text_width(short, size) <= width:
            return short
    return "…"


def fitted(text: str, width: float, size: float, most: int) -> list[str]:
    """The text on at most `most` lines, the last one shortened if need be."""
    lines = wrapped(text, width, size)
    if len(lines) <= most:
        return lines
    return [*lines[: most - 1], shortened(" ".join(lines[most - 1 :]), width, size)]
