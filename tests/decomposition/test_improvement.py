import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from tests.decomposition.sources import awkward, groupings, orders, seeds, smooth_truth
from tests.sources import grid, keyed, real, reference

MODELS = ("pci", "apci", "plati", "api")


def parameters(result):
    return [name for name in ("alpha", "kappa", "gamma") if name in result]


def test_pci_matches_lm_wfit(backend):
    data, values = reference("improvement-decomposition")
    found = mb.decompose_improvement(data, backend=backend)
    on_cohorts = mb.decompose_improvement(data, centre="cohorts", backend=backend)
    for cause, expected in values.items():
        assert found["alpha"].sel(cause=cause).item() == pytest.approx(expected["alpha"], abs=1e-8)
        alpha = on_cohorts["alpha"].sel(cause=cause).item()
        assert alpha == pytest.approx(expected["alpha_centred_on_cohorts"], abs=1e-8)
        for name, dim in (("kappa", "year"), ("gamma", "cohort")):
            labels, wanted = keyed(expected[name])
            estimates = found[name].sel(cause=cause).dropna(dim)
            assert estimates[dim].values.tolist() == labels
            np.testing.assert_allclose(estimates, wanted, rtol=0, atol=1e-8)


def test_us_males_have_the_parameters_of_villegas_2023():
    data = real("us-hmd-allcause").select(sex="male", ages=(20, 89), years=(1959, 2019))
    pci = mb.decompose_improvement(data)
    assert pci["total_alpha"].item() == pytest.approx(0.0095, abs=2e-4)
    np.testing.assert_allclose(pci["total_kappa"].sel(year=[1975, 2015]), [0.025, -0.0183], atol=2e-4)
    assert pci["total_gamma"].sel(cohort=1950).item() == pytest.approx(-0.0174, abs=1e-3)
    apci = mb.decompose_improvement(data, "apci")
    np.testing.assert_allclose(apci["total_alpha"].sel(age=[30, 68]), [-0.0007, 0.0122], atol=2e-4)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_is_the_dense_least_squares_fit_under_its_constraints(model):
    data = awkward(5, ages=range(60, 69)).select(ages=(60, 67))
    found = mb.decompose_improvement(data, model, clip=1).dataset.sel(cause="B")
    cells = found["contribution"].to_dataframe().reset_index().dropna()
    deaths = data["deaths"].sum("cause")
    weight = (
        (deaths + deaths.shift(year=1)).to_series()[list(zip(cells.age, cells.year, strict=True))].to_numpy()
    )
    age, year = cells.age.to_numpy(), cells.year.to_numpy()
    cohort, u = year - age, age - 63.5
    by_age, by_year, by_cohort = (labels[:, None] == np.unique(labels) for labels in (age, year, cohort))
    blocks = {
        "pci": [by_year, by_cohort],
        "apci": [by_age, by_year, by_cohort],
        "plati": [by_year, by_year * u[:, None], by_cohort],
        "api": [by_age, by_year],
    }
    used = (cohort > cohort.min()) & (cohort < cohort.max()) | (model == "api")
    design, root = np.hstack(blocks[model])[used], np.sqrt(weight[used])
    beta = np.linalg.lstsq(design * root[:, None], cells.contribution[used] * root, rcond=1e-10)[0]

    kappa = found["kappa"]
    if model == "plati":
        fitted = kappa.sel(term=1) + (found["age"] - 63.5) * kappa.sel(term=2)
    else:
        fitted = found["alpha"] + kappa + xr.zeros_like(found["age"])
        assert kappa.sum() == pytest.approx(0, abs=1e-12)
    if model != "api":
        fitted = fitted + found["gamma"].sel(cohort=found["year"] - found["age"])
    np.testing.assert_allclose(
        fitted.transpose("age", "year").values.ravel()[used], design @ beta, atol=1e-11
    )
    if model in ("apci", "plati"):
        assert found["gamma"].sum() == pytest.approx(0, abs=1e-12)
        assert (found["gamma"] * found["cohort"]).sum() == pytest.approx(0, abs=1e-9)


@given(seeds, orders, groupings, st.sampled_from(MODELS))
def test_causes_add_up_to_the_all_cause_parameters(seed, order, grouping, model):
    data = awkward(seed)
    found = mb.decompose_improvement(data.select(causes=order), model, clip=1)
    whole = mb.decompose_improvement(data.total(), model, clip=1)
    rolled = found.group_causes(grouping)
    direct = mb.decompose_improvement(data.group_causes(grouping), model, clip=1)
    for name in [*parameters(found), "contribution", "average_improvement"]:
        for parts in (found, rolled):
            summed = parts[name].sum("cause", skipna=False)
            np.testing.assert_allclose(summed, whole[name].isel(cause=0), rtol=0, atol=1e-10)
    assert mb.compare(rolled, direct).ok


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ("additive", 2 * (200 - 180) / 380 + 2 * (1100 - 1000) / 2100),
        ("log", -np.log((180 / 1100) / 0.2)),
        ("central", 2 * (0.2 - 180 / 1100) / (0.2 + 180 / 1100)),
    ],
)
def test_the_three_definitions_follow_their_formulas(definition, expected):
    data = grid([[200, 180]], [1000, 1100], [60], [2000, 2001])
    found = mb.decompose_improvement(data, "api", definition=definition)
    assert found["alpha"].item() == pytest.approx(expected, abs=1e-14)
    assert found["alpha_se"].item() == pytest.approx(2 / np.sqrt(380), rel=0.02)


def test_years_at_a_step_give_improvement_a_year():
    ages, years = np.arange(50, 90, 5), np.arange(1980, 2020, 5)
    deaths = 1e4 * np.exp(0.09 * (ages[:, None] - 50) - 0.02 * (years - 1980))
    found = mb.decompose_improvement(grid(deaths, 1e7, ages, years), clip=1, definition="log")
    assert found["alpha"].item() == pytest.approx(0.02)
    assert (np.diff(found["cohort"]) == 5).all()


@pytest.mark.parametrize("model", MODELS)
def test_populations_and_their_mix_add_up_to_the_pooled_population(example, model):
    data = example.select(ages=(40, 69))
    found = mb.decompose_improvement(data, model, among="sex")
    pooled = mb.MortalityData(data.total().dataset.sum("sex"))
    whole = mb.decompose_improvement(pooled, model)
    for name in parameters(found):
        np.testing.assert_allclose(found[name].sum("sex", skipna=False), whole[name][0], rtol=0, atol=1e-10)
        np.testing.assert_allclose(found[f"total_{name}_se"], whole[f"{name}_se"][0], rtol=1e-9)


def test_a_growing_healthy_population_improves_only_through_the_mix():
    truth = smooth_truth(sexes=True)
    level = truth["exposure"] * xr.DataArray([0.01, 0.03], dims="sex")
    data = mb.MortalityData(truth.dataset.assign(deaths=truth["deaths"] * 0 + level))
    alpha = mb.decompose_improvement(data, "api", among="sex")["average_improvement"]
    np.testing.assert_allclose(alpha.sel(sex=["female", "male"]), 0, atol=1e-14)
    assert alpha.sel(sex="Changing mix") > 0.01


def test_a_drill_down_is_the_mean_of_its_parameters(example):
    found = mb.decompose_improvement(example.select(ages=(20, 89)), "apci")
    for name, dim, bounds in (
        ("alpha", "age", (30, 34)),
        ("kappa", "year", (2015, 2019)),
        ("gamma", "cohort", (1950, 1954)),
    ):
        drilled = found.contributors(**{f"{dim}s": bounds})
        np.testing.assert_allclose(
            drilled["contribution"], found[name].sel({dim: slice(*bounds)}).mean(dim), atol=1e-14
        )
        one = found.contributors(**{f"{dim}s": bounds[0]})
        np.testing.assert_allclose(
            one["contribution_se"], found[f"{name}_se"].sel({dim: bounds[0]}), atol=1e-14
        )
    slope = mb.decompose_improvement(example.select(ages=(20, 89)), "plati")
    expected = slope["kappa"].sel(term=2, year=slice(1995, 1999)).mean("year")
    np.testing.assert_allclose(
        slope.contributors(period=(1994, 1999), term=2)["contribution"], expected, atol=1e-15
    )


def test_a_missing_year_leaves_out_two_period_effects_and_nothing_else():
    data = smooth_truth()
    data = mb.MortalityData(data.dataset.assign(deaths=data["deaths"].where(data["year"] != 2005)))
    found = mb.decompose_improvement(data, clip=2)
    assert found["year"][found["total_kappa"].isnull()].values.tolist() == [2005, 2006]
    assert found["alpha_se"].notnull().all()
    assert any(note.startswith("No kappa") and "year=2006" in note for note in found.notes)


def test_an_empty_population_does_not_stop_the_others():
    data = smooth_truth(sexes=True)
    data = mb.MortalityData(data.dataset.assign(deaths=data["deaths"].where(data["sex"] == "male", 0.0)))
    found = mb.decompose_improvement(data, clip=2)
    assert found["total_alpha"].isnull().values.tolist() == [True, False]
    assert any(note.startswith("Not estimated") for note in found.notes)


def test_terms_that_the_cells_cannot_tell_apart_are_refused(backend):
    deaths = np.full((4, 6), 100.0)
    deaths[:2, 3:] = deaths[2:, :3] = np.nan
    with pytest.raises(mb.MortbridgeError, match=r"terms of api apart\. Keep more ages and years\.$"):
        mb.decompose_improvement(grid(deaths, 1e4, range(4), range(2000, 2006)), "api", backend=backend)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mb.decompose_improvement(d.group_ages(range(20, 90, 5))), r'model="api".*ungroup'),
        (lambda d: mb.decompose_improvement(d, "lc"), "model cannot be"),
        (lambda d: mb.decompose_improvement(d, clip=-1), "clip"),
        (lambda d: mb.decompose_improvement(d, clip=500), "lower clip"),
        (lambda d: mb.decompose_improvement(d.select(ages=60), clip=0), "Too few"),
        (lambda d: mb.decompose_improvement(d, centre="center"), "centre"),
        (lambda d: mb.decompose_improvement(d, definition="log"), r"total\(\)"),
        (lambda d: mb.decompose_improvement(d, among="region"), "among cannot be"),
        (lambda d: mb.decompose_improvement(d, among="sex").group_causes({}), "no causes"),
        (lambda d: mb.decompose_improvement(d).contributors(ages=(30, 34)), 'model="apci"'),
        (lambda d: mb.decompose_improvement(d).contributors(years=2000, cohorts=1950), "Give one"),
        (lambda d: mb.decompose_improvement(d).contributors(cohorts=1882), "picks nothing"),
        (lambda d: mb.decompose_improvement(d).contributors(term=2), "term cannot be 2"),
    ],
)
def test_bad_input_is_named(example, call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call(example.select(causes=example.causes[:2]))
