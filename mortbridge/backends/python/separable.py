"""Maximum likelihood for an age pattern times one trend, by Newton steps on a batch of series."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.likelihood import SeparableFit
from mortbridge.backends.python.likelihood import MOST_HALVINGS, TOLERANCE
from mortbridge.backends.python.newton_steps import with_ridge
from mortbridge.backends.structure import diagonals
from mortbridge.families import Cells

MOST_STEPS = 60


def fit_separable(cells: Cells, by_age: Floats, by_year: Floats) -> SeparableFit:
    """See `LikelihoodEstimators.fit_separable`."""
    age_terms = len(by_age)
    has_level_for_each_age = np.array_equal(by_age, np.eye(age_terms))

    def predictor(theta: Floats) -> Floats:
        return (theta[:, :age_terms] @ by_age)[:, :, None] + (theta[:, age_terms:] @ by_year)[:, None]

    def solve(weight: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """The solution of the normal equations, and twice the gain that it predicts."""
        score = np.hstack([_over_years(residual) @ by_age.T, _over_ages(residual) @ by_year.T])
        if has_level_for_each_age:
            step = _solve_with_levels_eliminated(weight, by_year, score)
        else:
            step = _solve_together(weight, by_age, by_year, score)
        return step, (step * score).sum(1)

    # Half way to the age's mean rate keeps the logarithm of an empty cell finite.
    mean_rate = (_over_years(cells.deaths) + 1e-3) / np.maximum(_over_years(cells.at_risk), 1e-300)
    weight, observed = cells.as_observed((cells.deaths + cells.at_risk * mean_rate[..., None]) / 2)
    theta, _ = solve(weight, weight * observed)
    converged = np.zeros(len(cells), dtype=bool)
    going = np.arange(len(cells))
    for _ in range(MOST_STEPS):
        here = cells.predict(predictor(theta[going]))
        step, decrement = solve(*cells.curvature(here.fitted))
        arrived = decrement < TOLERANCE
        for _ in range(0 if arrived.all() else MOST_HALVINGS):
            overshot = (cells.gain_of_change(here, predictor(step)) < 0) & ~arrived
            if not overshot.any():
                break
            step[overshot] /= 2
        theta[going] += step
        converged[going] = arrived
        if arrived.all():
            break
        if arrived.any():
            going, cells = going[~arrived], cells.take(~arrived)
    return SeparableFit(theta[:, :age_terms], theta[:, age_terms:], converged)


def _solve_together(weight: Floats, by_age: Floats, by_year: Floats, score: Floats) -> Floats:
    cross = by_age @ weight @ by_year.T
    of_ages, of_years = _gram(by_age, _over_years(weight)), _gram(by_year, _over_ages(weight))
    return np.linalg.solve(np.block([[of_ages, cross], [cross.mT, of_years]]), score[..., None])[..., 0]


def _solve_with_levels_eliminated(weight: Floats, by_year: Floats, score: Floats) -> Floats:
    """The same where each age has its own level, so that the block of the ages is diagonal."""
    of_ages = with_ridge(_over_years(weight))[..., None]
    age_score, year_score = np.split(score[..., None], [weight.shape[1]], axis=1)
    cross = weight @ by_year.T
    scaled = cross / of_ages
    reduced = _gram(by_year, _over_ages(weight)) - cross.mT @ scaled
    trend = np.linalg.solve(reduced, year_score - scaled.mT @ age_score)
    levels = age_score / of_ages - scaled @ trend
    return np.concatenate([levels, trend], axis=1, dtype=float)[..., 0]


def _gram(functions: Floats, weight: Floats) -> Floats:
    gram = (functions * weight[:, None]) @ functions.T
    diagonals(gram)[...] = with_ridge(diagonals(gram))
    return gram


# On axes this short, a matrix product is several times as fast as `sum`.
def _over_years(cells: Floats) -> Floats:
    return cells @ np.ones(cells.shape[2])


def _over_ages(cells: Floats) -> Floats:
    return np.ones(cells.shape[1]) @ cells
