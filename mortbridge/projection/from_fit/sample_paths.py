"""What a bootstrap adds to a forecast's paths."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.axes import last_known
from mortbridge.backends import Backend, get_backend
from mortbridge.backends.structure import Parameters
from mortbridge.models.estimation.thin_ages import interpolated
from mortbridge.projection.core.paths import Samples
from mortbridge.projection.from_fit.plan import FittedPopulation, Resampled, continued


def sample_shifts(
    population: FittedPopulation, resampled: Resampled, kinks: Bools, moving: Bools, from_observed: Bools
) -> Samples:
    """How each bootstrap sample's projected log rates differ from those of the fit that was resampled.

    The difference in each index is continued at its own mean step, which is exact for a random walk.
    """
    grid = population.grid
    engine = get_backend(grid.backend)
    structure = resampled.structure
    last_and_next = continued(structure, grid.step, 1).by_year[:, -2:]

    def log_rates(parameters: Parameters) -> Floats:
        """In the last year and the next, without the cohort term."""
        kappa = _straight_on(engine, parameters.kappa, kinks[:, None], grid.recoded, 1)[..., -2:]
        return parameters.alpha.mT @ last_and_next + parameters.beta.mT @ kappa

    def living_cohorts(gamma: Floats) -> Floats:
        no_kinks = np.zeros(gamma.shape[-1], dtype=bool)
        return _straight_on(engine, gamma, no_kinks, None, grid.future.size)[..., grid.years.size - 1 :]

    converged = resampled.converged[..., None]
    gap = np.nan_to_num(log_rates(resampled.samples) - log_rates(resampled.original))
    gap *= (converged & moving)[..., None]
    for target in population.plan.targets:
        gap[:, target.cause, :, 1] = gap[:, target.cause, :, 0]
    level = gap[..., 0] * ~from_observed
    slope = gap[..., 1] - gap[..., 0]
    gamma = None
    if structure.cohort is not None:
        gamma = (
            living_cohorts(resampled.samples.gamma) - living_cohorts(resampled.original.gamma)
        ) * converged
        at_jump_off = gamma[..., structure.ages - 1 :: -1] * structure.cohort
        level = level - at_jump_off * (from_observed & moving)
        gamma = np.moveaxis(gamma, 0, -1)
    return Samples(level=np.moveaxis(level, 0, -1), slope=np.moveaxis(slope, 0, -1), gamma=gamma)


def _straight_on(engine: Backend, index: Floats, kinks: Bools, recoded: Bools | None, ahead: int) -> Floats:
    """`index` with its gaps bridged, and continued for `ahead` steps at its mean step since the last kink."""
    drift = engine.fit_walks(index, kinks, recoded).drift[..., None]
    beyond = np.maximum(np.arange(index.shape[-1] + ahead) - last_known(index)[..., -1:], 0)
    padding = [(0, 0)] * (index.ndim - 1) + [(0, ahead)]
    return np.pad(interpolated(index), padding, mode="edge") + drift * beyond
