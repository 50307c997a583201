"""The coverage of 95% intervals, over Poisson draws about a known truth."""

import numpy as np
import pytest

import mortbridge as mb
from tests.decomposition.sources import coverage, redrawn, smooth_truth

DRAWS = 400
POOLED = {"A": "A and B", "B": "A and B", "C": "C"}


def covered(analysis, *names, draws=DRAWS, **truth):
    expected = smooth_truth(**truth)
    found, true = analysis(redrawn(expected, draws)), analysis(expected)
    return {name: coverage(found, true, name) for name in names}


def assert_near_95(shares):
    assert all(0.925 < share < 0.975 for share in shares.values()), shares


@pytest.mark.parametrize("model", ["pci", "apci", "plati", "api"])
def test_improvement_parameters(model):
    names = {"plati": ["kappa", "gamma"], "api": ["alpha", "kappa"]}.get(model, ["alpha", "kappa", "gamma"])
    names = [*names, "average_improvement", "total_kappa"]
    assert_near_95(covered(lambda data: mb.decompose_improvement(data, model, clip=2), *names))


@pytest.mark.parametrize(
    "options", [{"among": "sex"}, {"definition": "log"}, {"definition": "central"}], ids=str
)
def test_populations_and_the_other_definitions(options):
    def analysis(data):
        return mb.decompose_improvement(data.total(), clip=2, **options)

    assert_near_95(covered(analysis, "alpha", "kappa", "gamma", draws=200, sexes=True))


@pytest.mark.parametrize(
    "decompose",
    [mb.decompose_life_expectancy, mb.contributions, lambda data: mb.decompose_improvement(data, clip=2)],
)
def test_a_period_after_a_roll_up(decompose):
    def analysis(data):
        return decompose(data).group_causes(POOLED).contributors(period=(2005, 2011))

    assert_near_95(covered(analysis, "contribution", "total", draws=600))


@pytest.mark.parametrize("decompose", [mb.decompose_life_expectancy, mb.contributions])
def test_each_cell(decompose):
    assert_near_95(covered(decompose, "contribution"))


def test_the_sex_gap():
    def analysis(data):
        return mb.decompose_life_expectancy(data, between=("male", "female")).contributors(years=(2008, 2010))

    assert_near_95(covered(analysis, "contribution", "total", draws=1000, sexes=True))


def assert_errors_follow_the_derivatives(analysis, truth, *names):
    base, variance = analysis(truth), dict.fromkeys(names, 0)
    for cell in np.ndindex(truth["deaths"].shape):
        moved = truth.dataset.copy(deep=True)
        moved["deaths"].values[cell] += 1e-3
        found = analysis(mb.MortalityData(moved))
        for name in names:
            variance[name] += ((found[name] - base[name]).values / 1e-3) ** 2 * truth["deaths"].values[cell]
    for name in names:
        np.testing.assert_allclose(base[f"{name}_se"], np.sqrt(variance[name]), rtol=2e-4)


@pytest.mark.parametrize("options", [{}, {"among": "sex"}, {"definition": "log"}], ids=str)
def test_errors_of_improvement_follow_the_derivatives_even_in_an_epidemic(options):
    # One age leaves no residual, whose own noise the formula leaves out.
    truth = smooth_truth(years=range(2000, 2004), sexes=True).select(ages=60)
    truth = truth.total() if options else truth
    assert_errors_follow_the_derivatives(
        lambda data: mb.decompose_improvement(data, "api", **options), truth, "alpha", "kappa", "total_kappa"
    )


@pytest.mark.parametrize(
    "analysis",
    [
        lambda data: mb.contributions(data).contributors(),
        lambda data: mb.decompose_life_expectancy(data).by_period([2000, 2002], bands=[60, 70]),
        lambda data: mb.decompose_life_expectancy(data, method="constant-hazard").contributors(),
    ],
)
def test_errors_of_sums_follow_the_derivatives_even_in_an_epidemic(analysis):
    truth = smooth_truth(years=range(2000, 2003)).group_ages([60, 65, 70, 75])
    assert_errors_follow_the_derivatives(analysis, truth, "contribution", "total")


def test_errors_of_each_cell_of_the_sex_gap_follow_the_derivatives():
    truth = smooth_truth(years=[2000], sexes=True).group_ages([60, 65, 70, 75])
    assert_errors_follow_the_derivatives(
        lambda data: mb.decompose_life_expectancy(data, between=("male", "female")), truth, "contribution"
    )
