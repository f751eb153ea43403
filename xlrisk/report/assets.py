"""Styles, fonts and pictures: only from the template folders, and packed into the HTML for a browser."""

import base64
import html
import posixpath
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from xlrisk.report.house import MEDIA_TYPES, House, text_of

# The browser enforces this on anything that the patterns below fail to find.
_POLICY = (
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    "font-src data:; style-src 'unsafe-inline' data:; base-uri 'none'; form-action 'none'\">"
)
_DOCTYPE = re.compile(r"\s*<!doctype[^>]*>", re.I)
# Users' text has its < escaped, so these can match nothing but the templates' own markup.
_MARKUP = re.compile(r"<style\b[^>]*>.*?</style>|<[a-z](?:\"[^\"]*\"|'[^']*'|[^>\"'])*>", re.I | re.S)
_ATTRIBUTE = re.compile(r"""([\w:-]+)\s*=\s*("[^"]*"|'[^']*'|[^\s>]+)""")
_ADDRESS = re.compile(
    r"""/\*.*?\*/|url\(\s*("[^"]*"|'[^']*'|[^)\s]*)\s*\)|(@import)\s*("[^"]*"|'[^']*')""", re.I | re.S
)
_DEEPEST_IMPORT = 5


@dataclass
class Assets:
    house: House
    refused: list[str] = field(default_factory=list)

    def read(self, name: str) -> tuple[bytes, str] | None:
        """A file's content and media type. Any other address is noted as refused."""
        path = self.house.find(unquote(re.split("[?#]", name)[0]))
        if path is None or path.suffix.lower() not in MEDIA_TYPES:
            self.refused.append(name)
            return None
        media_type = MEDIA_TYPES[path.suffix.lower()]
        return text_of(path).encode() if media_type == "text/css" else path.read_bytes(), media_type

    def warnings(self) -> list[str]:
        return [
            f"The templates ask for '{name}', which was left out: only styles, fonts and pictures inside the "
            "template folders are used. Copy it there, and refer to it by its name alone."
            for name in dict.fromkeys(self.refused)
        ]

    def packed(self, page: str) -> str:
        """The page as one file that asks for nothing else."""
        body = _MARKUP.sub(lambda match: self._markup(match[0]), _DOCTYPE.sub("", page, count=1))
        return f'<!DOCTYPE html>\n<meta charset="utf-8">\n{_POLICY}\n{body}'

    def _markup(self, markup: str) -> str:
        tag = re.split(r"[\s/>]", markup[1:], maxsplit=1)[0].lower()
        if tag == "style":
            return self._style(markup)
        # No policy stops a browser from following a refresh, or from opening a connection ahead of need.
        if (tag == "meta" and "http-equiv" in markup.lower()) or (
            tag == "link" and "stylesheet" not in markup.lower()
        ):
            return ""

        def attribute(match: re.Match[str]) -> str:
            name = match[1].lower()
            if name != "style" and (name not in ("src", "href", "xlink:href", "data") or tag == "a"):
                return match[0]
            value = html.unescape(match[2].strip("\"'"))
            return f'{match[1]}="{html.escape(self._style(value) if name == "style" else self._data(value))}"'

        return _ATTRIBUTE.sub(attribute, markup)

    def _style(self, css: str, folder: str = "", depth: int = 0) -> str:
        def address(match: re.Match[str]) -> str:
            if match[0].startswith("/*"):
                return ""
            name = (match[1] or match[3] or "").strip("\"'")
            return f'{match[2] or ""} url("{self._data(name, folder, depth)}")'

        return _ADDRESS.sub(address, css)

    def _data(self, name: str, folder: str = "", depth: int = 0) -> str:
        if name.startswith(("data:", "#")):
            return name
        name = name if ":" in name else posixpath.normpath(posixpath.join(folder, name))
        found = self.read(name) if depth < _DEEPEST_IMPORT else None
        if found is None:
            return "data:,"
        content, media_type = found
        if media_type == "text/css":
            content = self._style(content.decode(), posixpath.dirname(name), depth + 1).encode()
        return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
