import json
import math
from dataclasses import replace

import pytest

from xlrisk.report.json_result import to_json
from xlrisk.solution import Column, Kind, Table


def strict(content):
    return json.loads(content.decode(), parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))


def test_the_stored_format(make):
    proposal = make()
    result = strict(to_json(proposal))
    assert (result["format"], result["model"], result["listing"]) == (1, "by hand", None)
    assert result["source"] == {"file": "deal.xlsx", "sha256": proposal.source.sha256}
    assert result["checks"] == [{"name": "Shares add up", "residual": 2e-16, "tolerance": 1e-9}]
    assert result["warnings"] == []
    layers = result["tables"]["layers"]
    assert layers["columns"][:4] == ["Layer", "From", "To", "Example Mutual"]
    assert layers["kinds"][:4] == ["count", "money", "limit", "share"]
    assert layers["rows"][1] == [2, 75677.25, 7567725, 1 / 3, 2 / 3, 0]


def test_an_open_top_is_null_and_other_infinities_are_words(make):
    columns = [Column("To", Kind.LIMIT), Column("Variance", Kind.MONEY), Column("Gain", Kind.MONEY)]
    table = Table("", columns, [[math.inf, math.inf, -math.inf]])
    result = strict(to_json(make(tables={"parties": table})))
    assert result["tables"]["parties"]["rows"] == [[None, "Infinite", "Minus infinite"]]


def test_names_stay_text(make, awkward_names):
    names = [*awkward_names, "例示海上", "line\nbreak"]
    assert strict(to_json(make(names)))["tables"]["layers"]["columns"][3:] == names


def test_a_file_name_that_is_not_unicode(make):
    proposal = make()
    proposal = replace(proposal, source=replace(proposal.source, file="d\udce9al.xlsx"))
    assert strict(to_json(proposal))["source"]["file"] == "d\udce9al.xlsx"
