import contextlib

import pytest

from tests.submission.helpers import data, keatinge, pool, read, refusal, warned
from xlrisk.errors import InputError
from xlrisk.sheets import bounds
from xlrisk.submission import folder_listings, listing_named
from xlrisk.submission.template import write_submission

DEAL = keatinge(Losses_file="claims.csv")
CLEAN = "Year,Loss\n2020,1401.4\n2020,200\n2021,30.5\n"
SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "german": "Year;Loss\n2020;1.401,40 €\n2020;200,00 €\n2021;30,50 €".encode("cp1252"),
    "declared": "sep=;\nYEAR;loss\n2020;1401,4\n2020;200\n2021;30,5",
    "quoted": '"Year","Loss"\n"2020","1,401.40"\n"2020","200"\n"2021","30.50"\n',
    "titled": "Claims, as at 2022\nYear,2022\n\n"
    ",Year,Loss,\n,2020,1401.4,\n,,,\n,2020,200,\n,2021,30.5,\n,,,\n",
    "total and note": CLEAN + "Total,1631.9\n\nSource: the claims system\n",
    "subtotals": "Year,Loss\n2020,1401.4\n2020,200\n2020 Total,1601.4\n"
    "2021,30.5\n2021 Total,30.5\nGrand Total,1631.9",
    "headings again": "Year,Loss\n2020,1401.4\nYear,Loss\n2020,200\n2021,30.5\n",
    "dates": 'Date of loss,Amount,Notes\n31/12/2020,1401.4,"two\nlines"\n1 Jan 2020,200,\n2021-06-01,30.5,',
}


@pytest.mark.parametrize("form", SAME)
def test_a_listing_reads_the_same_however_it_was_saved(form):
    losses = data(DEAL, SAME[form])
    assert (losses.loss.values.tolist(), losses.expected_claims) == ([30.5, 200, 1401.4], 1.5)


@pytest.mark.parametrize("page", ["cp1252", "mac_roman", "cp850", "utf-8"])
def test_the_parties_names_tell_the_code_page(page):
    members = [["Name", "Risk tolerance"], ["Zürich", 5], ["Genève", 3]]
    losses = data(pool(parties=members, Losses_file="x.csv"), "Genève;Zürich\n1;2\n3;8".encode(page))
    assert [losses.portfolio.marginal(party).mean for party in (0, 1)] == [5, 2]


def test_one_column_with_decimal_commas_is_not_split():
    assert data(DEAL, "Loss\n1,5\n2,25\n").loss.values.tolist() == [1.5, 2.25]


def test_an_ambiguous_column_is_settled_by_the_file_or_the_label_or_refused():
    assert "row 2, column B: '1.401' is ambiguous" in refusal(DEAL, "Year;Loss\n2020;1.401\n2020;950")
    assert data(DEAL, "Loss;Notes\n1.401;0,5\n950;").loss.highest == 1401
    assert data(DEAL, "Year,Loss\n2020,1.401\n2020,0").loss.highest == 1.401
    assert "'1,401' is ambiguous" in refusal(DEAL, 'Year,Loss\n2020,"1,401"\n2020,950')
    chosen = keatinge(Losses_file="claims.csv", Decimal_mark="comma")
    assert data(chosen, "Year;Loss\n2020;1.401\n2020;950").loss.highest == 1401


@pytest.mark.parametrize(
    ("csv", "words"),
    [
        ("Year,Loss\n2020,200\n2020,1,401.40\n", "row 3, column C: The row has more fields"),
        ('Loss,Notes\n1,"open\n2,x\n3,y\n', "row 2, column B: A quotation mark opens here"),
        ("Year,Loss\n2020,5\n2021\n", "row 3, column B: The cell is blank"),
        ("Year,Loss\n2020,5\n2021,nan\n", "row 3, column B: 'nan' is not a number"),
        ("Year,Loss\n2020,5\n2021,#N/A\n", "row 3, column B: The cell holds the error #N/A"),
        ("Loss\n$5\n€6\n", "mixes $ and €"),
        ("Loss\n1.5\n2,5\n1.401\n", "'1.401' is ambiguous"),
        ("2020,5\n2021,6\n", "no row of headings"),
        ("Year,Loss\n", "no rows"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table of text"),
        (write_submission({"Losses": [["Loss"], [1]]}), "is a workbook"),
    ],
    ids=range(12),
)
def test_a_faulty_listing_is_refused_at_its_place(csv, words):
    assert words in refusal(DEAL, csv)


def test_a_long_listing_is_whole_and_its_faults_are_counted(monkeypatch):
    csv = "Loss\n" + "".join(f"{amount}\n" for amount in range(1, 25_001))
    assert data(DEAL, csv).loss.mean == pytest.approx(12_500.5)
    assert len(refusal(DEAL, csv.replace("0\n", "x\n")).splitlines()) == 11
    monkeypatch.setattr(bounds, "MAX_ROWS", 15_000)
    assert "xlrisk reads up to 15,000 rows" in refusal(DEAL, csv)


def test_a_number_split_by_the_separator_is_noticed_behind_an_empty_column():
    assert warned(read(DEAL, "Loss,Notes\n950,\n1,401.40,\n"), "Row 3 has more fields")


def test_a_short_year_is_read_with_a_warning():
    assert warned(read(DEAL, "Date,Loss\n03/01/99,5\n03/01/00,6"), "'03/01/99' was read as a day in 1999")


def test_the_listing_is_named_and_kept_with_the_submission():
    assert listing_named("deal.xlsx", write_submission(DEAL)) == "claims.csv"
    assert listing_named("deal.xlsx", b"junk") is None
    assert read(DEAL, CLEAN).listing.content == CLEAN.encode()
    assert refusal(DEAL).startswith("Submission!B2: 'claims.csv' did not come with the workbook")


def test_a_listing_is_found_only_in_or_below_the_folder(tmp_path):
    (tmp_path / "deal" / "Data").mkdir(parents=True)
    (tmp_path / "deal" / "Data" / "claims.csv").write_bytes(b"inside")
    (outside := tmp_path / "other.csv").write_bytes(b"outside")
    listings = folder_listings(tmp_path / "deal")
    assert listings("Data/claims.csv") == listings(".\\data\\CLAIMS.csv") == b"inside"
    for typed in ("../other.csv", "Data\\..\\..\\other.csv", str(outside), "C:\\other.csv"):
        with pytest.raises(InputError, match="outside the workbook's folder"):
            listings(typed)
    with pytest.raises(InputError, match=r"Did you mean 'claims\.csv'"):
        listings("Data/claim.csv")
    with pytest.raises(InputError, match="not a file"):
        listings("Data")


def test_a_link_out_of_the_folder_is_not_followed(tmp_path):
    (tmp_path / "deal").mkdir()
    (tmp_path / "other.csv").write_bytes(b"outside")
    with contextlib.suppress(OSError):
        (tmp_path / "deal" / "link.csv").symlink_to(tmp_path / "other.csv")
    if not (tmp_path / "deal" / "link.csv").is_symlink():
        pytest.skip("needs links, which Wine lacks and Windows keeps for administrators")
    with pytest.raises(InputError, match="outside the workbook's folder"):
        folder_listings(tmp_path / "deal")("link.csv")
