"""Small cases with known outcomes: sparse data, weights, users' own models and bad arguments."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real
from tests.surfaces import ALPHA, BETA, KAPPA, MODELS, exact, exact_deaths, noisy

AGES, YEARS = (60, 61, 62), range(2000, 2004)


@pytest.mark.parametrize("labels", [(AGES, YEARS), ((0, 1, 5), (1990, 1995, 2000, 2005))])
def test_parameters_do_not_depend_on_the_spacing_of_labels(labels, backend):
    fit = mb.fit(exact(*labels), "lc", backend=backend)
    for name, truth in (("alpha", ALPHA), ("beta", BETA), ("kappa", KAPPA)):
        assert_allclose(fit[name][0], truth, atol=1e-7)


def test_a_cell_with_no_deaths_stays_in_the_likelihood(backend):
    deaths = exact_deaths()
    deaths[0, 3] = 0
    fit = mb.fit(grid(deaths, 1e6, AGES, YEARS), "lc", backend=backend)
    assert fit["converged"].item() and fit["nobs"].item() == 12
    assert (fit["rate"] > 0).all() and np.isfinite(fit["rate"]).all()
    assert (fit.residuals() ** 2).sum() == pytest.approx(fit["deviance"].item())


@pytest.mark.parametrize("model", ["lc", "api"])
def test_the_likelihood_includes_the_factorials(model, backend):
    fit = mb.fit(grid([[1, 2, 4]], [[10.5, 21, 42]], [60], range(2000, 2003)), model, backend=backend)
    assert_allclose(fit["rate"], 0.0952381, atol=1e-7)
    assert fit["loglik"].item() == pytest.approx(-3.939729, abs=1e-6)


def test_plat_gives_back_rates_with_a_kink_at_the_mean_age(backend):
    x, t = np.ogrid[60:65, 0:10]
    rate = np.exp(-4 + 0.1 * (x - 62) - t * (0.02 + 0.005 * np.maximum(62 - x, 0)))
    fit = mb.fit(grid(1e6 * rate, 1e6, range(60, 65), range(2000, 2010)), "plat", backend=backend)
    assert_allclose(fit["rate"][0], rate, rtol=1e-8)


def test_cohorts_on_unequal_widths_are_refused():
    with pytest.raises(mb.MortbridgeError, match=r"equal width.*60-64.*ungroup\(\)"):
        mb.fit(exact(ages=(60, 65, 70)), "apc")


def test_five_year_ages_and_periods_have_cohorts_and_yearly_improvements():
    deaths = 1e4 * np.exp(-0.02 * 5 * np.arange(6)) * np.ones((4, 1))
    fit = mb.fit(grid(deaths, 1e6, range(60, 80, 5), range(1980, 2010, 5)), "pci")
    assert fit["cohort"].values.tolist() == list(range(1905, 1950, 5))
    assert fit["average_improvement"].item() == pytest.approx(0.02)


def test_a_beta_that_sums_to_zero_is_scaled_by_its_absolute_values():
    beta = np.array([0.5, -0.2, -0.3])
    fit = mb.fit(grid(1e6 * np.exp(ALPHA[:, None] + np.outer(beta, KAPPA / 5)), 1e6, AGES, YEARS), "lc")
    assert_allclose(fit["beta"][0], -beta, atol=1e-8)
    assert "absolute values" in fit.notes[-1]


def test_a_thin_age_borrows_the_nearest_beta_and_keeps_its_deaths(backend):
    deaths = np.vstack([[2, 0, 5, 1], exact_deaths()])
    fit = mb.fit(grid(deaths, 1e6, range(59, 63), YEARS), "lc", backend=backend)
    assert_allclose(fit["beta"][0], np.array([0.5, *BETA]) / 1.5, atol=1e-7)
    assert (fit["rate"][0, 0] * 1e6).sum() == pytest.approx(8)
    assert fit["thin"].values.tolist() == [[True, False, False, False]]


def test_an_empty_cause_age_or_year_has_rate_zero_and_stops_nothing(backend):
    whole = exact_deaths()
    deaths = np.array([whole, 0 * whole, whole * [[0], [1], [1]], whole * [1, 0, 1, 1], whole * np.nan])
    fit = mb.fit(grid(deaths, 1e6, AGES, YEARS), "lc", backend=backend)
    assert_allclose(fit["rate"] * 1e6, deaths, rtol=1e-7)
    assert fit["status"].values.tolist() == ["ok", "no deaths", "ok", "ok", "no data"]
    assert [note.rsplit(": ")[-1] for note in fit.notes[-3:]] == ["E.", "B.", "C; D."]


def test_a_slope_that_would_grow_without_bound_is_named():
    deaths = np.array([[0, 0, 0, 9], [50, 45, 43, 38], [70, 61, 58, 52]])
    fit = mb.fit(grid(deaths, 1e4, AGES, YEARS), "api")
    assert_allclose(fit["rate"][0, 0] * 1e4, [0, 0, 0, 9])
    assert fit["status"].item() == "not unique" and not fit["converged"].item()


def test_missing_cells_and_zero_weights_are_the_same():
    data = noisy()
    deaths = data["deaths"].values.copy()
    deaths[..., 5] = np.nan
    fits = [
        mb.fit(grid(deaths, 2e5, data["age"].values, data["year"].values), "apc"),
        mb.fit(data, "apc", weights=data["year"] != 1995),
        mb.fit(data, "apc", shock_years=[1995]),
    ]
    for fit in fits:
        assert_allclose(fit["rate"], fits[0]["rate"])
        assert fit["kappa"].isnull().sum() == 2 and (fit["nobs"] == 12 * 15).all()


def test_a_users_model_with_the_terms_of_m7_is_m7(backend):
    terms = [
        mb.Period(),
        mb.Period(lambda x: x - x.mean()),
        mb.Period(lambda x: (x - x.mean()) ** 2 - x.var()),
        mb.Cohort(),
    ]
    own = mb.fit(noisy(), mb.Model("mine", terms, [mb.Orthogonal("gamma", 2)]), backend=backend)
    assert mb.compare(own, mb.fit(noisy(), "m7")).ok


def test_a_two_factor_lee_carter_recovers_a_surface_of_rank_two(backend):
    x, t = np.ogrid[:7, :9]
    log_rate = -5 + 0.1 * x - 0.02 * t * (1 + x / 6) + 0.05 * np.cos(x) * np.sin(t)
    model = mb.Model("lc2", [mb.Age(), mb.Period("free"), mb.Period("free")], [mb.Orthogonal("kappa")])
    fit = mb.fit(grid(1e6 * np.exp(log_rate), 1e6, range(60, 67), range(2000, 2009)), model, backend=backend)
    assert_allclose(fit["alpha"] + (fit["beta"] * fit["kappa"]).sum("term"), log_rate[None], atol=1e-6)
    assert fit["npar"].item() == 7 + 2 * (7 + 8 - 2)


def test_a_constraint_that_would_move_the_rates_is_refused():
    with pytest.raises(mb.MortbridgeError, match="would move"):
        mb.fit(noisy(), mb.Model("bad", [mb.Period()], [mb.Orthogonal("kappa")]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "LC"}, "Choose from 'lc'"),
        ({"model": "lc", "backend": "R"}, "'python', 'r'"),
        ({"model": "apc", "clip": 14}, "leaves none"),
        ({"model": "apc", "clip": -1}, "whole number"),
        ({"model": "lc", "weights": -np.ones((12, 16))}, "zero or more"),
        ({"model": "lc", "weights": np.ones(3)}, "12 ages by 16 years"),
        ({"model": "lc", "shock_years": [2020]}, "year cannot be 2020"),
        ({"model": "lc", "smooth": True}, "for the pci model"),
        ({"model": "lc", "dominant": "cohort"}, "no cohort-dominant"),
        ({"model": "cce"}, "3 common effects need as many causes"),
        ({"model": "cce", "effects": 1, "anchors": ["A", "B"]}, "2 anchors for 1 effect"),
        ({"model": "lc", "workers": 0}, "workers"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.fit(noisy(), **arguments)


@pytest.mark.parametrize("model", [*MODELS, "cce"])
def test_every_sparse_real_series_converges_or_is_named(model):
    fit = mb.fit(real("us-single-age").select(ages=(20, 89)), model)
    future = mb.forecast(fit, 5, paths=20, seed=1, shock_years=[])
    for values in (fit["rate"], fit["loglik"], future["rate"], future["total_quantile"]):
        assert np.isfinite(values).all()
    converged = fit["converged"].to_series()
    assert converged.mean() > 0.7
    for sex, cause in converged.index[~converged]:
        assert f"{cause} (sex={sex})" in " ".join(fit.notes)


@pytest.mark.parametrize("model", ["lc", "apci", "cce"])
def test_a_population_with_no_data_is_named_and_stops_no_other(model):
    data = noisy(causes=3)
    rows = data.dataset.to_dataframe().reset_index().drop(columns="width")
    both = mb.from_frame(pd.concat([rows.assign(region="North"), rows.assign(region="South", deaths=np.nan)]))
    future = mb.forecast(mb.fit(both, model), 3, paths=5)
    assert_allclose(future["rate"].sel(region="North"), mb.forecast(mb.fit(data, model), 3, paths=5)["rate"])
    assert future["total_quantile"].sel(region="South").isnull().all()
    assert any(note.startswith("No data") and "region=South" in note for note in future.notes)
