"""Parameters for the ages that have too few deaths to help estimate a trend."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends.structure import Parameters
from mortbridge.families import Cells
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.screening import Screen


def interpolated(values: Floats) -> Floats:
    """`values` with NaN along the last axis filled in linearly, level past the ends, and 0 if all are NaN."""
    filled = values.reshape(-1, values.shape[-1]).copy() if values.size else values
    for i in np.flatnonzero(np.isnan(filled).any(-1)):
        known = np.flatnonzero(~np.isnan(filled[i]))
        filled[i] = np.interp(np.arange(filled.shape[1]), known, filled[i, known]) if known.size else 0.0
    return filled.reshape(values.shape)


def borrow(spec: Specification, p: Parameters, screen: Screen, cells: Cells) -> None:
    """Give each thin age, in place, the nearest other age's beta and trend, and the level of its deaths.

    A series with only thin ages has no trend: its kappa and gamma are zero.
    """
    structure = spec.structure
    series = np.flatnonzero(np.any(screen.thin, 1))
    if not series.size:
        return
    own, thin, donors = p.take(series), screen.thin[series], np.any(screen.kept[series], 2)
    distance = np.abs(np.subtract.outer(spec.ages, spec.ages))
    nearest = np.where(donors[:, None], distance, np.inf).argmin(2)
    alone = ~np.any(donors, 1)
    for k in np.flatnonzero(structure.free):
        lent = np.where(alone[:, None], 1.0, np.take_along_axis(own.beta[:, k], nearest, 1))
        own.beta[:, k] = np.where(thin, lent, own.beta[:, k])
    own.kappa[alone], own.gamma[alone] = 0.0, 0.0
    if len(structure.by_year):
        lent = np.take_along_axis(own.alpha, nearest[:, None], 2)
        lent[:, 0], lent[alone] = 0.0, 0.0
        own.alpha[...] = np.where(thin[:, None], lent, own.alpha)
        shape = structure.log_rate(bridged(own))[thin]
        own.alpha[:, 0][thin] = cells.take(series).only(~screen.empty[series]).take(thin).level(shape)
    p.put(series, own)


def bridged(p: Parameters) -> Parameters:
    """`p` with the kappas and gammas that only thin ages would inform filled in from their neighbours."""
    return p._replace(kappa=interpolated(p.kappa), gamma=interpolated(p.gamma))
