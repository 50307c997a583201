"""Random awkward populations, from the fit to the valuation sheet.

Each step gives finite numbers that agree with the others, or a refusal or a warning that names the cause.
"""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mortbridge as mb
from tests.sources import grid
from tests.surfaces import warnings_of

INTEREST, IMPROVEMENT = 0.03, 0.015


def true_rate(age, year):
    logit = -10.4 + 0.1 * (age + 0.5) - IMPROVEMENT * (year - 2019)
    return 1 / (1 + np.exp(-logit))


@dataclass(frozen=True)
class Population:
    open_age: int
    width: int
    step: int
    deaths_a_year: int
    causes: int
    oldest_alive: int
    suppressed: bool
    seed: int

    def data(self):
        ages, years = np.arange(50, 121)[:, None], np.arange(1989 if self.step > 1 else 2000, 2020, self.step)
        rate = true_rate(ages, years)
        people = (
            np.exp(-np.cumsum(rate + 0.01, 0)) * np.exp(0.01 * (years - 2019)) * (ages <= self.oldest_alive)
        )
        people *= self.deaths_a_year / (people * rate)[:, -1].sum()
        people[people < 0.5] = 0.0
        bounds = np.arange(50, self.open_age + 1, self.width)
        exposure, expected = (np.add.reduceat(each, bounds - 50) for each in (people, people * rate))
        shares = np.array([0.7, 0.27, 0.03][: self.causes])
        deaths = np.random.default_rng(self.seed).poisson(np.multiply.outer(shares / shares.sum(), expected))
        if self.suppressed:
            deaths = np.where((deaths >= 1) & (deaths <= 9), np.nan, deaths)
        return grid(deaths, exposure, bounds, years)

    def causes_of_trouble(self):
        """Words of which a refusal or a warning must use one, to have named the cause."""
        words = []
        if self.suppressed:
            words += ["suppressed", "missing"]
        if self.step > 1:
            words += ["every year", "yearly", "step"]
        if self.step != self.width:
            words += ["equal width"]
        if self.deaths_a_year <= 1000:
            words += ["few deaths", "not plausible"]
        if self.open_age < 90:
            words += ["closed age groups"]
        return words


populations = st.builds(
    Population,
    open_age=st.sampled_from([80, 85, 90, 100, 110]),
    width=st.sampled_from([1, 5]),
    step=st.sampled_from([1, 1, 5]),
    deaths_a_year=st.sampled_from([60, 300, 10_000, 1_000_000]),
    causes=st.integers(1, 3),
    oldest_alive=st.sampled_from([97, 104, 120]),
    suppressed=st.sampled_from([False, False, True]),
    seed=st.integers(0, 1000),
)


def attempt(words, make, *names):
    """The result if it is sound; `None` after a refusal or a warning that names the cause."""
    try:
        result, said = warnings_of(make)
    except mb.MortbridgeError as error:
        assert any(word in str(error) for word in words), error
        return None
    if all(np.isfinite(result[name]).all() for name in names) and not any("not plausible" in s for s in said):
        return result
    assert words and re.search("|".join(words), " ".join(said)), said
    return None


def annuity_of_sheet(sheet):
    q = [sheet["q"].sel(age=65 + k, year=2020 + k).item() for k in range(int(sheet["age"][-1]) - 64)]
    return (np.cumprod([1, *(1 - np.array(q[:-1]))]) / (1 + INTEREST) ** np.arange(len(q))).sum()


@settings(max_examples=40, phases=[Phase.generate])
@given(
    populations,
    st.sampled_from(["lc", "lc", "cbd", "api", "apc", "ensemble", "ensemble"]),
    st.sampled_from([None, "extend", "extend", "kannisto"]),
)
def test_an_awkward_population_gives_numbers_that_agree_or_says_why_not(population, method, closure):
    data, ending = population.data(), {"closure": closure}

    words = population.causes_of_trouble()
    if method == "apc":
        words.append("cohort and period terms")

    def project():
        if method == "ensemble":
            return mb.ensemble(data, 60, paths=200, seed=1)
        return mb.forecast(mb.fit(data, method), 60, paths=200, seed=1)

    attempt(words, lambda: mb.life_table(data, **ending), "e")
    future = attempt(words, project)
    if future is None:
        return
    table = attempt(words, lambda: mb.life_table(future, **ending), "e", "e_quantile")
    if table is not None:
        first = int(table["year"][0])
        surviving = np.exp(-np.cumsum(true_rate(np.arange(65, 130), first)))
        # 1 / m overstates e by up to a year at 80+, and nobody can see the ages at which nobody lives.
        allowed = 1.0 + 40 / np.sqrt(population.deaths_a_year)
        assert table["e"].sel(age=65, year=first) == pytest.approx(0.5 + surviving.sum(), abs=allowed)
    annuity = attempt(
        words, lambda: mb.annuity(future, 65, INTEREST, 2020, **ending), "value", "value_quantile"
    )
    if annuity is None:
        return
    value, bands = annuity["value"].item(), annuity["value_quantile"].values.ravel()
    assert bands[0] - 1e-9 <= value <= bands[-1] + 1e-9
    assert annuity_of_sheet(mb.valuation_table(future, **ending)) == pytest.approx(value, rel=1e-3)
    without_interest = mb.annuity(future, 65, 0.0, 2020, **ending)["value"].item()
    cohort = mb.cohort_life_table(future, 65, 2020, **ending)
    assert cohort["e"][0] == pytest.approx(without_interest - 0.5, abs=0.05)
