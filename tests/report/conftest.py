"""A proposal made by hand, with every kind of column and chart, so that no model is needed."""

import hashlib
import io
import math
import subprocess

import numpy as np
import openpyxl
import pytest
from pypdf import PdfReader

from xlrisk.solution import (
    Axis,
    Bars,
    Check,
    Column,
    Cover,
    Curves,
    Figure,
    Hierarchy,
    Kind,
    Proposal,
    Section,
    Series,
    Solution,
    Source,
    Table,
)
from xlrisk.treaty.layers import LayerTable

NAMES = ("Example Mutual", "Example Re", "Example Capital")


def make_proposal(names=NAMES, layers=3, **changes):
    """Party k joins in layer k, and the layers grow a hundredfold over the first three."""
    count = len(names)
    edges = [0, *np.geomspace(75_677.25, 7_567_725, max(layers - 1, 2))[: layers - 1], math.inf]
    joined = np.arange(count) < np.ceil(np.arange(1, layers + 1)[:, None] * count / layers)
    weights = joined * (1 + np.arange(count) % 7)
    programme = LayerTable.of(names, edges, weights / weights.sum(axis=1, keepdims=True))
    premiums = [1_234_567.891 / (k + 1) for k in range(count)]
    parties = Table(
        "Premiums",
        [
            Column("Name", Kind.TEXT),
            Column("Premium", Kind.MONEY, total=True),
            Column("Gain", Kind.MONEY),
            Column("Share", Kind.SHARE, total=True),
            Column("Chance", Kind.PROBABILITY),
            Column("Deviation", Kind.MONEY),
        ],
        [
            [name, premium, 4321.4 - 3000 * k, 1 / count, 0.25 / 10**k, math.inf if k == 1 else None]
            for k, (name, premium) in enumerate(zip(names, premiums, strict=True))
        ],
        note="Per year.",
    )
    losses = np.linspace(0, 1e7, 41)
    paid = programme.payments(losses).T
    charts = [
        programme.tower("The tower", "Each layer's shares."),
        Curves(
            "Payments against loss",
            "",
            Section.POSITIONS,
            Axis("Loss", Kind.MONEY),
            Axis("Payment", Kind.MONEY),
            [Series(name, losses, row) for name, row in zip(names, paid, strict=True)],
            [(names[0], 2e6)],
        ),
        Bars("Premiums", "", Section.COMPARISON, Axis("Premium", Kind.MONEY), names, {"Now": premiums}),
        Hierarchy(
            "Tree", "", Section.DATA, names, [None, *(k // 3 for k in range(count - 1))], [1 / count] * count
        ),
    ]
    solution = {
        "model": "by hand",
        "title": "Cheapest layered programme",
        "answer": [f"Place the risk in {layers} layers, led by {names[0]}.", "It costs less than before."],
        "figures": [Figure("Total premium", sum(premiums), Kind.MONEY), Figure("Saving", 0.125, Kind.SHARE)],
        "tables": {"layers": programme.table(), "parties": parties},
        "checks": [Check("Shares add up", 2e-16, 1e-9)],
        "terms": [Figure("Type", "Excess of loss"), Figure("Limit", math.inf, Kind.LIMIT)],
        "charts": charts,
        "splits": [programme.split("One claim", 1e6)],
        "assumptions": [Figure("Expected claims", 12.5, Kind.NUMBER)],
        "method": ["Each layer goes to those who charge least for it."],
        "limits": ["Claims are independent."],
    }
    content = b"the submission's bytes"
    return Proposal(
        Solution(**solution | changes),
        Cover(f"Programme for {names[0]}", names[-1], "USD", period_from="1 January 2027", notes=names[0]),
        Source("deal.xlsx", hashlib.sha256(content).hexdigest(), content),
        [Table("Parties", [Column("Name", Kind.TEXT)], [[name] for name in names])],
    )


@pytest.fixture(scope="session")
def make():
    return make_proposal


@pytest.fixture(scope="session")
def awkward_names():
    return ("=1+1", "<b>A&B</b>", "{{7*7}}", "#N/A", "007", 'url(x.png) "</style>', "_x0041_")


@pytest.fixture(scope="session")
def pages_of():
    """The text of each page of a PDF, with single spaces."""
    return lambda pdf: [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


@pytest.fixture
def recalculated(soffice, tmp_path):
    """Each workbook's sheet "Who pays" as LibreOffice calculates it. Saving drops the stored results."""

    def recalculate(*workbooks):
        paths = [tmp_path / f"{number}.xlsx" for number in range(len(workbooks))]
        for workbook, path in zip(workbooks, paths, strict=True):
            workbook.save(path)
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out"]
        subprocess.run([*command, *paths], check=True, capture_output=True, timeout=300)
        return [
            openpyxl.load_workbook(tmp_path / "out" / path.name, data_only=True)["Who pays"] for path in paths
        ]

    return recalculate
