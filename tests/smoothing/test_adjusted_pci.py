import numpy as np
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.backends import python
from tests.sources import grid, keyed, real, reference

AGES, YEARS = np.arange(50, 70), np.arange(1990, 2020)
STEADY = 1e6 * np.exp(-5 + 0.09 * (AGES[:, None] - 50) - 0.02 * (YEARS - 1990))
RECODED = STEADY * np.where(YEARS >= 1999, 0.8, 1)

# Villegas et al. (2021), Tables 6.1, 6.3 and 6.4, all causes, in years and percent.
PERIODS = [1959, 1970, 1980, 1995, 2010, 2016]
PUBLISHED = {
    "female": (6.31, 1.04, [-0.19, 1.17, -0.35, 0.02, -0.78], [0.01, 0.48, -0.44, -0.07, -0.44]),
    "male": (7.44, 1.10, [-0.93, 0.96, -0.09, 0.45, -0.78], [-0.29, 0.84, -0.69, -0.05, -0.59]),
}
COHORTS = {"female": [1881, 1925, 1945, 1960, 1975, 1986], "male": [1881, 1920, 1940, 1955, 1970, 1986]}


@pytest.fixture(scope="module")
def adults(example):
    return example.select(sex="male", ages=(50, 79), causes=["Respiratory", "Dementia", "New infection"])


def test_the_smooth_fit_is_mgcvs(backend):
    data, values = reference("smooth-pci")
    fit = mb.fit(data, "pci", smooth=True, backend=backend)
    years, improvement = keyed(values["improvement_age_60"])
    assert fit["average_improvement"].item() == pytest.approx(values["average_improvement"], abs=1e-6)
    assert fit["improvement"].sel(age=60, year=years).values[0] == pytest.approx(improvement, abs=1e-4)
    assert fit["npar"].item() == pytest.approx(values["edf"], abs=0.05)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_step_leaves_the_improvement_and_stays_in_the_rate(backend, smooth):
    noisy = np.random.default_rng(0).poisson(1e4 * RECODED)
    fit = mb.fit(grid(noisy, 1e10, AGES, YEARS), "pci", coding_years=[1999], smooth=smooth, backend=backend)
    one = fit.dataset.isel(cause=0)
    assert one["improvement"].values[:, 1:] == pytest.approx(0.02, abs=5e-4)
    assert one["average_improvement"] == pytest.approx(0.02, abs=2e-5)
    assert one["coding_step"].values == pytest.approx(np.log(0.8) * (YEARS == 1999), abs=1e-4)
    assert 1e6 * one["rate"].values == pytest.approx(RECODED, rel=1e-3)
    cohort = one["level_gamma"].sel(cohort=one["year"] - one["age"])
    latest = np.exp(one["level_alpha"] + one["level_kappa"] + cohort)
    assert 1e6 * latest.values == pytest.approx(0.8 * STEADY, rel=1e-3)


def test_taking_steps_out_changes_only_their_years_and_recovers_the_uncoded_trend(adults):
    plain, adjusted = mb.fit(adults, "pci"), mb.fit(adults, "pci", coding_years="US")
    for name in ("rate", "loglik", "bic", "gamma"):
        xr.testing.assert_allclose(adjusted[name], plain[name], atol=1e-9)
    moved = (adjusted["kappa"] - plain["kappa"]).fillna(0)
    xr.testing.assert_allclose(moved, adjusted["coding_step"], atol=1e-9)
    assert np.argwhere(adjusted["coding_step"].values).tolist() == [[0, 1999 - 1980]]
    truth = mb.example_truth()["uncoded_rate"].sel(sex="male", cause="Respiratory", age=slice(50, 79))
    uncoded = -np.log(truth).diff("year").mean().item()
    assert adjusted["average_improvement"].sel(cause="Respiratory") == pytest.approx(uncoded, abs=1e-3)
    assert plain["average_improvement"].sel(cause="Respiratory") > uncoded + 4e-3


@pytest.mark.parametrize(("dominant", "centred"), [("period", "gamma"), ("cohort", "kappa")])
def test_the_smooth_fit_keeps_the_constraints_and_its_parts_add_up(adults, dominant, centred):
    fit = mb.fit(adults, "pci", clip=3, coding_years=[1999], smooth=True, dominant=dominant)
    assert abs(fit[centred].sum(fit[centred].dims[-1])).max() < 1e-9
    assert fit["gamma"].isel(cohort=[0, 1, 2, 3, -3, -2, -1]).isnull().all()
    cohort = fit["cohort_deviation"].sel(cohort=fit["year"] - fit["age"], drop=True)
    whole = fit["average_improvement"] + fit["period_deviation"] + cohort
    assert abs(whole - fit["improvement"]).max() < 1e-9


def test_a_shock_year_moves_neither_the_smooth_nor_the_step():
    fits = [
        mb.fit(grid(deaths, 1e6, AGES, YEARS), "pci", coding_years=[1999], smooth=True, shock_years=[2001])
        for deaths in (RECODED, RECODED * np.where(YEARS == 2001, 3, 1))
    ]
    xr.testing.assert_allclose(fits[0]["kappa"], fits[1]["kappa"])
    assert fits[1]["coding_step"].sum() == pytest.approx(np.log(0.8))


def test_sparse_causes_are_noted_and_stop_no_other(backend):
    deaths = np.zeros((5, *STEADY.shape))
    deaths[0], deaths[2, :, -2:], deaths[3, 4, 7] = RECODED, STEADY[:, -2:], 2
    deaths[4] = np.random.default_rng(1).poisson(STEADY / 3e4)
    causes = ["common", "none", "newest", "two deaths", "rare"]
    fit = mb.fit(
        grid(deaths, 1e6, AGES, YEARS, causes), "pci", coding_years=[1999], smooth=True, backend=backend
    )
    fitted = 1e6 * fit["rate"].sum(["age", "year"], skipna=False)
    assert fitted.values == pytest.approx(deaths.sum((1, 2)), rel=1e-5)
    assert (fit["rate"].sel(cause="rare") > 0).all()
    assert any("unsmoothed" in note and "newest; two deaths" in note for note in fit.notes)


def test_a_series_that_fails_is_nan_and_named(monkeypatch):
    working = python.additive_model
    monkeypatch.setattr(
        python, "additive_model", lambda d, *rest: 1 / 0 if d.max() < 500 else working(d, *rest)
    )
    fit = mb.fit(grid([STEADY, STEADY / 100], 1e6, AGES, YEARS), "pci", smooth=True)
    assert fit["status"].values.tolist() == ["ok", "failed"]
    assert fit["average_improvement"].values == pytest.approx([0.02, np.nan], nan_ok=True)
    assert any("ZeroDivisionError" in note and note.endswith(": B.") for note in fit.notes)


def test_the_fit_is_the_same_on_two_workers_and_after_saving(adults, tmp_path):
    fit = mb.fit(adults, "pci", coding_years=[1999], smooth=True)
    xr.testing.assert_identical(
        fit.dataset, mb.fit(adults, "pci", coding_years=[1999], smooth=True, workers=2).dataset
    )
    fit.save(tmp_path / "fit.nc")
    loaded = mb.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fit)
    assert (loaded.options["coding_years"], loaded.options["smooth"]) == ([1999], True)


@pytest.mark.parametrize("sex", PUBLISHED)
def test_the_all_cause_rows_are_the_published_ones(sex):
    data = real("us-hmd-allcause").select(sex=sex)
    fit = mb.fit(data.select(ages=(20, 89), years=(1959, 2016)), "pci", coding_years="US", smooth=True)
    gained, average, by_period, by_cohort = PUBLISHED[sex]
    summary = mb.improvement_table(fit, data)
    assert summary["contribution"].item() == pytest.approx(gained, abs=0.06)
    assert 100 * summary["average_improvement"].item() == pytest.approx(average, abs=0.01)
    table = mb.deviation_table(fit, periods=PERIODS, cohorts=COHORTS[sex])
    # The paper used an earlier release of the data, whose last years have since been revised.
    assert 100 * table["period_deviation"].values[0, :3] == pytest.approx(by_period[:3], abs=0.01)
    assert 100 * table["period_deviation"].values[0, 3:] == pytest.approx(by_period[3:], abs=0.08)
    assert 100 * table["cohort_deviation"].values[0] == pytest.approx(by_cohort, abs=0.02)


def test_the_tables_add_up_across_periods_and_causes(example):
    fit = mb.fit(example.select(ages=(60, 79)), "pci")
    table = mb.deviation_table(fit, periods=[1980, 1990, 2019]).dataset.drop_sel(cause="New infection")
    assert abs(table["period_deviation"].values @ [10, 29]).max() < 1e-9
    summary = mb.improvement_table(fit, example)
    assert summary["contribution"].sum("cause").values == pytest.approx(summary["total"].values)
    assert any("New infection" in note and "narrow" in note for note in mb.deviation_table(fit).notes)


def test_the_tables_refuse_other_models_other_data_and_bounds_outside_the_fit(example, adults):
    fit = mb.fit(adults, "pci")
    with pytest.raises(mb.MortbridgeError, match="needs a pci fit"):
        mb.deviation_table(mb.fit(adults, "apci"))
    with pytest.raises(mb.MortbridgeError, match="other populations"):
        mb.improvement_table(fit, example.select(sex="female"))
    for periods in ([1970, 1990], [1990], [2000, 1990], 1990, ["1990", "2000"]):
        with pytest.raises(mb.MortbridgeError, match=r"1980 to 2019|such as \[1980, 2019\]"):
            mb.deviation_table(fit, periods=periods)
