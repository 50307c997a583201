import numpy as np
import pytest

import mortbridge as mb
from mortbridge.backends import get_backend
from tests.sources import real

pytestmark = pytest.mark.r


def on_both(call, *arguments, **options):
    return [call(*arguments, backend=backend, **options) for backend in ("python", "r")]


@pytest.mark.parametrize("options", [{"penalty": (10, 100)}, {}, {"overdispersion": True}])
def test_surfaces_agree_on_grouped_ages_for_both_sexes(options):
    data = real("us-11-causes").select(ages=(40, 100), years=(1999, 2018), causes=["Dementia", "Influenza"])
    comparison = mb.compare(*on_both(mb.smooth, data, **options))
    assert comparison.ok, comparison
    assert comparison.agreement == "numerical"


def test_surfaces_agree_with_more_coefficients_than_cells(example):
    data = example.select(ages=(70, 74), years=(2000, 2002), causes="Other")
    comparison = mb.compare(*on_both(mb.smooth, data, (1, 1)))
    assert comparison.ok, comparison


def test_coding_steps_agree_statistically_where_each_chooses_its_penalty():
    ours, theirs = on_both(mb.coding_breaks, real("us-chapters-5y"), "US")
    assert (abs(np.log(ours["ratio"] / theirs["ratio"])) / theirs["log_se"]).max() < 1.25
    assert (ours["significant"] == theirs["significant"]).mean() >= 0.95
    comparison = mb.compare(ours, theirs)
    assert comparison.ok, comparison
    assert "statistical agreement" in comparison.summary()


def test_coding_steps_agree_to_1e_5_at_one_penalty(example):
    ours, theirs = on_both(mb.coding_breaks, example, [1999], penalty=50)
    assert abs(ours["ratio"] - theirs["ratio"]).max() < 1e-5
    comparison = mb.compare(ours, theirs)
    assert comparison.ok, comparison
    assert comparison.agreement == "numerical"


def test_compare_sees_ratios_that_are_upside_down(example):
    breaks = mb.coding_breaks(example, [1999])
    inverted = type(breaks)(breaks.dataset.assign(ratio=1 / breaks["ratio"]))
    assert not mb.compare(breaks, inverted)["ratio"].ok


def test_poisson_additive_models_agree_to_1e_5_at_one_penalty(example):
    data = example.select(sex="male", ages=(50, 79), causes="Respiratory")
    age, year = (axis.ravel() for axis in np.meshgrid(data["age"], data["year"], indexing="ij"))
    covariates = np.column_stack([age, year, year - age]).astype(float)
    counts = data["deaths"].values.ravel(), data["exposure"].values.ravel()
    problem = (*counts, covariates, (10, 10, 10), 1.0 * (year[:, None] >= [1999]), np.array([1e4, 1e5, 1e6]))
    ours, theirs = (get_backend(name).additive_model(*problem) for name in ("python", "r"))
    assert ours.intercept + ours.terms.sum(1) == pytest.approx(
        theirs.intercept + theirs.terms.sum(1), abs=1e-5
    )
    assert (*ours.step, *ours.step_se, ours.edf) == pytest.approx(
        (*theirs.step, *theirs.step_se, theirs.edf), abs=1e-5
    )


@pytest.mark.parametrize("smooth", [False, True])
def test_adjusted_pci_fits_agree(example, smooth):
    data = example.select(ages=(55, 79), causes=["Respiratory", "New infection"])
    fits = on_both(mb.fit, data, "pci", coding_years=[1999], smooth=smooth)
    comparison = mb.compare(*fits)
    assert comparison.ok, comparison
    assert abs(fits[0]["average_improvement"] - fits[1]["average_improvement"]).max() < 2e-4
    assert mb.compare(*map(mb.deviation_table, fits)).ok
