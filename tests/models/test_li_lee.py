"""The Li-Lee fit and its forecast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg

import mortbridge as mb
from mortbridge.plots import figures_of
from tests.plots.gallery import AWKWARD, simulate
from tests.plots.legibility import faults
from tests.sources import keyed, real, reference
from tests.surfaces import all_paths

AGES, YEARS = np.arange(60, 70), np.arange(1980, 2020)
FEW = {"paths": 50, "seed": 1}


def frame(causes=(1.0,), drifting=0.0, step=1):
    """Three countries of different sizes and levels, and two sexes. `drifting` parts C from the others."""
    rng, rows = np.random.default_rng(3), []
    for sex in ("female", "male"):
        for number, share in enumerate(causes):
            common = rng.normal(-0.02, 0.015, YEARS.size).cumsum()
            for country, level, size in (("A", 0.0, 4e6), ("B", 0.6, 2e6), ("C", -0.2, 1e6)):
                own = np.zeros(YEARS.size)
                for t in range(1, YEARS.size):
                    own[t] = 0.6 * own[t - 1] + rng.normal(0, 0.02)
                if country == "C":
                    own += drifting * (YEARS - 1980) ** 2
                x = AGES[:, None] - 60
                log_rate = -4.5 + level + 0.1 * x + (1.3 - 0.06 * x) * common + (0.5 + 0.1 * x) * own
                exposure = size * np.exp(-0.05 * x) * np.ones(YEARS.size)
                cells = pd.MultiIndex.from_product([AGES, YEARS], names=["age", "year"]).to_frame(index=False)
                deaths = rng.poisson(share * exposure * np.exp(log_rate)).ravel().astype(float)
                labels = {"sex": sex, "country": country, "cause": f"cause {number}"}
                rows.append(cells.assign(**labels, deaths=deaths, exposure=exposure.ravel()))
    table = pd.concat(rows, ignore_index=True)
    return table[table["year"] % step == 0].copy()


def data(table=None, **design):
    return mb.from_frame(frame(**design) if table is None else table, open_age=False)


@pytest.fixture(scope="module")
def fit():
    return mb.fit(data(causes=(1.0, 0.3)), "li-lee")


def log_paths(forecast):
    return np.log(xr.concat(list(forecast.simulate()), "path") / forecast["rate"])


def test_the_fit_matches_stmomo_in_two_steps(backend):
    source, values = reference("li-lee")
    fit = mb.fit(source, "li-lee", across="country", backend=backend).dataset.squeeze("cause")
    assert_allclose(fit["common_kappa"], keyed(values["common_kappa"])[1], atol=1e-3)
    assert_allclose(fit["common_beta"], keyed(values["common_beta"])[1], atol=1e-6)
    for country, theirs in values["countries"].items():
        ours = fit.sel(country=country)
        assert ours["loglik"] > theirs["loglik"] - 0.01
        assert_allclose(ours["rate"].sel(age=70), keyed(theirs["rate_age_70"])[1], rtol=1e-4)


@pytest.mark.r
def test_the_backends_agree_on_the_fit_and_the_forecast_with_a_sparse_cause():
    source = data(causes=(1.0, 1e-4)).select(sex="male", years=(2000, 2019))
    fits = [mb.fit(source, "li-lee", backend=backend) for backend in ("python", "r")]
    assert mb.compare(*fits).ok and mb.compare(*(mb.forecast(one, 10, **FEW) for one in fits)).ok


def test_the_variables_give_the_rates_and_the_common_terms_are_lee_carter_on_the_pool(fit):
    log_rate = fit["alpha"] + fit["common_beta"] * fit["common_kappa"] + fit["beta"] * fit["kappa"]
    assert_allclose(np.exp(log_rate).transpose(*fit["rate"].dims), fit["rate"], rtol=1e-10)
    table = frame(causes=(1.0, 0.3)).groupby(["sex", "cause", "age", "year"], as_index=False)
    pooled = mb.fit(data(table[["deaths", "exposure"]].sum()), "lc")
    assert fit.options["across"] == ["country"]
    assert_allclose(fit["common_kappa"], pooled["kappa"], atol=1e-8)
    own = 2 * AGES.size + YEARS.size - 2
    assert (fit["npar"] == 3 * own + own - AGES.size).all() and "country" not in fit["bic"].dims
    assert (abs(fit.dispersion() - 1) < 3).all()


def test_other_dimensions_stay_separate_and_across_may_be_a_list(fit):
    males = mb.fit(fit.data.select(sex="male"), "li-lee")
    assert_allclose(males["rate"], fit["rate"].sel(sex="male"), rtol=1e-10)
    futures = [mb.forecast(one, 5, **FEW)["rate_quantile"] for one in (males, fit)]
    assert_allclose(futures[0], futures[1].sel(sex="male"), rtol=1e-8)
    assert mb.fit(fit.data, "li-lee", across=["sex", "country"])["common_kappa"].dims == ("cause", "year")
    assert mb.fit(fit.data.select(country="A"), "li-lee").options["across"] == ["sex"]


def test_a_country_that_enters_late_makes_no_step_in_the_common_trend():
    table = frame()
    whole = mb.fit(data(table), "li-lee")
    table.loc[(table["country"] == "B") & (table["year"] < 2000), ["deaths", "exposure"]] = np.nan
    late = mb.fit(data(table), "li-lee")
    # B's rates are 80% higher, so a plain pool would jump by 0.2 in the log rate.
    steps = [(one["common_beta"] * one["common_kappa"]).mean("age").diff("year") for one in (whole, late)]
    assert abs(steps[1] - steps[0]).max() < 0.03
    assert late["rate"].sel(country="B", year=1999).isnull().all() and late["converged"].all()
    assert any("lacks data" in note and "country=B" in note for note in late.notes)
    assert_allclose(*(mb.forecast(one, 20, **FEW)["rate"] for one in (late, whole)), rtol=0.06)


def test_empty_ages_missing_last_years_and_sparse_causes_do_no_harm():
    table = frame(causes=(1.0, 1e-4, 1e-6, 0.0))
    table.loc[(table["cause"] == "cause 1") & (table["age"] == 60), "deaths"] = 0.0
    table.loc[(table["country"] == "C") & (table["year"] > 2016), ["deaths", "exposure"]] = np.nan
    fit = mb.fit(data(table), "li-lee")
    fitted = (fit["rate"] * fit["exposure"]).sum(["age", "year"])
    assert_allclose(fitted, fit["deaths"].sum(["age", "year"]), rtol=1e-6)
    assert (fit["status"].sel(cause="cause 3") == "no deaths").all()
    future = mb.forecast(fit, 10, paths=300, seed=1)
    assert np.isfinite(future["rate_quantile"]).all()
    assert not future["rate"].sel(cause="cause 1", age=60).any()
    change = (future["rate"].isel(year=-1) / future["jump_off_rate"]).sel(cause="cause 1", age=65)
    assert ((change > 0.6) & (change < 1)).all()
    noise = np.log(xr.concat(list(future.simulate()), "path").sel(cause="cause 0", sex="male", age=65))
    last = noise.isel(year=-1)
    assert xr.corr(last.sel(country="A"), last.sel(country="C")) > 0.5


def test_the_central_path_is_a_drift_and_the_ar1_of_statsmodels(fit):
    future = mb.forecast(fit, 20, **FEW).dataset.sel(sex="male", country="C", cause="cause 1")
    own = fit.dataset.sel(sex="male", country="C", cause="cause 1")
    common, theirs = own["common_kappa"].values, AutoReg(own["kappa"].values, 1).fit()
    kappa, drifted = theirs.forecast(20), common[-1] + np.diff(common).mean() * np.arange(1, 21)
    log_rate = own["alpha"].values[:, None] + np.outer(own["common_beta"], drifted)
    assert_allclose(future["rate"], np.exp(log_rate + np.outer(own["beta"], kappa)), rtol=1e-8)
    assert_allclose(future["own_sigma"] ** 2, theirs.sigma2 * 39 / 37)


@pytest.mark.parametrize("step", [1, 2])
def test_the_paths_have_the_spread_and_the_correlation_of_the_past_shocks(step):
    fit = mb.fit(data(step=step).select(sex="male"), "li-lee")
    future = mb.forecast(fit, 40, paths=3000, seed=1)
    noise, at = log_paths(future).sel(age=65).squeeze("cause"), fit.dataset.sel(age=65).squeeze("cause")
    common = np.diff(at["common_kappa"].values) * float(at["common_beta"])
    own = [
        AutoReg(row, 1).fit().resid * beta
        for row, beta in zip(at["kappa"].values, at["beta"].values, strict=True)
    ]
    assert_allclose(np.cov(noise.isel(year=0).values.T), np.cov(common + np.array(own)), rtol=0.15, atol=4e-5)
    assert_allclose(noise.isel(year=-1).std("path"), common.std(ddof=1) * np.sqrt(40 / step), rtol=0.1)
    gap = (noise.sel(country="A") - noise.sel(country="B")).std("path")
    assert gap[-1] < 1.1 * gap[gap.size // 2]


def test_an_own_kappa_that_is_not_stationary_stays_level_with_a_note():
    fit = mb.fit(data(drifting=4e-4).select(sex="male"), "li-lee")
    future = mb.forecast(fit, 30, **FEW)
    assert not future["stationary"].sel(country="C").any()
    assert_allclose(future["kappa"].sel(country="C"), fit["kappa"].sel(country="C", year=2019).item())
    assert any("not clearly stationary" in note and "country=C" in note for note in future.notes)


def test_a_shock_and_a_coding_step_stay_out_of_the_forecast():
    table = frame()
    clean = mb.forecast(mb.fit(data(table), "li-lee"), 20, **FEW)
    table.loc[table["year"] == 2019, "deaths"] *= 1.5
    table.loc[(table["year"] < 2000) & (table["country"] == "A"), "deaths"] *= 0.6
    fit = mb.fit(data(table), "li-lee")
    future = mb.forecast(fit, 20, shock_years=[2019], coding_years=[2000], **FEW)
    assert_allclose(future["rate"], clean["rate"], rtol=0.08)
    assert (mb.forecast(fit, 20, **FEW)["rate"] > 1.2 * clean["rate"]).any()


def test_the_other_options_are_honoured(fit):
    observed = mb.forecast(fit, 5, jump_off="observed", **FEW)
    assert_allclose(observed["jump_off_rate"], fit.data.rate.sel(year=2019))
    broken = mb.forecast(fit, 5, {"cause 0": 2009}, **FEW)["drift"].sel(cause="cause 0", country="B")
    kappa = fit["common_kappa"].sel(cause="cause 0")
    assert_allclose(broken, (kappa.sel(year=2019) - kappa.sel(year=2009)) / 10)
    plain, wider = (mb.forecast(fit, 39, paths=600, seed=1, drift_uncertainty=flag) for flag in (False, True))
    ratio = log_paths(wider).isel(year=-1).var("path") / log_paths(plain).isel(year=-1).var("path")
    assert float(ratio.mean()) == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: mb.fit(fit.data.select(sex="male", country="A"), "li-lee"), "only one"),
        (lambda fit: mb.fit(fit.data, "li-lee", across="cause"), "across cannot be 'cause'"),
        (lambda fit: mb.fit(fit.data, "li-lee", across=[]), "leaves each population alone"),
        (lambda fit: mb.fit(fit.data, "lc", across="sex"), "across is for the li-lee model"),
        (lambda fit: mb.fit(fit.data, "li-lee", effects=1), "for the cce model"),
        (lambda fit: mb.bootstrap(fit), "does not take a li-lee fit"),
        (lambda fit: mb.rank_models(fit.data, ["lc", "li-lee"]), "li-lee has one BIC"),
        (lambda fit: mb.period_effects(fit), "li-lee has no period index"),
        (lambda fit: mb.forecast(fit, targets=[mb.Target("cause 0", 0.02)]), "targets= is not for li-lee"),
        (lambda fit: mb.forecast(fit, period_model="arima"), "period_model= is not for li-lee"),
        (lambda fit: mb.forecast(fit, breaks=mb.breakpoints(fit)), "looks for no breaks"),
        (lambda fit: mb.forecast(fit, across="sex"), "shares its trend across country"),
        (lambda fit: mb.forecast(mb.fit(fit.data, "lc"), method="li-lee"), "a li-lee fit"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(fit, call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call(fit)


def test_a_saved_forecast_replays_its_paths_and_serves_the_other_calls(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    future = mb.forecast(mb.load(tmp_path / "fit.nc"), 12, **FEW)
    future.save(tmp_path / "forecast.nc")
    loaded = mb.load(tmp_path / "forecast.nc")
    bands = np.quantile(all_paths(loaded, block=7).sum(-3), loaded["quantile"], axis=0)
    assert_allclose(np.moveaxis(bands, 0, -3), future["total_quantile"], rtol=1e-9)
    assert mb.compare(mb.forecast(fit.data, 12, method="li-lee", **FEW), future).ok
    cut = loaded.scenario(mb.Cut("cause 0", 0.5))
    longer, usual = (mb.life_table(one, closure="temporary")["e_quantile"] for one in (cut, loaded))
    assert (longer > usual).isel(age=0, year=-1).all()
    scores = mb.backtest(fit.data, "li-lee", 25, 3, [2012], seed=1)
    assert np.isfinite(scores.key_figures().to_numpy(float)).any() and not any(
        "ailed" in n for n in scores.notes
    )


def test_the_figures_are_legible_and_draw_the_common_kappa():
    fit = mb.fit(simulate(AWKWARD[2:], sex=["female", "male"], region=["North", "$x$"]), "li-lee")
    assert next(iter(figures_of(fit))) == "common_and_own"
    figure, future = fit.plot(), mb.forecast(fit, 10, **FEW)
    drawn = fit["common_kappa"].sel(sex="male", cause=fit.data.causes[0])
    assert_allclose(figure.axes[5].lines[0].get_ydata(), drawn)
    one = {"sex": "male", "region": "North"}
    for each in (figure, fit.plot(**one), fit.plot("parameters", **one), future.plot("trend")):
        assert not faults(each)


@pytest.mark.parametrize("lacking", [[2019], [2015], range(1980, 1990)])
def test_years_that_a_diverging_country_lacks_make_no_step_in_the_common_trend(lacking):
    both = real("hmd-19-countries").select(
        country=["United States", "Norway"], sex="male", ages=(60, 90), years=(1980, 2019)
    )
    absent = (both["country"] == "United States") & both["year"].isin(list(lacking))
    ragged = mb.MortalityData(both.dataset.where(~absent))
    whole, found = (mb.forecast(mb.fit(each, "li-lee"), 1, paths=1) for each in (both, ragged))
    assert_allclose(found["rate"].sel(age=70), whole["rate"].sel(age=70), rtol=0.05)
    assert (found["sigma"] < 1.5 * whole["sigma"]).all()
