"""The manual's tables of labels and headings. Run this module on the pages to renew them."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from xlrisk.models.fairporex.pool import MOST_MEMBERS
from xlrisk.sheets import bounds
from xlrisk.submission.forms import FORMS, common, listing, pack
from xlrisk.submission.forms.form import Field
from xlrisk.submission.readers.schedules import MAX_PARTIES


def _table(kind: str, declared: Sequence[Field]) -> str:
    lines = [f"| {kind} | What it holds | Also called |", "|---|---|---|"]
    for field in declared:
        choices = f" One of: {', '.join(f'`{option}`' for option in field.choices)}." if field.choices else ""
        name = f"`{field.label}`{' (required)' if field.required else ''}"
        lines.append(f"| {name} | {field.hint}{choices} | {', '.join(field.synonyms)} |")
    return "\n".join(lines)


def _spellings(calendar: Sequence[str], simulated: Sequence[str]) -> str:
    return (
        f"With no `Year` or `Date`, these stand for one: {', '.join(calendar)}. These number simulated "
        f"years, and come before any date: {', '.join(simulated)}."
    )


def _models() -> str:
    parts = []
    for model, form in FORMS.items():
        parts += [f"### {model}", form.summary]
        parts += [_table("Label", labels)] if (labels := common.model_labels(form)) else []
        parts += [_table("Heading on `Parties`", common.headings(form))] if form.headings else []
        parts += [_table(f"Heading on `{sheet.title}`", sheet.headings) for sheet in form.sheets]
    return "\n\n".join(parts)


def _blocks() -> dict[str, str]:
    sheets = (f"| `{title}` | {', '.join(synonyms)} |" for title, synonyms in common.SHEETS.items())
    limits = {
        "A workbook or a listing": f"{bounds.MAX_FILE_BYTES // 2**20:,} MB",
        "A workbook, unpacked": f"{bounds.MAX_UNPACKED_BYTES // 2**20:,} MB",
        "Rows of a listing": f"{bounds.MAX_ROWS:,}",
        "Cells of a sheet: its rows times its columns, less long runs of blank ones": f"{bounds.MAX_CELLS:,}",
        "Characters in a cell": f"{bounds.MAX_TEXT:,}",
        "Members of a pool": f"{MOST_MEMBERS:,}",
        "Parties of the other models, layers, or claims to settle": f"{MAX_PARTIES:,}",
    }
    return {
        "sheets": "\n".join(["| Sheet | Also called |", "|---|---|", *sheets]),
        "common": _table("Label", (common.MODEL, *common.COVER, common.DECIMAL_MARK)),
        "models": _models(),
        "listing labels": _table("Label", (common.LOSSES_FILE, *listing.LABELS)),
        "listing headings": _table("Heading", listing.HEADINGS),
        "other years": _spellings(listing.OTHER_YEARS + listing.OTHER_DATES, listing.SIMULATED_YEARS),
        "pack labels": _table("Label", pack.LABELS),
        "exposure history": _table("Heading", pack.HISTORY.headings),
        "risk profile": _table("Heading", pack.PROFILE.headings),
        "expiring": _table("Heading", common.EXPIRING),
        "settlement": _table("Heading", common.SETTLEMENT),
        "pricing": _table("Heading", common.PRICING),
        "limits": "\n".join(
            ["| What | Up to |", "|---|---|", *(f"| {a} | {b} |" for a, b in limits.items())]
        ),
    }


def renewed(page: str) -> str:
    """The page with the text between each `<!-- name -->` and `<!-- end -->` written afresh."""
    blocks = _blocks()
    return re.sub(
        r"<!-- ([\w ]+) -->\n.*?<!-- end -->",
        lambda match: f"<!-- {match[1]} -->\n\n{blocks[match[1]]}\n\n<!-- end -->",
        page,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
