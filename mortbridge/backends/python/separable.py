"""Poisson maximum likelihood for an age pattern times one trend, by Newton steps on a batch of series."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.poisson import SeparableFit
from mortbridge.backends.python.newton import RIDGE
from mortbridge.backends.python.poisson import MOST_HALVINGS, TOLERANCE

MOST_STEPS = 60


def fit_separable(deaths: Floats, exposure: Floats, by_age: Floats, by_year: Floats) -> SeparableFit:
    """See `PoissonEstimators.fit_separable`."""
    age_terms = len(by_age)

    def log_rate(theta: Floats) -> Floats:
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
    exposed = np.where(exposure > 0, exposure, 1.0)
    mean_rate = (deaths.sum(2) + 1e-3) / np.maximum(exposure.sum(2), 1e-300)
    guess = (deaths + exposure * mean_rate[..., None]) / 2
    theta, _ = solve(guess, guess * np.log(np.where(guess > 0, guess, 1.0) / exposed))
    converged = np.zeros(len(deaths), dtype=bool)
    for _ in range(MOST_STEPS):
        fitted = exposure * np.exp(np.minimum(log_rate(theta), 300.0))
        step, decrement = solve(fitted, deaths - fitted)
        step[converged] = 0.0
        for _ in range(MOST_HALVINGS):
            change = log_rate(step)
            gain = (deaths * change - fitted * np.expm1(np.minimum(change, 100.0))).sum((1, 2))
            overshot = (gain < 0) & (decrement > TOLERANCE)
            if not overshot.any():
                break
            step[overshot] /= 2
        theta += step
        converged |= decrement < TOLERANCE
        if converged.all():
            break
    return SeparableFit(theta[:, :age_terms], theta[:, age_terms:], converged)
