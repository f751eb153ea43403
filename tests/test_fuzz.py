"""Whatever is typed, each of the project's own parsers gives an answer or an `InputError`."""

import math
import random
from contextlib import suppress

import pytest

from xlrisk.errors import InputError, Problems, collecting_warnings
from xlrisk.losses import parse_loss
from xlrisk.models.attitudes import parse_attitude
from xlrisk.models.principles import parse_principle
from xlrisk.sheets.dates import date_text, ordinals, year_of
from xlrisk.sheets.formats.delimited import read_delimited
from xlrisk.sheets.numbers import number
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.submission.forms.listing import HEADINGS
from xlrisk.submission.listing.filters import meeting_rows
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements

CSV = 'Date;Line;Loss\r\n31/01/2020;"Fire; large";1.401,40\r\n02/03/2021;Motor;12\r\nTotal;;1.413,40\r\n'
SCRAPS = [
    *"()[]=,;.-+%@\"'<>|/ \t\n\0e09",
    "²",
    "٣",
    "∞",
    "−",
    "\u202e",
    "1e400",
    "1e-400",
    "9" * 400,
    "nan",
    "(" * 400,
    " or ",
    "unlimited",
]


def table_of(text):
    return SheetTable(
        read_delimited("x.csv", text.encode(), lambda cell: cell == "Loss"), HEADINGS, Problems()
    )


def delimited(text):
    table = table_of(text)
    if "loss" in table.columns and len(table.rows):
        table.numbers("loss")


def model(text):
    assert not math.isnan(parse_loss(text).mean)


PARSERS = {
    "model text": (
        model,
        [
            "compound(negbin(3, 1.5), limit(pareto(1.2, 4e5), at=1e6))",
            "mix([0.2, 0.8], [gamma(mean=2, cv=0.3), discrete([1, 2])])",
        ],
    ),
    "attitudes": (parse_attitude, ["power(wealth=100, aversion=2)", "log(5e6)"]),
    "principles": (parse_principle, ["wang(shift=0.3)", "esscher(1e-6)"]),
    "numbers": (
        lambda text: math.isfinite(number(text)) or 1 / 0,
        ["1.401,40", "$(1,401.40)", "2.5m EUR", "1'000 %", "1e-3"],
    ),
    "dates": (
        lambda text: (date_text(text), ordinals([text, "13/01/2020"]), year_of(text)),
        ["31 Jan 2027", "2027-01-31T10:00", "01/02/27", "45000", "1988/89"],
    ),
    "reinstatements": (
        lambda text: AnnualLayer(1, 1, reinstatements=parse_reinstatements(text)).settle([9], 1),
        ["2@100%, 1@50%", "1 free then unlimited @ 100%"],
    ),
    "filters": (
        lambda text: meeting_rows(table_of(CSV), text, "B2"),
        ['Line = "Fire; large" or Motor; Loss >= 10', "Date < 2021-01-01"],
    ),
    "delimited files": (delimited, [CSV, CSV.replace(";", "\t")]),
}


def spoiled(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 4])
        text = (
            text[:start]
            + rng.choice(["", rng.choice(SCRAPS), rng.choice(SCRAPS), text[start:end] * 3])
            + text[end:]
        )
    return text


@pytest.mark.parametrize("name", PARSERS)
def test_an_answer_or_a_refusal(name):
    parse, samples = PARSERS[name]
    rng, answered = random.Random(name), 0
    with collecting_warnings():
        for text in [*SCRAPS, *(spoiled(rng.choice(samples), rng) for _ in range(600))]:
            with suppress(InputError):
                parse(text)
                answered += 1
    assert 10 < answered < 600 + len(SCRAPS)  # both the answers and the refusals were reached
