"""A marker is planted in each confidential input, and looked for in all that an edition's file holds."""

import io
import re
from dataclasses import replace

import pytest
from pypdf import PdfReader

from tests.report.conftest import make_proposal
from xlrisk.errors import caution
from xlrisk.pipeline import Format, Job, Options, Status, solve
from xlrisk.report.editions import copies
from xlrisk.report.pdf import PrintOptions, to_edition
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Table
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

pytestmark = pytest.mark.usefixtures("pdf_engine")

# No figure of these deals has such digits by chance, however it is rounded or scaled for print.
LOAD, TOLERANCE, QUOTE, BUDGET, CAPITAL = "7317", "8641", "9173", "6829", "5937"
COVER = [["Notes", "NOTEMARK"], ["Purpose", "PURPOSEMARK"]]
CLAIMS = [["Year", "Loss"], *([2018 + n % 6, 1000 * (20 + n * n % 97)] for n in range(30))]
DEALS = {
    "keatinge": {
        "Submission": [["Model", "keatinge"], *COVER],
        "Parties": [
            ["Name", "Expense load", "Risk load"],
            ["Cedant", 0.02, 2e-6],
            ["NAMEMARK", 0.07317, 8.641e-7],
        ],
        "Losses": CLAIMS,
    },
    "placement": {
        "Submission": [
            ["Model", "placement"],
            ["Cost of capital", 0.07317],
            ["Budget", 682_900],
            ["Years to simulate", 4000],
            *COVER,
        ],
        "Quotes": [
            ["Reinsurer", "Limit", "Excess", "Premium", "Reinstatements"],
            ["NAMEMARK", 50_000, 60_000, 9173, "3@0%"],
        ],
        "Parties": [["Name", "Capacity"], ["NAMEMARK", 864_100]],
        "Losses": CLAIMS,
    },
    "dividend": {
        "Submission": [
            ["Model", "dividend"],
            ["Capital", 593_700],
            ["Premium", 420_000],
            ["Interest rate", 0.07317],
            ["Retentions", "50000"],
            ["Reinsurance cost", 0.09173],
            *COVER,
        ],
        "Losses": CLAIMS,
    },
    "fairporex": {
        "Submission": [["Model", "fairporex"], *COVER],
        "Parties": [
            ["Name", "Risk tolerance", "Loss model"],
            ["North", 5000, "gamma(4, 100)"],
            ["NAMEMARK", 8641, "gamma(3, 100)"],
        ],
    },
    "market": {
        "Submission": [["Model", "market"], *COVER],
        "Parties": [
            ["Name", "Role", "Risk tolerance", "Loss model"],
            ["Re", "insurer", 8641, None],
            ["Mill", "insured", 7317, "gamma(4, 100)"],
        ],
    },
    "tree": {
        "Submission": [["Model", "tree"], *COVER],
        "Parties": [
            ["Name", "Reinsurer", "Risk tolerance", "Loss model"],
            ["Re", None, 8641, None],
            ["Mill", "Re", 7317, "gamma(4, 100)"],
        ],
    },
}
NEVER = ["SHEETMARK", "FILEMARK"]
OUTSIDE = ["NOTEMARK", "PURPOSEMARK", "NAMEMARK"]
FORBIDDEN = {
    "keatinge": {".client.pdf": [LOAD, TOLERANCE], ".market.pdf": [LOAD, TOLERANCE, *OUTSIDE]},
    "placement": {".client.pdf": [], ".market.pdf": [LOAD, TOLERANCE, QUOTE, BUDGET, *OUTSIDE]},
    "dividend": {".client.pdf": [], ".market.pdf": [LOAD, QUOTE, CAPITAL, *OUTSIDE[:2]]},
    "fairporex": {
        ".client.pdf": [TOLERANCE],
        ".member.North.pdf": [TOLERANCE, *OUTSIDE],
        ".member.NAMEMARK.pdf": ["North"],
    },
    "market": {".client.pdf": [LOAD, TOLERANCE]},
    "tree": {".client.pdf": [LOAD, TOLERANCE]},
}


def contents(pdf):
    """The pages' text, the bookmarks and the metadata, without the fingerprints and the marks in numbers."""
    reader = PdfReader(io.BytesIO(pdf))
    xmp = reader.xmp_metadata.stream.get_data().decode() if reader.xmp_metadata else ""
    parts = [
        *(page.extract_text() for page in reader.pages),
        *map(str, (reader.metadata or {}).values()),
        xmp,
    ]
    parts += re.findall(r"'/Title': '([^']*)'", str(reader.outline))
    return re.sub(r"[0-9a-f]{12,}|[,.]", "", " ".join(parts)), reader


@pytest.mark.parametrize("model", DEALS)
def test_no_confidential_input_reaches_an_edition(model):
    content = write_submission(DEALS[model] | {"Private": [["Remark"], ["SHEETMARK"]]})
    result = solve(Job("FILEMARK.xlsx", content, Options([Format.PDF], editions=tuple(Edition))))
    assert result.status is Status.ACCEPTED, result.problems
    assert set(result.files) == {".pdf", *FORBIDDEN[model]}
    # The search does find them where they belong.
    text, record = contents(result.files[".pdf"])
    assert "Not for sending" in text and list(record.attachments) == ["FILEMARK.xlsx"]
    assert [mark for marks in FORBIDDEN[model].values() for mark in marks if mark not in text] == []
    for suffix, marks in FORBIDDEN[model].items():
        text, reader = contents(result.files[suffix])
        assert [mark for mark in (*marks, *NEVER) if mark in text] == [], suffix
        assert not reader.attachments and len(reader.pages) <= 4
    assert "no loss experience" not in str(result.warnings)


@pytest.mark.parametrize("model", ["keatinge", "placement", "dividend"])
def test_the_market_gets_the_burning_cost_of_the_layers_wanted_and_of_no_other(model):
    sheets = DEALS[model] | {"Layers to price": [["Limit", "Excess"], [11_000, 77_000]]}
    if model == "placement":
        sheets["Quotes"] = [*sheets["Quotes"], ["Dear Re", 22_000, 33_000, 600_000, "3@0%"]]
    proposal = read_submission("a.xlsx", write_submission(sheets)).solve()
    [(_, copy)] = copies(proposal, Edition.MARKET)
    tables = copy.solution.tables
    wanted = tables.get("order") or tables["cover"]
    _, *layers = tables["back_test"].column("Layer")
    excesses = [float(name.split(" xs ")[1].replace(",", "")) for name in layers]
    assert excesses == pytest.approx(wanted.column("Excess"), abs=1)
    assert "11,000 xs 77,000" in proposal.solution.tables["back_test"].column("Layer")


def test_a_market_edition_without_loss_experience_is_warned_of():
    labels = [["Model", "keatinge"], ["Loss model", "gamma(4, 20000)"], ["Expected claims", 5]]
    content = write_submission({"Submission": labels, "Parties": DEALS["keatinge"]["Parties"]})
    result = solve(Job("a.xlsx", content, Options([Format.JSON], editions=(Edition.MARKET,))))
    assert ".market.pdf" in result.files and "no loss experience" in result.warnings[-1]


def for_client(**changes):
    [(_, copy)] = copies(make_proposal(briefs={Edition.CLIENT: ["Buy it."]}, **changes), Edition.CLIENT)
    return copy


def test_what_is_new_is_left_out_until_it_is_marked():
    table = Table("Costs", [Column("Name", Kind.TEXT)], [["A"]]).sent_to(Edition.CLIENT)
    grown = replace(table, columns=[*table.columns, Column("Load", Kind.SHARE)], rows=[["A", 0.1]])
    terms = [Figure("Type", "Quota share").sent_to(Edition.CLIENT), Figure("Secret", 1)]
    solution = for_client(
        tables={"costs": grown, "new": Table("New", table.columns, table.rows)}, terms=terms
    ).solution
    assert {name: table.rows for name, table in solution.tables.items()} == {"costs": (("A",),)}
    assert ([term.label for term in solution.terms], solution.figures, solution.charts) == (["Type"], [], [])


def test_the_client_is_warned_in_plain_words_worst_first_and_once_for_each_cause():
    warnings = [
        caution("B2: Enter a Fit.", "Thin."),
        "A column was not read.",
        caution("Fit.", "Thin."),
        caution("B3: Mend.", "Wrong.", grave=True),
    ]
    *told, rest = for_client(warnings=warnings).solution.warnings
    assert told == ["Wrong.", "Thin."] and "1 further note" in rest


def test_a_long_edition_is_cut_to_four_pages_and_says_so():
    long = Table("Every year", [Column("Year", Kind.COUNT)], [[n] for n in range(200)], Section.DATA)
    printed = to_edition(
        for_client(tables={"years": long.sent_to(Edition.CLIENT)}), Edition.CLIENT, PrintOptions()
    )
    text, reader = contents(printed.content)
    assert len(reader.pages) <= 4 and re.search(r"Every year\s+Too long", text)


def test_a_house_style_of_the_full_record_cannot_break_or_fill_an_edition(tmp_path):
    (tmp_path / "summary.html").write_text("<p>{{ solution.tables.parties.title }}</p>")
    (tmp_path / "limits.html").write_text(
        "<p>Our terms. {{ solution.tables.keys()|list }} {{ proposal.inputs }}</p>"
    )
    text, _ = contents(to_edition(for_client(), Edition.CLIENT, PrintOptions(tmp_path)).content)
    assert "Our terms [] ()" in text and "Buy it" in text
