"""The ensemble's estimates for one population, on plain arrays.

The constants are round numbers, and the errors out of sample change little around them.
"""

from dataclasses import dataclass

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.projection.core.safeguards import holding
from mortbridge.projection.core.safeguards.holding import Held

#: Years back at which a year counts half in the recent trend.
HALF_LIFE = 2.0
#: Years of age: the standard deviation of the kernel that smooths trends and spreads.
BANDWIDTH = 7.0
#: The share of a trend's gap to the long-term one that is left after each year.
PERSISTENCE = 0.9
#: The yearly movement of an age's true log rate about its trend, against which Poisson noise is weighed.
MOVEMENT = 0.03
#: The least standard deviation of the error in a yearly trend.
LEAST_ERROR = 0.005
#: Errors of trend are measured over spans of this many years.
SPAN = 5
#: The long-term improvement tapers to nothing between these ages.
TAPER = (85, 110)
#: A change of this many standard deviations, and of this size in the log rate, is a step and not chance.
PLAIN_STEP, LEAST_STEP = 5.0, 0.03
#: Smooth age profiles that carry the errors of the total, and of a cause.
TOTAL_TERMS, CAUSE_TERMS = 6, 3


@dataclass(frozen=True)
class Setting:
    """What is the same for every population."""

    ages: Floats  # an open group counts as the age whose rate it typically has
    years: np.ndarray
    ahead: int  # steps
    long_term: float | None
    recoded: Bools
    all_causes: bool  # as far as is known
    backend: str

    @property
    def step(self) -> int:
        return year_step(self.years)

    def smoothed(self, values: Floats, weight: Floats, shift: float = 0.0) -> Floats:
        """The weighted mean of `values` over ages near each age less `shift`."""
        kernel = np.exp(
            -0.5 * ((self.ages[:, None] - np.maximum(self.ages - shift, self.ages[0])) / BANDWIDTH) ** 2
        )
        return (values * weight) @ kernel / np.maximum(weight @ kernel, 1e-300)


@dataclass(frozen=True, kw_only=True)
class Series:
    """The total, or the causes: rates from the jump-off on, and what spreads them. Each starts with a row."""

    rate: Floats
    loading: Floats
    scatter: Floats
    level_error: Floats
    runaway: Bools


@dataclass(frozen=True, kw_only=True)
class Trends:
    """One population's total, the causes that split it, and the causes that are held level beside it."""

    total: Series
    causes: Series
    held: np.ndarray
    held_rate: Floats
    total_has_steps: bool


def project(setting: Setting, deaths: Floats, exposure: Floats, used: Bools) -> Trends:
    """The central paths and spreads of the total and of its split. `used` is by age and year."""
    every = np.broadcast_to(used, deaths.shape)
    held = np.full(len(deaths), Held.NO.value, dtype=object)
    held[holding.is_new(deaths, every)] = Held.NEW.value
    held[deaths.sum((1, 2)) == 0] = Held.NO_DEATHS.value
    live = held == Held.NO.value
    own = deaths * live[:, None, None]
    summed = own.sum(0, keepdims=True)
    # Coding moves deaths between causes, so only the total of all of them is free of steps.
    has_steps = not setting.all_causes or _plainly_steps(setting, summed[0], exposure, used)
    total = _series(setting, summed, exposure, used, setting.recoded & has_steps, whole=True)
    parts = _series(setting, own, exposure, used, setting.recoded, whole=False)
    held_rate = np.where(live[:, None], 0.0, holding.recent_rates(deaths, exposure, every))
    return Trends(total=total, causes=parts, held=held, held_rate=held_rate, total_has_steps=has_steps)


def _plainly_steps(setting: Setting, deaths: Floats, exposure: Floats, used: Bools) -> bool:
    """Whether, at some ages, the change into a coding year stands far apart from the other years' changes."""
    known = np.any(used, 0)
    into_coding = np.diff(np.cumsum(setting.recoded)[known]) > 0
    if not into_coding.any() or (~into_coding).sum() < 2:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.diff(np.where(used, np.log((deaths + 0.5) / exposure), np.nan)[:, known]).T
    weight = ~np.isnan(change) * deaths.mean(1)
    change = setting.smoothed(np.nan_to_num(change), weight)
    others = change[~into_coding]
    centre = np.median(others, 0)
    # The median deviation, so that a pandemic among the other years does not hide a step.
    spread = 1.4826 * np.median(np.abs(others - centre), 0)
    return bool(np.any(np.abs(change[into_coding] - centre) > np.maximum(PLAIN_STEP * spread, LEAST_STEP)))


def _series(
    setting: Setting, deaths: Floats, exposure: Floats, used: Bools, recoded: Bools, whole: bool
) -> Series:
    """Rates from the jump-off on, and loadings of their errors, for the total or for the causes."""
    step = setting.step
    with np.errstate(divide="ignore", invalid="ignore"):
        log_rate = np.where(used, np.log((deaths + 0.5) / exposure), np.nan)
    mean = deaths.sum(2) / np.maximum(used.sum(1), 1)
    recent, steady, log_rate = _slopes(setting, log_rate, used, recoded)
    credibility = mean / (mean + 30) * ~np.isnan(steady)
    recent, steady = np.nan_to_num(recent), np.nan_to_num(steady)
    elapsed = step * np.arange(1, max(setting.ahead, 10 // step) + 1)
    now, past = setting.smoothed(recent, credibility), setting.smoothed(steady, credibility)
    if whole:
        carried = np.stack([setting.smoothed(recent, credibility, years) for years in elapsed.tolist()], -1)
        slope = (now[..., None] + past[..., None] + carried) / 3
        taper = np.clip((TAPER[1] - setting.ages) / (TAPER[1] - TAPER[0]), 0, 1)
        final = (past if setting.long_term is None else np.log1p(-setting.long_term * taper))[..., None]
    else:
        slope, final = (now + past)[..., None] / 2, np.zeros(1)
    slope = final + (slope - final) * PERSISTENCE ** (elapsed - (step + 1) / 2)
    change = np.pad(step * slope.cumsum(-1), [(0, 0), (0, 0), (1, 0)])
    runaway = holding.runs_away(change, step) & (mean > 0)
    start, level_error = _jump_off(deaths, exposure, used, step * (now + past) / 2, step, recoded)
    rate = start[..., None] * np.exp(
        np.minimum(change[..., : setting.ahead + 1] * ~runaway[..., None], 100.0)
    )
    expected = slope[..., : max(1, 10 // step)].mean(-1)
    spread, scatter = _spreads(setting, log_rate, deaths, expected, credibility)
    sampling = 1 / np.maximum(start * holding.latest_exposure(np.where(exposure > 0, exposure, np.nan)), 1.0)
    return Series(
        rate=rate,
        loading=spread[:, None] * _profiles(setting.ages, TOTAL_TERMS if whole else CAUSE_TERMS),
        # A year's own noise counts once in the target year, and about half again through the jump-off.
        scatter=np.sqrt(1.5 * np.fmax(scatter, sampling)),
        level_error=level_error,
        runaway=runaway,
    )


def _slopes(setting: Setting, log_rate: Floats, used: Bools, recoded: Bools) -> tuple[Floats, Floats, Floats]:
    """The yearly slopes of the recent years and of all years, and the log rates without coding steps.

    Each age uses the years that it has. One with too few of them has NaN slopes.
    """
    engine = get_backend(setting.backend)
    recent, steady = np.full((2, *log_rate.shape[:-1]), np.nan)
    bridged = log_rate.copy()
    patterns, pattern_of_age = np.unique(used, axis=0, return_inverse=True)
    for number, known in enumerate(patterns):
        regime, ages = np.cumsum(recoded)[known], np.flatnonzero(pattern_of_age.ravel() == number)
        if known.sum() < np.unique(regime).size + 1:
            continue
        years = setting.years[known] - setting.years[known][-1]
        steps = regime[:, None] == np.unique(regime)[:-1]
        cells = np.ix_(np.arange(len(log_rate)), ages, known)
        responses = log_rate[cells].reshape(-1, years.size).T
        design = np.column_stack([years, np.ones(years.size), steps]).astype(float)
        root = 0.5 ** (-years[:, None] / max(HALF_LIFE, setting.step) / 2)
        weighted, plain = engine.regress(design * root, responses * root), engine.regress(design, responses)
        recent[:, ages], steady[:, ages] = weighted[0].reshape(-1, ages.size), plain[0].reshape(-1, ages.size)
        bridged[cells] -= (steps @ plain[2:]).T.reshape(len(log_rate), ages.size, -1)
    return recent, steady, bridged


def _jump_off(
    deaths: Floats, exposure: Floats, used: Bools, slope: Floats, step: int, recoded: Bools
) -> tuple[Floats, Floats]:
    """The last year's rates, by a Kalman filter that smooths the Poisson noise; and their common error.

    What all ages did together in a year is filtered first. Large counts give back the observed rates.
    """
    exposed = np.where(used, exposure, 0.0)
    level = np.log((deaths.sum(2) + 1e-9) / np.maximum(exposed.sum(1), 1e-300))
    variance = np.full(level.shape, 1.0)
    common_variance = np.ones(len(deaths))
    for t in range(deaths.shape[2]):
        common_variance += step * MOVEMENT**2 + recoded[t]
        level, variance = level + slope, variance + step * MOVEMENT**2 + recoded[t]
        expected = np.exp(level) * exposed[:, t]
        weight = 1 / (1 + variance * expected)
        common = ((weight * deaths[..., t]).sum(1) + 0.5) / ((weight * expected).sum(1) + 0.5)
        noise = 1 / np.maximum(np.maximum(deaths[..., t].sum(1), expected.sum(1)), 1e-9)
        # A move that chance cannot explain, as in an epidemic, is taken whole.
        common_variance = np.where(np.log(common) ** 2 > 9 * (common_variance + noise), 1.0, common_variance)
        gain = common_variance / (common_variance + noise)
        common, common_variance = 1 + gain * (common - 1), (1 - gain) * common_variance
        level, expected = level + np.log(common)[:, None], expected * common[:, None]
        # A gamma prior of this variance, updated by the Poisson count, is the filter's step at any count.
        level += np.log((1 / variance + deaths[..., t]) / (1 / variance + expected))
        variance = 1 / (1 / variance + deaths[..., t])
    rate = np.where(np.any(used, 1), np.where(deaths.sum(2) > 0, np.exp(level), 0.0), np.nan)
    # Movement after the last year with data is part of the paths' spread, and no error of the level.
    unseen = np.argmax(np.any(used, 0)[::-1])
    return rate, np.sqrt(np.clip(common_variance - unseen * step * MOVEMENT**2, 0, 1))


def _spreads(
    setting: Setting, log_rate: Floats, deaths: Floats, slope: Floats, credibility: Floats
) -> tuple[Floats, Floats]:
    """How far the log rate strayed from the projected trend over `SPAN` years, and its year's own noise."""
    lag = min(max(1, SPAN // setting.step), log_rate.shape[2] - 1)
    noise, years = 1 / (deaths + 0.5), lag * setting.step
    strayed = (log_rate[..., lag:] - log_rate[..., :-lag] - years * slope[..., None]) ** 2
    variance = (
        setting.smoothed(_mean(strayed - noise[..., lag:] - noise[..., :-lag]), credibility)
        * (SPAN / years) ** 1.5
    )
    return np.sqrt(np.maximum(variance, 0) + (SPAN * LEAST_ERROR) ** 2), _mean(np.diff(log_rate, 2) ** 2) / 6


def _mean(values: Floats) -> Floats:
    return np.nansum(values, -1) / np.maximum((~np.isnan(values)).sum(-1), 1)


def _profiles(ages: np.ndarray, terms: int) -> Floats:
    """Loadings whose squares sum to 1 at each age: half on a term common to all, half on local bumps."""
    centres = np.linspace(ages[0], ages[-1], terms - 1)
    bumps = np.exp(-0.5 * ((ages - centres[:, None]) / max(centres[1] - centres[0], 1)) ** 2 / 0.5)
    return np.vstack([np.ones(ages.size), bumps / np.sqrt((bumps**2).sum(0))]) / np.sqrt(2)
