"""What a bootstrap adds to a forecast's paths."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters
from mortbridge.models.batches import Rows
from mortbridge.models.thin_ages import interpolated
from mortbridge.projection.plan import Plan
from mortbridge.projection.steps import last_known, segment_means, steps_of


def sample_rows(plan: Plan, own: Rows, kinks: Bools, moving: Bools, observed: Bools) -> Rows:
    """How each bootstrap sample's projected log rates differ from those of the fit that was resampled.

    The difference in each index is continued at its own mean step, which is exact for a random walk.
    """
    structure, known = plan.structure, plan.years.size

    def line(index: Floats, breaks: Bools, recoded: Bools | None, ahead: int) -> Floats:
        drift, last = segment_means(steps_of(index, recoded), breaks)[..., -1:], last_known(index)[..., -1:]
        beyond = np.maximum(np.arange(index.shape[-1] + ahead) - last, 0)
        return (
            np.pad(interpolated(index), [(0, 0)] * (index.ndim - 1) + [(0, ahead)], mode="edge")
            + drift * beyond
        )

    def parts(prefix: str) -> tuple[Floats, Floats | None]:
        alpha, beta, kappa, gamma = (own[prefix + name] for name in Parameters._fields)
        years = plan.extended(1).by_year[:, -2:]
        ends = alpha.mT @ years + beta.mT @ line(kappa, kinks[:, None], plan.recoded, 1)[..., -2:]
        if not gamma.size:
            return ends, None
        return ends, line(gamma, np.zeros(gamma.shape[-1], dtype=bool), None, plan.ahead)[..., known - 1 :]

    (ends, gamma), (sample_ends, sample_gamma) = parts("resampled_"), parts("sample_")
    usable = own["sample_converged"][..., None] & moving
    gap = np.nan_to_num(sample_ends - ends) * usable[..., None]
    for aim in plan.aims:
        gap[:, aim.cause, :, 1] = gap[:, aim.cause, :, 0]
    rows = {"sample_level": gap[..., 0] * ~observed, "sample_slope": gap[..., 1] - gap[..., 0]}
    if gamma is not None and sample_gamma is not None and structure.cohort is not None:
        rows["sample_gamma"] = (sample_gamma - gamma) * own["sample_converged"][..., None]
        at_jump_off = rows["sample_gamma"][..., structure.ages - 1 :: -1] * structure.cohort
        rows["sample_level"] = rows["sample_level"] - at_jump_off * (observed & moving)
    return {name: np.moveaxis(values, 0, -1) for name, values in rows.items()}
