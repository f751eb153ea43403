"""Each button of the ribbon, from its XML through its VBA to the real Python side. This is not Excel."""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from pyopenvba import interpreter as vba
from pypdf import PdfReader

from tests.batch.support import PARTIES, deal, listed_deal, pool_deal, put, workbook
from xlrisk import starters, udfs
from xlrisk.addin.buttons.presses import ACTIONS
from xlrisk.addin.buttons.steps import Verb
from xlrisk.udfs import preferences

pytestmark = pytest.mark.windows

EDITIONS = ["For the client", "For the market", "For the members"]
INFORMATION, WARNING, CRITICAL, OK, YES, NO = 64, 48, 16, 1, 6, 7


@pytest.fixture(scope="module", autouse=True)
def _no_worker_left():
    yield
    ACTIONS.close()


@pytest.fixture(scope="module")
def ribbon(installed):
    """Found as Excel finds it."""
    with zipfile.ZipFile(installed) as package:
        links = ElementTree.fromstring(package.read("_rels/.rels"))
        (part,) = (
            link.get("Target")
            for link in links
            if link.get("Type").endswith("/2007/relationships/ui/extensibility")
        )
        return ElementTree.fromstring(package.read(part))


@pytest.fixture
def press(excel, ribbon):
    def press(label, wait=True):
        """Gives the words and the icon of each box that came up."""
        excel.app.dialogs.clear()
        excel.press(ribbon.find(f".//{{*}}button[@label='{label}']"))
        if wait:
            excel.idle()
        return [(words, style) for _, words, _, style in excel.app.dialogs]

    return press


def selected(excel):
    return excel.app.evaluate('ActiveSheet.Name & "!" & ActiveCell.Address(False, False)')


def test_the_xml_and_the_callbacks_fit_each_other(ribbon, modules):
    assert ribbon.tag == "{http://schemas.microsoft.com/office/2009/07/customui}customUI"
    procedures = {each.name: each for each in vba.parse_module(modules["XlriskRibbon"]).procedures}
    buttons = ribbon.findall(".//{*}button")
    for button in buttons:
        callback = procedures[button.get("onAction")]
        assert (callback.kind, callback.scope) == ("sub", "public")
        assert [each.declared for each in callback.params] == ["IRibbonControl"]
    labels = [*starters.models(), "Check", "Make proposal", *EDITIONS, "Show warnings", "Time limit", "Help"]
    assert [button.get("label") for button in buttons] == labels
    # Excel drops the whole tab for one repeated id, or one attribute that its schema does not know.
    ids = [each.get("id") for each in ribbon.iter() if "id" in each.attrib]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[a-z]\w*", each) for each in ids)
    common = {"id", "label", "supertip", "imageMso"}
    allowed = {
        "group/{*}button": {"size", "tag", "onAction"},
        "group/{*}menu": {"size", "itemSize"},
        "menu/{*}button": {"description", "tag", "onAction"},
    }
    for path, own in allowed.items():
        assert {frozenset(each.attrib) for each in ribbon.findall(f".//{{*}}{path}")} == {
            frozenset(common | own)
        }


def test_the_vba_knows_every_step_that_python_can_ask_for(modules):
    assert set(re.findall(r'Case "(\w+)"', modules["XlriskRibbon"])) == set(Verb)


@pytest.mark.parametrize("model", starters.models())
def test_new_opens_an_unsaved_submission(excel, press, model):
    assert press(model) == []
    assert excel.app.evaluate("ActiveWorkbook.Path") == ""
    assert (
        excel.app.evaluate('Worksheets("Submission").Columns(1).Find("Model", , , 1).Offset(0, 1).Value')
        == model
    )


def test_check_selects_the_cell_that_was_just_spoiled(excel, press, tmp_path):
    excel.app.open_workbook(put(tmp_path, {"deal.xlsx": deal()}) / "deal.xlsx")
    assert press("Check") == [
        ("This is a valid submission for the model keatinge. Make proposal solves it.", INFORMATION)
    ]
    excel.app.sheet("Parties").set_value("C3", "high")
    ((words, icon),) = press("Check")
    assert (icon, selected(excel)) == (CRITICAL, "Parties!C3")
    assert words.startswith(
        "deal.xlsx cannot be solved as it stands: it has 1 problem.\n\nError in Parties!C3: "
    )
    assert "Parties!C3" in press("Show warnings")[0][0]
    assert press("Make proposal") == [(words, CRITICAL)]
    assert [path.name for path in tmp_path.iterdir()] == ["deal.xlsx"]


def test_a_proposal_has_the_unsaved_edits_and_excel_is_free_meanwhile(excel, press, tmp_path):
    claims = "Loss\n" + "\n".join(str(100 * n) for n in range(1, 40))
    folder = put(tmp_path / "Zürich 再", {"deal #1.xlsx": listed_deal(), "claims.csv": claims.encode()})
    saved = (folder / "deal #1.xlsx").read_bytes()
    submission = excel.app.open_workbook(folder / "deal #1.xlsx")
    excel.app.sheet("Parties").set_value("A3", "Typed just now")
    press("Make proposal", wait=False)
    assert excel.timers
    assert excel.status == "xlrisk: Making the proposal for deal #1.xlsx. You can go on working."
    assert excel.enter('LOSS_MEAN("exponential(3)")', "H1") == [[3]]
    excel.idle()
    assert excel.status is False
    solved, (proposal,) = Path(excel.app.evaluate("ActiveWorkbook.FullName")), excel.system.viewed
    assert re.fullmatch(r"deal #1 [\d-]{10} \d\d\.\d\d\.solved\.xlsx", solved.name)
    assert set((folder / "proposals").iterdir()) == {solved, proposal}
    assert any("Typed just now" in row for sheet in openpyxl.load_workbook(solved) for row in sheet.values)
    pages = (
        proposal.read_text("utf-8")
        if proposal.suffix == ".html"
        else PdfReader(proposal).pages[0].extract_text()
    )
    assert "Typed just now" in pages
    assert (folder / "deal #1.xlsx").read_bytes() == saved
    assert "holds results" in press("Make proposal")[0][0]
    excel.activate(submission)
    press("Make proposal")
    assert len(list((folder / "proposals").iterdir())) == 4, "the first results are open, and must stay"


def test_an_unsaved_workbook_has_no_listing_and_its_proposal_goes_to_the_users_folder(
    excel, press, home, tmp_path
):
    book = excel.app.open_workbook(put(tmp_path, {"deal.xlsx": listed_deal()}) / "deal.xlsx")
    book.name, book.path = "Book9", ""
    assert "Save the workbook in the listing's folder" in press("Make proposal")[0][0]
    excel.app.sheet("Submission").set_value("A2", "Loss model")
    excel.app.sheet("Submission").set_value("B2", "exponential(100)")
    assert "The workbook is in no folder" in press("Make proposal")[0][0]
    assert excel.system.viewed[0].parent == home / "xlrisk proposals"


def test_an_edition_is_opened_alone_and_a_pools_statements_in_their_folder(excel, press, tmp_path):
    put(tmp_path, {"deal.xlsx": deal(), "pool.xlsx": pool_deal("North", "South")})
    book = excel.app.open_workbook(tmp_path / "deal.xlsx")
    assert "There is no members edition" in press("For the members")[0][0]
    assert not (tmp_path / "proposals").exists()
    press("For the client")
    press("For the market")
    assert [path.suffixes[-2] for path in excel.system.viewed] == [".client", ".market"]
    assert excel.app.workbook is book
    excel.app.open_workbook(tmp_path / "pool.xlsx")
    press("For the members")
    folder = excel.system.viewed[-1]
    assert folder.parent == tmp_path / "proposals"
    assert {path.stem for path in folder.iterdir()} == {"Statement.North", "Statement.South"}


def test_a_second_press_stops_the_first_only_if_the_user_says_so(excel, press, tmp_path):
    excel.app.open_workbook(put(tmp_path, {"deal.xlsx": deal()}) / "deal.xlsx")
    preferences.folder().mkdir(exist_ok=True)
    preferences.file().write_text(
        "[proposals]\ntime-limit = 601"
    )  # a new worker, so the job is not over at once
    press("Make proposal", wait=False)
    excel.app.answer_dialogs(NO, YES)
    assert "still at work on deal.xlsx" in press("Check", wait=False)[0][0]
    assert [words[:15] for words, _ in press("Check")] == ["xlrisk is still", "This is a valid"]
    assert (excel.status, excel.system.viewed) == (False, [])


def test_more_problems_than_a_box_holds_are_listed_in_a_workbook(excel, press, tmp_path):
    parties = [PARTIES[0], *([f"Party {n}", "=?", 0.001] for n in range(30))]
    parties = [
        [cell.replace("=?", "some") if isinstance(cell, str) else cell for cell in row] for row in parties
    ]
    content = workbook(
        {"Submission": [["Model", "keatinge"], ["Loss model", "exponential(9)"]], "Parties": parties}
    )
    excel.app.open_workbook(put(tmp_path, {"deal.xlsx": content}) / "deal.xlsx")
    excel.app.answer_dialogs(YES)
    ((words, _),) = press("Check")
    assert words.endswith("Open the whole list?")
    assert len(words) <= 1024
    assert excel.app.evaluate('Range("A2").Value & " " & Range("C2").Value') == "Parties!B2 Error"


def test_show_warnings_calculates_a_workbook_that_has_said_nothing_yet(excel, press):
    assert "no errors or warnings" in press("Show warnings")[0][0]
    excel.formulas[excel.app.workbook.name, "C7"] = "=KEATINGE_RETENTION(5, 1E-7)"
    ((words, icon),) = press("Show warnings")
    assert (icon, selected(excel)) == (WARNING, "Sheet1!C7")
    assert "Warning in Sheet1!C7: The extra expense load" in words


def test_the_time_limit_is_asked_for_and_kept(excel, press):
    excel.app.answer_dialogs("soon", OK, "", " 90 ")
    assert "'soon' is no time limit" in press("Time limit")[1][0]
    press("Time limit")
    assert not preferences.file().exists()
    press("Time limit")
    assert preferences.cell_limit() == (90, "")


def test_help_opens_a_page_with_every_function(excel, press):
    assert press("Help") == []
    page = excel.system.viewed[0].read_text("utf-8")
    assert all(f"={function.usage}" in page for function in udfs.declarations().values())


def test_what_excel_cannot_do_is_told(excel, press):
    def refused(*_):
        raise vba.VBARuntimeError(1004, "The disk is full.")

    excel.teach(excel.app.workbook, "SaveCopyAs", refused, ("Name",))
    assert press("Check") == [("The spreadsheet could not go on: The disk is full. (1004)", CRITICAL)]
    excel.app.workbook.vba_get("Close")
    assert "Open a workbook first" in press("Check")[0][0]
