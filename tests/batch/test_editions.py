"""Editions in the output folder. They are written as HTML here, since what they hold is tested elsewhere."""

import openpyxl
import pytest

from tests.batch.support import bad_deal, contents, deal, pool_deal, put, run_here
from xlrisk.report import pdf


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "none")

    def solve(files, *more, formats="json"):
        run = run_here(
            "solve", put(tmp_path / "in", files), "-o", tmp_path / "out", "--format", formats, *more
        )
        return run.output, set(contents(tmp_path / "out")) - {"summary.xlsx"}

    return solve


def test_a_rerun_makes_what_is_missing_and_no_more(solve, tmp_path, monkeypatch):
    solve({"deal.xlsx": deal()})
    assert solve({}, "--edition", "client,members")[1] == {"deal.json", "deal.client.html"}
    assert "unchanged" in solve({}, "--edition", "client,members")[0]
    assert solve({}, "--edition", "market")[1] == {"deal.json", "deal.client.html", "deal.market.html"}
    assert "unchanged" in solve({}, "--edition", "client,market")[0]
    assert "unchanged" not in solve({}, "--edition", "client", "--paper", "Letter")[0]
    assert "unchanged" not in solve({}, "--edition", "market", "--paper", "Letter")[0]
    (tmp_path / "out/deal.market.html").unlink()
    assert "deal.market.html" in solve({}, "--edition", "market", "--paper", "Letter")[1]
    monkeypatch.setattr(pdf, "engine", lambda: "now there is one")
    monkeypatch.setattr(pdf, "to_edition", lambda *_: pdf.Printed(b"", ".pdf"))
    names = solve({}, "--edition", "market", "--paper", "Letter")[1]
    assert {"deal.market.pdf", "deal.market.html"} & names == {"deal.market.pdf"}


@pytest.mark.parametrize(
    ("changed", "current"), [(deal(200), {"deal.json"}), (bad_deal(), set())], ids=["new", "bad"]
)
def test_an_old_edition_does_not_stay(solve, changed, current):
    solve({"deal.xlsx": deal()}, "--edition", "client")
    names = solve({"deal.xlsx": changed})[1]
    assert {name for name in names if "/" not in name} == current
    assert "superseded/deal (superseded).client.html" in names


def test_a_member_who_has_left_has_no_statement_and_the_summary_links_to_the_others(solve, tmp_path):
    solve({"pool.xlsx": pool_deal("North", "South")}, "--edition", "members")
    said, names = solve({"pool.xlsx": pool_deal("North", "West")}, "--edition", "members")
    statements = ["pool.member.North.html", "pool.member.West.html"]
    assert names == {"pool.json", *statements, "superseded/pool (superseded).member.South.html"}
    assert "pool.json, 2 members' statements" in said
    sheet = openpyxl.load_workbook(tmp_path / "out/summary.xlsx")["Editions"]
    assert [cell.hyperlink.target for cell in sheet["C"][1:]] == statements


@pytest.mark.parametrize("earlier", [False, True])
def test_an_internal_proposal_never_has_an_editions_name(solve, tmp_path, earlier):
    if earlier:
        solve({"deal.xlsx": deal()}, "--edition", "client")
    both = {"deal.xlsx": deal(), "deal.Client.xlsx": deal(200)}
    names = solve(both, *([] if earlier else ["--edition", "client"]), formats="pdf")[1]
    assert {"deal.html", "deal.client.html", "deal.Client (in).html"} <= names
    assert "deal.Client.html" not in names


def test_an_edition_does_not_take_the_name_of_an_earlier_proposal(solve, tmp_path):
    names = solve({"deal.xlsx": deal(), "deal.client.xlsx": deal(200)}, formats="pdf")[1]
    assert names == {"deal.html", "deal.client.html"}
    before = (tmp_path / "out/deal.client.html").read_bytes()
    assert "Rename one of the two workbooks" in solve({}, "--edition", "client", formats="pdf")[0]
    assert (tmp_path / "out/deal.client.html").read_bytes() == before
