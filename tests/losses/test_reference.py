"""Figures computed elsewhere: by 40-digit quadrature, and by two other libraries that agree."""

import csv
import math
from pathlib import Path

import pytest

from xlrisk.losses import NegativeBinomial, Poisson, parse_loss
from xlrisk.treaty.annual import AnnualLayer

OUR_NAMES = {"lomax": "pareto", "meanlog": "mu", "sdlog": "sigma", "min": "threshold"}


def rows(name):
    with (Path(__file__).parent / "reference" / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def parameters(text):
    return {OUR_NAMES.get(key, key): float(value) for key, value in (p.split("=") for p in text.split(";"))}


def severity(family, text):
    given = parameters(text)
    if "rate" in given:
        given = {"mean": 1 / given["rate"]}
    return parse_loss(f"{OUR_NAMES.get(family, family)}({', '.join(f'{k}={v}' for k, v in given.items())})")


@pytest.mark.parametrize("row", rows("limited_moments.csv"))
def test_limited_moments(row):
    loss, at = severity(row["family"], row["parameters"]), float(row["limit"])
    expected = [float(row[key]) for key in ("cdf", "lev1", "lev2")]
    assert [loss.cdf(at), loss.lev(at), loss.lev(at, 2)] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("row", rows("quantiles_mgf.csv"))
def test_quantiles_and_exponential_moments(row):
    loss, argument = severity(row["family"], row["parameters"]), float(row["argument"])
    value = loss.quantile(argument) if row["function"] == "quantile" else math.exp(loss.cgf(argument))
    assert value == pytest.approx(float(row["value"]), rel=1e-10)


@pytest.mark.parametrize("row", rows("treaty_terms.csv"))
def test_layers_with_annual_terms(row):
    given = parameters(row["frequency_parameters"])
    if row["frequency"] == "poisson":
        count = Poisson(given["mean"])
    else:
        count = NegativeBinomial(given["size"] * (1 / given["prob"] - 1), 1 / given["prob"])
    rates = [float(rate) for rate in row["reinstatement_rates"].split(";") if rate] or None
    terms = AnnualLayer(*(float(row[key]) for key in ("limit", "attachment", "aad", "aal")), rates)
    price = terms.price(count, severity(row["severity"], row["severity_parameters"]))
    assert price.expected_loss == pytest.approx(float(row["expected_loss"]), rel=1e-6)
    assert price.premium == pytest.approx(float(row["gemact_premium"]), rel=1e-7)


def test_cases_that_established_libraries_get_wrong():
    assert parse_loss("pareto(shape=1, scale=25000)").lev(25000) == pytest.approx(
        25000 * math.log(2), rel=1e-14
    )
    square = 2 * 25000**2 * (math.log(2) - 0.5)
    assert parse_loss("pareto(shape=2, scale=25000)").lev(25000, 2) == pytest.approx(square, rel=1e-13)
    assert parse_loss("pareto1(shape=1.5, threshold=10000)").lev(1000) == 1000
    assert parse_loss("lognormal(mu=10, sigma=1.5)").excess(1e6) == pytest.approx(4578.16404, abs=1e-5)
    assert parse_loss("pareto1(shape=0.5, threshold=1)").mean == math.inf
    amounts, chances = parse_loss("compound(poisson(mean=800), discrete([1]))").atoms()
    assert amounts @ chances == pytest.approx(800, rel=1e-12)


def test_the_compound_example_without_a_grid_given():
    loss = parse_loss("compound(poisson(mean=100), limit(lognormal(mu=10, sigma=1.5), at=5000000))")
    assert loss.mean == pytest.approx(6_742_918.22283, rel=1e-11)
    assert loss.sd == pytest.approx(1_888_577.99093, rel=1e-11)
    assert loss.quantile(0.995) == pytest.approx(13_454_065, rel=2e-7)
    assert loss.excess(12e6) == pytest.approx(19_617.0123, rel=2e-7)
    assert 0 < loss.error < 1e-6
