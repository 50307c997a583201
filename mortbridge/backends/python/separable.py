"""Maximum likelihood for an age pattern times one trend, by Newton steps on a batch of series."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.likelihood import SeparableFit
from mortbridge.backends.python.likelihood import MOST_HALVINGS, TOLERANCE
from mortbridge.backends.python.newton_steps import RIDGE
from mortbridge.families import Cells

MOST_STEPS = 60


def fit_separable(cells: Cells, by_age: Floats, by_year: Floats) -> SeparableFit:
    """See `LikelihoodEstimators.fit_separable`."""
    age_terms = len(by_age)

    def predictor(theta: Floats) -> Floats:
        return (theta[:, :age_terms] @ by_age)[:, :, None] + (theta[:, age_terms:] @ by_year)[:, None]

    def solve(weight: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """The solution of the normal equations, and twice the gain that it predicts."""
        cross = by_age @ weight @ by_year.T
        of_ages = (by_age * weight.sum(2)[:, None]) @ by_age.T
        of_years = (by_year * weight.sum(1)[:, None]) @ by_year.T
        gram = np.block([[of_ages, cross], [cross.mT, of_years]])
        index = np.arange(gram.shape[1])
        diagonal = gram[:, index, index]
        gram[:, index, index] = np.where(diagonal > 0, diagonal * (1 + RIDGE), 1.0)
        score = np.hstack([residual.sum(2) @ by_age.T, residual.sum(1) @ by_year.T])
        step = np.linalg.solve(gram, score[..., None])[..., 0]
        return step, (step * score).sum(1)

    # Half way to the age's mean rate keeps the logarithm of an empty cell finite.
    mean_rate = (cells.deaths.sum(2) + 1e-3) / np.maximum(cells.at_risk.sum(2), 1e-300)
    weight, observed = cells.as_observed((cells.deaths + cells.at_risk * mean_rate[..., None]) / 2)
    theta, _ = solve(weight, weight * observed)
    converged = np.zeros(len(cells), dtype=bool)
    for _ in range(MOST_STEPS):
        here = cells.predict(predictor(theta))
        step, decrement = solve(*cells.curvature(here.fitted))
        step[converged] = 0.0
        for _ in range(MOST_HALVINGS):
            overshot = (cells.gain_of_change(here, predictor(step)) < 0) & (decrement > TOLERANCE)
            if not overshot.any():
                break
            step[overshot] /= 2
        theta += step
        converged |= decrement < TOLERANCE
        if converged.all():
            break
    return SeparableFit(theta[:, :age_terms], theta[:, age_terms:], converged)
