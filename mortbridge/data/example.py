"""A simulated population with a known truth. It describes no real country."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.mortality_data import MortalityData
from mortbridge.execution import resolve_seed, stream
from mortbridge.results import Result
from mortbridge.results.labels import variable

AGES = np.arange(101)
YEARS = np.arange(1980, 2020)
SEXES = ("female", "male")
KNOTS = (0, 2, 12, 22, 42, 62, 82, 100)
NOTE = "These data are simulated and describe no real population."


@dataclass(frozen=True)
class Cause:
    """Male log rates at `KNOTS` follow Boumezoued et al. (2019), Table 12; the rest is invented."""

    log_rate: tuple[float, ...]
    female_gap: float
    trend: float  # yearly change in the log rate, averaged over ages
    volatility: float
    peak_age: float  # where the trend is strongest
    cohort_size: float = 0.0


CAUSES = {
    "Cardiovascular": Cause(
        (-9.0, -11.3, -11.8, -10.0, -7.6, -5.6, -3.7, -1.7),
        female_gap=-0.5,
        trend=-0.028,
        volatility=0.006,
        peak_age=72,
        cohort_size=0.05,
    ),
    "Cerebrovascular": Cause(
        (-10.3, -12.6, -12.9, -12.0, -9.6, -7.6, -5.3, -3.6),
        female_gap=-0.1,
        trend=-0.024,
        volatility=0.009,
        peak_age=80,
    ),
    "Smoking-related cancer": Cause(
        (-14.7, -16.0, -15.2, -13.2, -9.4, -6.4, -5.2, -5.3),
        female_gap=-0.5,
        trend=-0.014,
        volatility=0.007,
        peak_age=50,
        cohort_size=0.15,
    ),
    "Other cancer": Cause(
        (-10.3, -10.4, -10.5, -9.8, -8.1, -5.8, -4.3, -3.3),
        female_gap=-0.2,
        trend=-0.009,
        volatility=0.005,
        peak_age=45,
    ),
    "Dementia": Cause(
        (-12.6, -13.4, -14.6, -14.5, -12.9, -9.1, -5.0, -2.9),
        female_gap=0.0,
        trend=0.012,
        volatility=0.010,
        peak_age=90,
    ),
    "Diabetes": Cause(
        (-10.2, -13.8, -13.3, -11.3, -8.7, -6.9, -5.3, -3.6),
        female_gap=-0.3,
        trend=-0.003,
        volatility=0.010,
        peak_age=75,
    ),
    "Respiratory": Cause(
        (-8.6, -10.8, -11.6, -10.9, -9.5, -6.9, -4.6, -2.8),
        female_gap=-0.3,
        trend=-0.010,
        volatility=0.012,
        peak_age=75,
    ),
    "External": Cause(
        (-7.7, -8.8, -9.2, -6.8, -6.8, -6.8, -6.0, -4.4),
        female_gap=-0.9,
        trend=-0.005,
        volatility=0.012,
        peak_age=15,
    ),
    "Other": Cause(
        (-5.1, -9.3, -10.2, -9.3, -7.8, -6.5, -5.0, -3.3),
        female_gap=-0.2,
        trend=-0.008,
        volatility=0.007,
        peak_age=20,
    ),
}

#: Cardiovascular improvement slows to this yearly change after this year.
TREND_BREAK = ("Cardiovascular", 2008, -0.006)
#: From this year, this share of the first cause's deaths is coded to the second.
CODING_BREAK = ("Respiratory", "Other", 1999, 0.2)
#: A cause with no deaths before this year.
NEW_CAUSE = ("New infection", 2017)


def example(seed: int = 0) -> MortalityData:
    """A simulated population: both sexes, ages 0 to 100+, 1980-2019 and ten causes.

    It has a trend break, a coding break, cohort effects and a new cause. `example_truth` gives them.
    The levels of male mortality follow Boumezoued et al. (2019, Table 12).

    Returns:
        `deaths` by sex, cause, age and year, and `exposure` by sex, age and year.

    Examples:
        >>> data = mb.example()  # simulated
        >>> data.simulated, len(data.causes)
        (True, 10)
    """
    truth = example_truth(seed)
    expected = truth["rate"] * truth["exposure"]
    deaths = stream(truth.dataset.attrs["seed"], "example deaths").poisson(expected.values).astype(float)
    dataset = xr.Dataset({"deaths": expected.copy(data=deaths), "exposure": truth["exposure"]})
    return MortalityData.build(dataset, [NOTE], source="the example", simulated=True)


def example_truth(seed: int = 0) -> Result:
    """The parameters, breaks and true rates from which `example(seed)` draws its deaths.

    Returns:
        The true `rate`, the `uncoded_rate` without the coding break, and the `exposure`; the parameters
            `alpha`, `beta`, `kappa` and `gamma`; each cause's `break_year`; and the `coding_year` and
            `coding_ratio`.

    Examples:
        >>> truth = mb.example_truth()  # simulated
        >>> truth["break_year"].sel(cause="Cardiovascular").item()
        2008.0
    """
    seed = resolve_seed(seed)
    cohorts = np.arange(YEARS[0] - AGES[-1], YEARS[-1] + 1)
    names = [*CAUSES, NEW_CAUSE[0]]
    drawn = [[_parameters(name, sex, cohorts, seed) for name in names] for sex in SEXES]
    alpha, beta, kappa, gamma = (np.array([[cause[i] for cause in sex] for sex in drawn]) for i in range(4))
    born = YEARS - AGES[:, None] - cohorts[0]
    rate = np.exp(alpha[..., None] + beta[..., None] * kappa[..., None, :] + gamma[..., born])
    rate[:, -1, :, NEW_CAUSE[1] > YEARS] = 0.0
    uncoded = rate.copy()
    donor, receiver, year, share = CODING_BREAK
    moved = np.where(year <= YEARS, share * rate[:, names.index(donor)], 0.0)
    rate[:, names.index(donor)] -= moved
    rate[:, names.index(receiver)] += moved
    total = rate.sum(axis=1)
    exposure = 1.2e6 * np.exp(0.005 * (YEARS - AGES[:, None] - 1950) - total.cumsum(axis=1) + total / 2)
    exposure[:, -1] /= total[:, -1]
    grid = ("sex", "cause", "age", "year")
    trend_break = [TREND_BREAK[1] if name == TREND_BREAK[0] else np.nan for name in names]
    dataset = xr.Dataset(
        {
            "rate": variable(grid, rate, "true rate, as coded", "per person-year"),
            "uncoded_rate": variable(grid, uncoded, "true rate without the coding break", "per person-year"),
            "exposure": variable(("sex", "age", "year"), exposure.round(2), "exposure", "person-years"),
            "alpha": variable(grid[:3], alpha, "log rate where kappa and gamma are 0"),
            "beta": variable(grid[:3], beta, "response of each age to kappa"),
            "kappa": variable(("sex", "cause", "year"), kappa, "period index"),
            "gamma": variable(("sex", "cause", "cohort"), gamma, "cohort effect on the log rate"),
            "break_year": variable(["cause"], trend_break, "year of the kink in kappa", "year"),
            "coding_year": variable(
                [], year, f"first year in which {donor} loses deaths to {receiver}", "year"
            ),
            "coding_ratio": variable([], 1 - share, f"{donor} rate after the coding break over before"),
        },
        {
            "sex": np.array(SEXES, dtype=object),
            "cause": np.array(names, dtype=object),
            "age": AGES,
            "width": ("age", np.append(np.ones(AGES.size - 1), np.inf)),
            "year": YEARS,
            "cohort": cohorts,
        },
        {"source": "the example", "simulated": 1},
    )
    return Result.derive(None, dataset, [NOTE], seed=seed)


def _parameters(name: str, sex: str, cohorts: np.ndarray, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    from scipy.interpolate import PchipInterpolator

    new = Cause(
        (-13.0, -15.0, -15.0, -13.5, -11.3, -9.0, -6.8, -5.0),
        female_gap=-0.4,
        trend=0.0,
        volatility=0.0,
        peak_age=80,
    )
    cause = CAUSES.get(name, new)
    alpha = PchipInterpolator(KNOTS, cause.log_rate)(AGES)
    if sex == "female":
        alpha += cause.female_gap
    beta = 1 + np.exp(-(((AGES - cause.peak_age) / 25) ** 2))
    trend = np.full(YEARS.size - 1, cause.trend)
    if name == TREND_BREAK[0]:
        trend[YEARS[1:] > TREND_BREAK[1]] = TREND_BREAK[2]
    # Part of each year's shock, such as a hard winter, is shared by all causes and both sexes.
    shared, own = (stream(seed, *key).standard_normal(trend.size) for key in (["shared"], [name, sex]))
    kappa = np.append(0, np.cumsum(trend + cause.volatility * (0.6 * shared + 0.8 * own))) * AGES.size
    gamma = cause.cohort_size * np.exp(-(((cohorts - 1935) / 30) ** 2)) * np.cos((cohorts - 1925) / 5)
    return alpha, beta / beta.sum(), kappa - kappa[YEARS >= 1999].mean(), gamma - gamma.mean()
