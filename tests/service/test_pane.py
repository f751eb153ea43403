"""The Office Add-in at work. No real Excel is here: see pane.py."""

import base64
import io

import openpyxl
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from xlsxwriter.utility import xl_range

from tests.batch.support import bad_deal, is_gone, listed_deal, wait_for, worker_on
from tests.service.pane import opened
from xlrisk import udfs
from xlrisk.addin.office.functions import trials
from xlrisk.service import tokens
from xlrisk.starters import new_submission
from xlrisk.udfs.answers import answer

pytestmark = pytest.mark.long

WARNED = "=KEATINGE_RETENTION(5,1E-7)"


@pytest.fixture(scope="module")
def open_pane(library, browser, service):
    with opened(browser, service) as pane:
        yield pane


@pytest.fixture
def pane(open_pane):
    """Loading Microsoft's library is slow, so the tests share it, each with an empty workbook."""
    open_pane.page.evaluate("excel.sheets = new Map([['Sheet1', new Map()]])")
    open_pane.set(blank=0, unreadable=[], done=[], file=[80, 75], cellsRead=0)
    return open_pane


def close(rows):
    return [
        [cell if isinstance(cell, str) else pytest.approx(cell, 1e-6, 1e-10) for cell in row] for row in rows
    ]


@pytest.mark.parametrize("blank", [None, 0])
def test_each_example_equals_pythons(pane, blank):
    grid, formulas, examples = [], [], trials()
    for trial in examples:
        ranges = []
        for rows in trial.arguments:
            top = len(grid)
            grid += rows or []
            ranges.append(f"'It''s in'!{xl_range(top, 0, len(grid) - 1, len(rows[0]) - 1)}" if rows else "")
        formulas.append(f"={trial.function}({','.join(ranges)})")
    width = max(map(len, grid))
    pane.set(blank=blank)
    pane.enter("'It''s in'!A1", [[*row, *[None] * (width - len(row))] for row in grid])
    pane.shown(formulas)
    cells = pane.cells([f"Z{row}" for row in range(1, len(formulas) + 1)])
    for trial, cell in zip(examples, cells, strict=True):
        rows, messages = answer(getattr(udfs, trial.function), trial.arguments)
        assert cell["spill"] == close(rows or [["#VALUE!"]]), trial.label
        assert cell["message"] == ("" if rows else " ".join(messages)), trial.label
    # The other two have no example of their own, and a test below.
    assert set(udfs.declarations()) - {trial.function for trial in examples} == {
        "XLRISK_ERRORS",
        "XLRISK_WHY",
    }


def test_a_zero_that_may_be_a_blank_is_refused_and_no_other(pane):
    pane.enter("A1", [[3], [0], [None]])
    pane.enter("Locked!A1", [[3], [0], [None], [5], [7]])
    pane.set(unreadable=["Locked"])
    cases = {
        "A1:A3": 1.5,
        "{3;0}": 1.5,
        "0": 0,
        "A3+0": 0,
        "Locked!A4:A5": 6,
        "A3": "loss: This is blank",
        "INDEX(A3,1)": "Point straight at the cells",
        "Locked!A1:A3": "could not be read",
        "(A1:A2,A5:A6)": "several areas",
    }
    shown = pane.shown([f"=LOSS_MEAN({argument})" for argument in cases])
    for (value, message), right in zip(shown, cases.values(), strict=True):
        assert (value == "#VALUE!" and right in message) if isinstance(right, str) else value == right, right


def test_a_long_range_costs_what_its_used_rows_cost(pane):
    pane.enter("Claims!A1", [[3], [0], [6]])
    with pane.page.expect_request("**/api/calls") as sent:
        assert pane.shown(["=LOSS_MEAN(Claims!A1:A20000)"]) == [(pytest.approx(3), "")]
    assert sent.value.post_data_json["calls"][0]["arguments"] == [[[3], [0], [6]]]
    assert pane.page.evaluate("excel.cellsRead") < 1000


def test_how_formulas_are_read(pane):
    def read(function, texts):
        script = f"async texts => texts.map((await import('../static/office/formulas.js')).{function})"
        return pane.page.evaluate(script, texts)

    worked_out = [
        "0",
        "-1E-3",
        '{0,"a)"}',
        "A1*2",
        "(A1+B1)",
        "SUM(A:A)",
        "IF(A1>0,5,0)",
        "INDEX(LOSS_SD(A1),B1)",
    ]
    handed_on = ["A1", "+A1", "(A1)", "A1#", "name", "'a-b'!A1", "T[a-b]", "T[[#All],[a-b]]", "IF(A1>0,A1,0)"]
    handed_on += [
        'INDIRECT("A1")',
        "OFFSET(A1,-1,0)",
        "XLOOKUP(1,A:A,B:B)",
        "MINE(0)",
        "INDEX(A:A,1):A9",
        "ABS(1):A9",
    ]
    assert read("isNeverBlank", worked_out + handed_on) == [True] * len(worked_out) + [False] * len(handed_on)
    assert read("isElsewhere", ["[B.xlsx]S!A1", r"'C:\a (1)\[B.xlsx]S'!A1", "T[a]", "'S'!A1"]) == [
        True,
        True,
        False,
        False,
    ]
    (calls,) = read("callsIn", ['="LOSS_SD("&loss_cdf(IF(A1,",",{1,2}),,\'a,b\'!T[[x],[y]])'])
    assert calls == [{"name": "LOSS_CDF", "texts": ['IF(A1,",",{1,2})', "", "'a,b'!T[[x],[y]]"]}]
    prefixes = [
        "_xldudf_",
        "_xludf.",
        "ORG.XLRISK.FUNCTIONS.",
        "[2]!",
        "xlrisk.xlam!",
        r"'C:\a b\XLRISK.xlam'!",
    ]
    assert set(read("relinked", [f"=1+{prefix}LOSS_MEAN(A1)" for prefix in prefixes])) == {"=1+LOSS_MEAN(A1)"}
    others = [
        '="_xldudf_LOSS_MEAN("',
        "=_xldudf_OTHER(1)",
        "=notxlrisk.xlam!LOSS_MEAN(1)",
        "='_xludf.LOSS_SD('!A1",
    ]
    assert read("relinked", others) == others


def test_errors_and_warnings_are_listed_with_links_until_they_are_mended(pane):
    pane.enter("'<b>Deal'!A1", [[WARNED], ['=LOSS_MEAN("<b>gama</b>")']])
    (warning,) = answer(udfs.KEATINGE_RETENTION, [5, 1e-7]).messages
    rows = pane.page.locator("#notes tbody tr")
    expect(rows.locator("th")).to_have_text(
        ["<b>Deal!A2 Error in LOSS_MEAN", "<b>Deal!A1 Warning in KEATINGE_RETENTION"]
    )
    expect(rows.last).to_contain_text(warning)
    pane.press("<b>Deal!A1")
    assert pane.done("Select") == "'<b>Deal'!A1"
    why, _ = pane.shown(["=XLRISK_WHY('<b>Deal'!A1)", "=XLRISK_ERRORS()"])
    assert why == (f"Warning: {warning}", "")
    assert pane.cells(["Z2"])[0]["spill"][-1] == ["<b>Deal!A1", "KEATINGE_RETENTION", "Warning", warning]
    pane.enter("'<b>Deal'!A1", [[None], ['=LOSS_MEAN("exponential(2)")']])
    expect(pane.page.locator("#notes")).to_have_text("None on record.")


def test_a_cancelled_formula_is_dropped_and_the_rest_of_its_batch_is_answered(pane, service):
    pane.enter("A1", [['=LOSS_MEAN("hang-call")'], ["=LOSS_MEAN({2,4})"]], wait=False)
    worker = worker_on(service.signals, "hang-call")
    pane.enter("A1", [["=LOSS_MEAN({1,3})"]])
    assert [cell["value"] for cell in pane.cells(["A1", "A2"])] == [2, 3]
    wait_for(lambda: is_gone(worker))


def test_formulas_of_the_other_add_ins_are_linked_to_this_one(pane):
    stored = {
        "A1": r"='C:\Users\a\XLSTART\xlrisk.xlam'!LOSS_MEAN({2,4})",
        "A3:B4": "=ORG.XLRISK.FUNCTIONS.LOSS_MEAN({4,6})",
        "A6": '="xlrisk.xlam!LOSS_MEAN("',
    }
    pane.page.evaluate(
        "all => all.forEach(([at, text]) => excel.store(at, text, '#NAME?'))", list(stored.items())
    )
    pane.press("Calculate again")
    expect(pane.page.locator("#unlinked")).to_contain_text("5 cells")
    pane.press("Link them to this add-in")
    expect(pane.page.locator("#unlinked")).to_be_hidden()
    found = [(cell.get("formula"), cell.get("value")) for cell in pane.cells(["A1", "A3", "B4", "A6"])]
    assert found == [
        ("=LOSS_MEAN({2,4})", 3),
        ("=LOSS_MEAN({4,6})", 5),
        (None, None),
        (stored["A6"], "#NAME?"),
    ]


def test_from_a_new_submission_to_its_pdf(pane, service):
    page, state = pane.page, pane.page.locator("#outcome .state")
    page.get_by_label("Model").select_option("keatinge")
    pane.press("Open a blank one")
    assert base64.b64decode(pane.done("Open")) == new_submission("keatinge")

    pane.enter("Submission!A1", [["Model"]])
    pane.set(file=list(bad_deal()), calculationState="Pending")
    pane.press("Check")
    expect(state).to_have_text("Refused: 1 problem")
    assert page.evaluate("excel.calculationState") == "Done"
    assert pane.done("Select") == "Submission!B2"

    pane.set(file=list(content := listed_deal()))
    pane.press("Check")
    expect(state).to_have_text("Needs its listing")
    listing = {"name": "claims.csv", "mimeType": "text/csv", "buffer": b"Loss\n10\n30\n"}
    page.locator("#outcome input").set_input_files(listing)
    expect(state).to_contain_text("Valid")

    pane.set(file=None)
    pane.press("Make proposal")
    expect(state).to_have_text("Needs the saved file")
    pane.set(file=list(content))
    page.get_by_label("each member").check()
    pane.press("Make proposal")
    expect(state).to_contain_text("Solved")
    assert "There is no members edition" in page.locator("#outcome .warnings").inner_text()
    assert page.evaluate("[excel.openFiles, document.documentElement.scrollWidth <= 340]") == [0, True]
    with page.expect_download() as download:
        pane.press("Internal proposal (PDF)")
    printed = download.value.path().read_bytes()
    assert download.value.suggested_filename == "Deal.pdf"
    assert [content] in PdfReader(io.BytesIO(printed)).attachments.values()
    pane.press("Solved workbook")
    assert (
        len(
            openpyxl.load_workbook(io.BytesIO(base64.b64decode(pane.done("Open"))), read_only=True).sheetnames
        )
        > 3
    )

    page.evaluate("Office.PlatformType.Mac = Office.context.platform")  # which makes this Excel a Mac's
    pane.press("Internal proposal (PDF)")
    address = pane.done("Browse")
    page.evaluate("Office.PlatformType.Mac = 'Mac'")
    first, second = (service.client.get(address, headers={"Authorization": ""}) for _ in range(2))
    assert (first.content, second.status_code) == (printed, 404)


def test_check_this_excel_passes_a_sound_one_and_finds_one_that_loses_blanks(pane):
    outcome = pane.page.locator("#outcome")
    pane.press("Check this Excel")
    expect(outcome.locator(".state")).to_contain_text("This Excel")
    assert "hands blank cells over as 0, and xlrisk restored them" in outcome.inner_text()
    assert outcome.locator(".state").inner_text() == "This Excel agrees with Python"
    assert pane.page.evaluate("[...excel.sheets.keys()]") == ["Sheet1"]

    probes = {
        "trials": [each._asdict() for each in trials() if each.function == "LOSS_MEAN"],
        "relative": 1e-6,
        "absolute": 0,
    }
    pane.page.route("**/api/trials", lambda route: route.fulfill(json=probes), times=1)
    pane.set(blank=1e-9)
    pane.press("Check this Excel")
    expect(outcome.locator(".state")).to_contain_text("This Excel differs")
    expect(outcome.locator("tr", has_text="A zero above a blank")).to_contain_text("where Python gives 1.5.")
    assert pane.page.evaluate("[...excel.sheets.keys()]") == ["Sheet1", "xlrisk check"]


def test_without_the_service_or_a_token_a_cell_says_so_and_a_new_token_mends_it(pane, service):
    page, formula = pane.page, "=LOSS_MEAN({2,4})"
    page.route("**/api/calls", lambda route: route.abort(), times=1)
    ((value, message),) = pane.shown([formula])
    assert value == "#N/A" and "did not answer" in message

    pane.press("Forget my token")
    expect(page.locator("#unlock")).to_be_visible()
    assert pane.shown([formula]) == [("#N/A", "The service needs your token. Enter it in the xlrisk pane.")]
    for token in ("wrong", right := tokens.issue(service.tokens, "Mac user")):
        page.get_by_label("Your token").fill(token)
        pane.press("Continue")
        if token != right:
            expect(page.get_by_role("alert")).to_contain_text("wrong, or has been withdrawn")
    pane.until("excel.cell('Z1').value === 3")
    assert page.evaluate("localStorage['xlrisk.token']") == right
