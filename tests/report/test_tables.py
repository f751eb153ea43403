import pytest

from xlrisk.report.tables import MOST_ROWS, lay_out
from xlrisk.solution import Column, Kind, Table


def per_cent(text):
    return 0 if text == "–" else float(text.strip("%"))


def test_a_few_parties_stand_across_the_top_with_their_total(make):
    (block,) = lay_out(make().solution.tables["layers"]).blocks
    assert block.head[0][3:] == ["Example Mutual", "Example Re", "Example Capital", "Total"]
    assert block.body[2][2:] == ["Unlimited", "16.67%", "33.33%", "50.00%", "100.00%"]


@pytest.mark.parametrize("layers", [4, 60])
def test_sixty_parties_stand_down_the_side_and_lose_no_line(make, layers):
    table = make([f"Example Insurer {n}" for n in range(60)], layers).solution.tables["layers"]
    printed = {}
    for block in lay_out(table).blocks:
        assert sum(block.widths) == pytest.approx(100, abs=0.1)
        for column, layer in enumerate(block.head[0][1:], 1):
            printed |= {(int(layer), row[0]): per_cent(row[column]) for row in block.body}
            assert sum(per_cent(row[column]) for row in block.body) == pytest.approx(100, abs=1e-9)
    for row in table.rows:
        for column, share in zip(table.columns[3:], row[3:], strict=True):
            assert printed.get((row[0], column.name), 0) == pytest.approx(100 * share, abs=0.01)


def test_a_wide_table_repeats_its_names_in_each_part():
    columns = [Column("Name", Kind.TEXT), *(Column(f"Measure {n}", Kind.MONEY) for n in range(20))]
    blocks = lay_out(Table("Wide", columns, [["A", *range(10**9, 10**9 + 20)]])).blocks
    assert len(blocks) > 1
    assert {block.body[0][0] for block in blocks} == {"A"}
    assert [text for block in blocks for text in block.body[0][1:]] == [f"{10**9 + n:,}" for n in range(20)]


def test_a_table_that_is_cut_short_says_so_and_totals_every_row():
    columns = [Column("Name", Kind.TEXT), Column("Loss", Kind.MONEY, total=True)]
    layout = lay_out(Table("Long", columns, [["A", 2]] * 1000))
    assert len(layout.blocks[0].body) == MOST_ROWS
    assert "of 1,000 rows" in layout.remark
    assert layout.blocks[0].foot == [["Total", "2,000"]]


def test_a_measure_that_applies_to_nobody_is_left_out_and_parts_that_cancel_total_zero():
    columns = [
        Column("Name", Kind.TEXT),
        Column("Payback", Kind.YEARS),
        Column("Net", Kind.MONEY, total=True),
    ]
    (block,) = lay_out(Table("", columns, [["A", None, 12345.6781], ["B", None, -12345.678]])).blocks
    assert block.head + block.body + block.foot == [
        ["Name", "Net"],
        ["A", "12,346"],
        ["B", "−12,346"],
        ["Total", "0"],
    ]
