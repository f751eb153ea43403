"""What a run remembers of each solved submission, so that the next run can tell whether it still stands."""

import functools
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import xlrisk
from xlrisk.batch.limits import RunError
from xlrisk.pipeline import Format, Job, Options, Result, Status
from xlrisk.solution import Cover, Figure, Kind

_FORMAT = 1
_FONT_FOLDERS = (
    "$WINDIR/Fonts",
    "$LOCALAPPDATA/Microsoft/Windows/Fonts",
    "/Library/Fonts",
    "$HOME/Library/Fonts",
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "$HOME/.local/share/fonts",
    "$HOME/.fonts",
)


@dataclass(frozen=True)
class Record:
    source: str
    """The submission's path, seen from the output folder, so that the two can move together."""
    inputs: str
    """See `inputs_digest`."""
    printing: str
    """See `printing_digest`."""
    files: Mapping[str, str]
    """Each output's digest, by its suffix."""
    result: Result
    """Without its files."""
    editions: Mapping[str, str] = field(default_factory=dict)
    """The `editions_digest` of each edition that was asked for. One that the model lacks has no file."""

    def encoded(self) -> bytes:
        return json.dumps({"format": _FORMAT, **asdict(self)}, indent=1, sort_keys=True).encode()


def read_record(path: Path) -> Record | None:
    """None for one that is absent, damaged or of another format: its submission is simply solved again."""
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format") != _FORMAT:
            return None
        result = stored.pop("result")
        result["status"] = Status(result["status"])
        result["cover"] = Cover(**result["cover"])
        result["figures"] = [
            Figure(**figure | {"kind": Kind(figure["kind"])}) for figure in result["figures"]
        ]
        return Record(**stored, result=Result(**result))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def inputs_digest(job: Job) -> str:
    """Everything that the figures rest on. The name counts, since every output cites it."""
    listing = job.listing if isinstance(job.listing, bytes) else b""
    return digest(program_digest().encode(), job.name.encode(), job.content, listing)


def printing_digest(options: Options) -> str:
    """Everything else that the PDF rests on."""
    if Format.PDF not in options.formats:
        return ""
    from xlrisk.report.html import templates_digest

    try:
        templates = templates_digest(options.templates)
    except OSError as error:
        raise RunError(f"The template {error.filename} cannot be read ({error.strerror}).") from None
    engine = os.environ.get("XLRISK_PDF_ENGINE", "")
    return digest(f"{templates} {options.paper} {options.attach} {engine} {_fonts()}".encode())


def editions_digest(options: Options) -> str:
    """The same for the editions, which are printed whatever the formats, and never carry the submission."""
    return printing_digest(replace(options, formats=[Format.PDF], attach=False)) if options.editions else ""


def _fonts() -> str:
    """The installed fonts, of which a new one may have the letters that a PDF lacked."""
    folders = (os.path.expandvars(folder) for folder in _FONT_FOLDERS)
    return ascii(sorted(name for folder in folders for _, _, names in os.walk(folder) for name in names))


@functools.cache
def program_digest() -> str:
    """The code itself stands for the version, whose number stays put between two installs from git."""
    files = sorted(Path(xlrisk.__file__).parent.rglob("*.py"), key=Path.as_posix)
    # A clone on Windows may have other line ends than its cluster's.
    return digest(*(file.read_bytes().replace(b"\r\n", b"\n") for file in files))
