"""The template folders: a house's own files first, then the standard ones, and nothing from anywhere else."""

import hashlib
import re
import traceback
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from xlrisk.errors import InputError
from xlrisk.report.formats import shown
from xlrisk.report.text import shortened, writable
from xlrisk.resources import folder

MEDIA_TYPES = {
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".ttf": "font/ttf",
    ".otf": "font/otf",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}
_SUFFIXES = {*MEDIA_TYPES, ".html", ".jinja"}
_TYPE = re.compile(rb"font(-family|-face|-variant|-feature|\s*:)", re.IGNORECASE)
_LOGOS = ("logo.svg", "logo.png", "logo.jpg", "logo.jpeg")


@dataclass(frozen=True)
class House:
    folders: tuple[Path, ...]

    @classmethod
    def of(cls, templates: Path | str | None = None) -> "House":
        standard = folder("report_templates").resolve()
        if templates is None:
            return cls((standard,))
        if not Path(templates).is_dir():
            raise InputError(f"There is no folder '{templates}'. Give --templates a folder that exists.")
        return cls((Path(templates).resolve(), standard))

    @property
    def is_own(self) -> bool:
        """Whether there is a folder of the user's in front of the standard one."""
        return len(self.folders) > 1

    def find(self, name: str) -> Path | None:
        """The file of that relative name, unless the name or a link leads out of the folders."""
        parts = PurePosixPath(name)
        # Windows would contact a server merely to resolve a name such as \\server\share.
        if parts.is_absolute() or parts.suffix.lower() not in _SUFFIXES or set(name) & set("\\:\0"):
            return None
        for root in self.folders:
            path = (root / name).resolve()
            if path.is_relative_to(root) and path.is_file():
                return path
        return None

    def logo(self) -> str | None:
        return next(filter(self.find, _LOGOS), None)

    def sets_type(self) -> bool:
        """Whether a file of the user's may choose a typeface, or replaces the style sheet that does."""
        own = (path for root in self.folders[:-1] for path in root.rglob("*") if path.is_file())
        return any(
            path.name == "style.css" or _TYPE.search(path.read_bytes())
            for path in own
            if path.suffix.lower() in (".css", ".html", ".jinja")
        )

    def series_colours(self) -> list[str]:
        return vars(_environment(self).get_template("colours.jinja").module)["series"]

    def digest(self) -> str:
        """A fingerprint that changes whenever a file that could be used changes."""
        digest = hashlib.sha256()
        for root in self.folders:
            for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*")):
                if path := self.find(name):
                    digest.update(name.encode(errors="replace") + hashlib.sha256(path.read_bytes()).digest())
        return digest.hexdigest()

    def render(self, template: str, **context: Any) -> str:
        """Fill in a template. A fault in one of the house's own is refused with its file and line."""
        try:
            return writable(_environment(self).get_template(template).render(context))
        except InputError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if Path(frame.filename).is_relative_to(self.folders[0])]
            if not (self.is_own and own):
                raise
            missing = isinstance(error, jinja2.TemplateNotFound)
            reason = f"there is no template '{error}'" if missing else str(error).rstrip(".")
            raise InputError(
                f"The house template {Path(own[-1].filename).name} fails at line {own[-1].lineno}: {reason}. "
                "Mend it, or remove it to use the standard one."
            ) from None


def text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"The house file {path.name} is not in UTF-8. Save it again as UTF-8.") from None


def _css_string(text: str) -> str:
    """Text as a CSS string in which nothing is left that could end it or look like an address."""
    escaped = (c if c.isalnum() or c == " " else f"\\{ord(c):06x} " for c in " ".join(writable(text).split()))
    return Markup(f'"{"".join(escaped)}"')


@lru_cache(maxsize=8)
def _environment(house: House) -> jinja2.Environment:
    def load(name: str) -> tuple[str, str, Any] | None:
        # "standard/" lets a house template extend the standard one that it replaces.
        source = House(house.folders[-1:]) if name.startswith("standard/") else house
        name = name.removeprefix("standard/")
        path = source.find(name)
        if path is None:
            return None
        text = text_of(path)
        return text, str(path), lambda: source.find(name) == path and text_of(path) == text

    environment = ImmutableSandboxedEnvironment(
        loader=jinja2.FunctionLoader(load),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"css_string": _css_string, "shortened": shortened, "shown": shown}
    return environment
