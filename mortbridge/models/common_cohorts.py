"""Screening and identifying the common cohort effect model (Cairns, 2023), for one population's causes."""

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters, cohort_sums, on_cells
from mortbridge.errors import DataError
from mortbridge.models.constraints import Constrained, constrain
from mortbridge.models.screening import Screen, screen
from mortbridge.models.specification import Specification

#: Each common effect is orthogonal to polynomials in the cohort up to this degree.
DEGREE = 3


def screen_jointly(spec: Specification, deaths: Floats, used: Bools, extinct: Bools) -> Screen:
    """Screen each cause's own terms. A cohort is left out only if it has no deaths from any cause."""
    counted = used & ~extinct[:, :, None]
    none = (cohort_sums(np.any(counted, 0)) > 0) & (cohort_sums((deaths * counted).sum(0)) == 0)
    empty = on_cells(none, spec.structure.ages) & ~extinct[:, :, None]
    own = screen(spec.structure.without_cohorts(), deaths, used & ~empty, extinct)
    return own._replace(empty=own.empty | empty)


def sharing(deaths: Floats, used: Bools) -> Bools:
    """The causes with deaths in at least half of the ages, of the years and of the cohorts.

    Any other, such as COVID-19, would bend a common effect to its own empty cells without bound.
    """
    enough = np.any(used, (1, 2))
    for margin in (lambda cells: cells.sum(2), lambda cells: cells.sum(1), cohort_sums):
        enough &= 2 * (margin(deaths) > 0).sum(1) >= (margin(used) > 0).sum(1)
    return enough


def constrain_jointly(spec: Specification, p: Parameters, kept: Bools) -> Constrained:
    """Move each gamma's polynomial part into the cause's own terms, and constrain those.

    The count of parameters is the joint one, repeated for each cause.
    """
    plain, cohorts = spec.structure.without_cohorts(), cohort_sums(np.any(kept, 0)) > 0
    index = np.flatnonzero(cohorts)
    powers = np.vander((np.arange(cohorts.size) - cohorts.size / 2) / cohorts.size, DEGREE + 1)
    trend = (powers @ np.linalg.lstsq(powers[index], p.gamma[:, index].T, rcond=None)[0]).T
    own = p._replace(gamma=p.gamma[:, :0])
    gram = plain.gram(own.take(slice(1)), np.ones(kept.shape[1:]))
    by_age, rest = plain.score(own, np.array(on_cells(trend, plain.ages)))
    scale = 1 / np.sqrt(np.diag(gram) + (np.diag(gram) == 0))
    score = np.hstack([by_age.reshape(len(rest), -1), rest]) * scale
    absorbed = np.linalg.lstsq(gram * scale * scale[:, None], score.T, rcond=1e-10)[0].T * scale
    found = constrain(
        spec.without_cohorts(),
        plain.unflatten(plain.flatten(own) + absorbed, p.beta),
        kept,
    )
    some = np.any(kept, (1, 2))
    gamma = np.where(cohorts & some[:, None], p.gamma - trend, np.nan)
    sharers = int(np.any(p.gamma != 0, 1).sum())
    effects = min(spec.effects, sharers)
    joint = found.npar.sum() + effects * (max(index.size - DEGREE - 1, 0) + sharers - effects)
    return Constrained(found.parameters._replace(gamma=gamma), np.full(len(kept), joint), found.loose)


def factorise(spec: Specification, gamma: Floats) -> tuple[Floats, Floats]:
    """Chi (effect, cohort) and delta (cause, effect), whose product is `gamma`.

    Without named anchors, the first causes that share the effects serve as anchors. If fewer causes share
    them than there are effects, the effects that are left over are NaN.
    """
    causes, cohorts = ~np.isnan(gamma).all(1), ~np.isnan(gamma).all(0)
    anchors = list(
        np.flatnonzero(np.nansum(np.abs(gamma), 1))[: spec.effects] if spec.anchors is None else spec.anchors
    )
    chi, delta = np.full((spec.effects, cohorts.size), np.nan), np.full((causes.size, spec.effects), np.nan)
    effects = len(anchors)
    if not causes.any() or not effects:
        return chi, delta
    basis = np.nan_to_num(gamma[anchors][:, cohorts])
    if np.linalg.matrix_rank(basis) < effects:
        raise DataError(
            f"The anchor causes do not have {spec.effects} distinct cohort effects. "
            "Use fewer effects, or name as anchors causes that have deaths at most ages and in most years."
        )
    if spec.anchors is None:
        axes, triangle = np.linalg.qr(basis.T)
        basis = axes.T * np.sign(np.diag(triangle))[:, None]
    chi[:effects, cohorts] = basis
    delta[causes, :effects] = np.linalg.lstsq(basis.T, gamma[causes][:, cohorts].T, rcond=None)[0].T
    delta[anchors, :effects] = np.tril(delta[anchors, :effects]) if spec.anchors is None else np.eye(effects)
    return chi, delta
