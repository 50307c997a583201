"""A selection from any result is the same kind of result, and nothing made from it is wrong."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.cautions import quietly
from mortbridge.results.labels import population_dims
from mortbridge.selection.kinds import rule_of
from tests.results.every_kind import NoChange, every_kind

FEW = {"paths": 12, "seed": 1}
pytestmark = pytest.mark.filterwarnings("ignore::mortbridge.MortbridgeWarning")


@cache
def data():
    names = {"Cardiovascular": "A", "Respiratory": "B"}
    return mb.example().select(years=(1995, 2009), ages=(92, 100)).group_causes(names, rest="C")


@cache
def forecasts():
    fit = mb.fit(data(), "lc")
    apart = mb.forecast(fit, 4, across=None, **FEW)
    coupled = mb.forecast(fit, 4, across="sex", **FEW)
    table = mb.read_table({age: 0.2 + 0.01 * (age - 92) for age in range(92, 101)} | {101: 1.0})
    return {
        "apart": apart,
        "coupled": coupled,
        "ensemble": mb.ensemble(data(), 4, **FEW),
        "li-lee": mb.forecast(mb.fit(data(), "li-lee"), 4, **FEW),
        "converging": mb.converge(data(), 0.01, 4, **FEW),
        "own method": mb.forecast(data(), 4, method=NoChange, **FEW),
        "scenario": coupled.scenario(mb.Cut("A", 0.5)),
        "reconciled": mb.reconcile(apart, mb.ensemble(data().total(), 4, **FEW)),
        "table": mb.apply_scale(table, coupled, 2009),
    }


def paths(forecast, **options):
    return xr.concat(forecast.simulate(5, **options), "path")


def test_every_kind_gives_a_part_of_itself_or_refuses_with_a_way_out():
    for name, result in every_kind().items():
        dataset = result.dataset
        choices = {dim: dataset[dim].values[-1] for dim in population_dims(dataset)}
        choices |= {dim: dataset[dim].values[-2:].tolist() for dim in ("cause",) if dim in dataset.dims}
        choices |= {
            dim: (dataset[dim].values[:2][-1], None) for dim in ("age", "year") if dim in dataset.dims
        }
        for dim, chosen in choices.items():
            try:
                part = result.select(**{dim: chosen})
            except mb.ArgumentError as error:
                assert dim in ("cause", "age", "year") and dim not in rule_of(result).dims, (name, dim)
                assert "result[name].sel" in str(error)
                continue
            assert isinstance(result, type(part)) and part.summary(), (name, dim)
            assert part[dim].size < dataset[dim].size or dataset[dim].size <= 2, (name, dim)
            assert result.dataset is dataset
        assert mb.compare(result.select(), result).ok, name


@pytest.mark.parametrize(
    "kind",
    ["apart", "coupled", "ensemble", "li-lee", "converging", "own method", "scenario", "reconciled", "table"],
)
def test_a_selected_forecast_replays_the_same_paths(kind, tmp_path):
    whole = forecasts()[kind]
    causes = whole["cause"].values[::-2].tolist()
    every_path = paths(whole)
    male = whole.select(sex="male")
    np.testing.assert_allclose(paths(male), every_path.sel(sex="male"), rtol=1e-12)
    male.select(ages=(94, 97), years=(2011, 2012)).select(causes=causes).save(tmp_path / "part.nc")
    part = mb.load(tmp_path / "part.nc")
    labels = {"sex": "male", "cause": causes, "age": slice(94, 97), "year": [2011, 2012]}
    assert type(part) is type(whole) and part.step == 1
    np.testing.assert_allclose(paths(part), every_path.sel(labels), rtol=1e-12)
    np.testing.assert_allclose(paths(part, underlying=True), paths(whole, underlying=True).sel(labels))
    total = every_path.sel(labels).sum("cause").quantile(part["quantile"].values, "path")
    np.testing.assert_allclose(part["total_quantile"], total)
    np.testing.assert_allclose(paths(whole.select(sex=["male", "female"])), every_path[:, ::-1])


def test_an_independent_population_keeps_nothing_of_the_others():
    alone = mb.forecast(mb.fit(data().select(sex="male"), "lc"), 4, **FEW)
    xr.testing.assert_allclose(forecasts()["apart"].select(sex="male").dataset, alone.dataset)


@pytest.mark.parametrize("kind", ["coupled", "ensemble", "scenario"])
def test_what_is_made_from_a_selected_forecast_is_that_part_of_what_the_whole_gives(kind):
    whole = forecasts()[kind]
    for chosen in ({"sex": "male"}, {"years": (2012, 2013)}, {"ages": (95, None)}):
        part = whole.select(**chosen)
        assert mb.compare(mb.life_table(part), mb.life_table(whole).select(**chosen)).ok, chosen
    assert mb.compare(mb.asdr(whole.select(sex="male")), mb.asdr(whole).select(sex="male")).ok
    cut = whole.select(sex="male", years=(None, 2012)).scenario(mb.Cut("B", 0.3))
    expected = paths(whole.scenario(mb.Cut("B", 0.3))).sel(sex="male", year=slice(2012))
    np.testing.assert_allclose(paths(cut), expected)


def test_a_selected_scenario_has_the_same_part_of_its_base():
    base = forecasts()["scenario"].select(sex="male", causes="A", ages=(95, 96)).base
    expected = paths(forecasts()["coupled"]).sel(sex="male", cause=["A"], age=[95, 96])
    np.testing.assert_allclose(paths(base), expected)


def test_a_life_table_of_some_causes_is_warned_of_and_one_of_some_ages_refused():
    for whole in (forecasts()["ensemble"], mb.fit(data(), "lc"), mb.smooth(data().select(sex="male"))):
        with pytest.warns(mb.MortbridgeWarning, match="Only some causes"):
            mb.life_table(whole.select(causes="A"))
    with pytest.raises(mb.DataError, match="is closed"):
        mb.life_table(forecasts()["ensemble"].select(ages=(92, 97)))


@pytest.mark.parametrize(
    "call",
    [
        lambda part: mb.annuity(part, 99, 0.03),
        lambda part: mb.cohort_life_table(part, 99),
        lambda part: part.scenario(mb.Cut("A")),
        lambda part: mb.reconcile(part, part),
        lambda part: mb.pessimism(part, part, ages=[95]),
        lambda part: mb.compare_scenarios(part, {"cut": mb.Cut("A")}, ages=[95]),
        lambda part: mb.apply_scale(mb.read_table({99: 0.4, 100: 0.5, 101: 1.0}), part, 2009),
        mb.valuation_table,
        mb.decompose_life_expectancy,
        mb.contributions,
        mb.asdr,
        mb.improvement_scale,
    ],
)
def test_a_forecast_without_its_first_years_is_refused_by_what_needs_them(call):
    with pytest.raises(mb.ArgumentError, match="between the jump-off and 2012"):
        call(forecasts()["apart"].select(sex="male", years=(2012, 2013)))


def test_a_part_of_separate_fits_is_the_fit_of_that_part():
    chosen = {"sex": "female", "causes": ["C", "A"]}
    part, direct = mb.fit(data(), "lc").select(**chosen), mb.fit(data().select(**chosen), "lc")
    assert mb.compare(part, direct).ok and part.has_some_causes
    assert mb.compare(mb.forecast(part, 3, **FEW), mb.forecast(direct, 3, **FEW)).ok
    samples = mb.bootstrap(mb.fit(data(), "lc"), 3, seed=1).select(**chosen)
    assert mb.compare(samples.fit, direct).ok and mb.forecast(samples, 3, **FEW).has_some_causes


@pytest.mark.parametrize(
    ("name", "chosen"), [("li-lee-fit", {"sex": "male"}), ("common-cohort-fit", {"causes": "$x$"})]
)
def test_a_part_of_a_joint_fit_shows_its_rates_and_is_no_fit_of_its_own(name, chosen):
    part = every_kind()[name].select(**chosen)
    assert part["bic"].isnull().all() and part.dispersion().isnull().all()
    assert mb.life_table(part)["e"].notnull().all()
    for call in (lambda: mb.forecast(part, 3, **FEW), lambda: mb.bootstrap(part, 2)):
        with pytest.raises(mb.ArgumentError, match=r"part of a fit that is joint|does not take a li-lee"):
            call()


def test_totals_are_those_of_the_causes_that_are_kept():
    assert mb.compare(mb.asdr(data()).select(causes="B"), mb.asdr(data().select(causes="B"))).ok
    two, direct = mb.asdr(data()).select(causes=["A", "B"]), mb.asdr(data().select(causes=["A", "B"]))
    np.testing.assert_allclose(two["total"], direct["total"])
    assert two["total_lower"].isnull().all() and two.name_of_total == "These 2 causes"
    lost = mb.years_lost(forecasts()["apart"], below=98)
    one = lost.select(causes="B")
    np.testing.assert_allclose(one["total"], lost["years_lost"].sel(cause="B"))
    assert one["quantile_of_total"].isnull().all()
    later = mb.years_lost(forecasts()["apart"].select(years=2013), below=98)
    assert mb.compare(later, lost.select(years=2013)).ok
    converging = forecasts()["converging"]
    part = converging.select(sex="male").select(causes="A", years=(2011, 2013))
    rate = converging["rate"].sel(sex="male", cause="A").values
    np.testing.assert_allclose(part["implied_improvement"], 1 - rate[:, 1:] / rate[:, :-1])


def test_a_part_of_the_excess_has_the_intervals_of_its_own_sums():
    whole = mb.excess_deaths(data(), (2007, 2009))
    for side in ("", "_lower", "_upper"):
        for chosen, name in (({"cause": "B"}, "cause_total"), ({"age": 95}, "age_total")):
            found = whole.select(**chosen)[f"period_total{side}"]
            np.testing.assert_allclose(found, whole[f"period_{name}{side}"].sel(chosen), atol=1e-3)
        found = whole.select(years=2008)[f"period_total{side}"]
        np.testing.assert_allclose(found, whole[f"total{side}"].sel(year=2008), atol=1e-3)


def test_the_years_of_a_change_in_life_expectancy_are_those_of_that_period():
    change = mb.decompose_life_expectancy(data())
    part = change.select(years=(2001, 2005)).contributors()
    assert mb.compare(part, change.contributors(period=(2000, 2005))).ok and "2000 to 2005" in part.subject


def test_what_a_result_lacks_or_needs_whole_is_refused():
    with quietly():
        among = mb.decompose_improvement(data().total(), among="sex", clip=1)
    for result, chosen, message in (
        (among, {"sex": "male"}, "needs them all"),
        (mb.life_table(data()), {"causes": "A"}, "not by cause"),
        (mb.life_table(data()), {"region": "North"}, "cannot be 'region'"),
        (mb.asdr(data()), {"ages": (95, 100)}, "rests on all of them"),
    ):
        with pytest.raises(mb.ArgumentError, match=message):
            result.select(**chosen)


@pytest.mark.parametrize("between", [None, ("male", "female")])
def test_grouping_a_selection_keeps_the_dispersion_of_the_whole(between):
    whole = mb.decompose_life_expectancy(data(), between=between, overdispersion=True)
    groups = {"AB": ["A", "B"]}
    with pytest.raises(mb.ArgumentError, match="group_causes first"):
        whole.select(years=(2005, 2007)).group_causes(groups, "C")
    grouped = whole.group_causes(groups, "C").select(years=(2005, 2007))
    np.testing.assert_allclose(
        grouped.contributors(years=2006)["total_se"], whole.contributors(years=2006)["total_se"]
    )
    if between is None:
        assert whole.select(sex="male").group_causes(groups, "C")["cause"].size == 2
