"""How period and cohort indices continue: a random walk with drift, or ARIMA or VAR(1) on top of it."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mortbridge.arrays import Bools, Floats, Ints
from mortbridge.axes import last_known
from mortbridge.backends import Backend
from mortbridge.backends.contracts.series import Arma
from mortbridge.backends.steps import Steps, steps_of
from mortbridge.models.estimation.thin_ages import interpolated
from mortbridge.projection.from_fit.orders import RANDOM_WALK, Rule

#: An autoregression needs this many values more than it has coefficients.
SPARE_VALUES = 5
#: The most that an automatic choice of p and q adds up to.
MOST_COEFFICIENTS = 2
FEWEST_STEPS_TO_CHOOSE = 1 + MOST_COEFFICIENTS + SPARE_VALUES


class Trend(NamedTuple):
    """The indices of one population, by cause and term. Time is counted in columns of the data."""

    path: Floats  # cause, term, time: the index with gaps bridged, then its central projection
    drift: Floats
    sigma: Floats
    drift_se: Floats
    correlation: Floats  # cause x term, cause x term
    shocks: Floats  # cause, term, time: the past shocks, scaled to unit length
    response: Floats  # cause, term, shocked term, lag: of the index to a unit shock
    lead: Ints  # cause: columns between its last estimate and the end of the data
    fell_back: Bools  # cause: whether a random walk stands in for the rule
    followed: np.ndarray  # cause, term: the model that the index follows, in words; empty if it has no steps


def continue_indices(
    engine: Backend,
    index: Floats,
    *,
    kinks: Bools,
    recoded: Bools | None,
    rules: Sequence[Rule],
    ahead: int,
    lags: int,
) -> Trend:
    """Estimate and project `index` (cause, term, time), given each cause's `kinks` and each term's rule.

    Drift is the mean step since the last kink. Sigma and the correlations come from all steps, each about
    its own segment's mean, with divisor n - 1. An index that is NaN throughout stays at 0.
    """
    causes, terms, known = index.shape
    steps = steps_of(index, recoded)
    last = last_known(index)[..., -1]
    walks = engine.fit_walks(index, kinks[:, None], recoded)
    means = walks.means
    drift = walks.drift.copy()
    residuals = walks.residuals.copy()
    count = walks.steps.copy()
    start = np.nan_to_num(np.take_along_axis(index, last[..., None], -1))
    time = np.arange(known + ahead)
    path = start + drift[..., None] * (time - last[..., None])
    response = np.broadcast_to(np.eye(terms)[:, :, None], (causes, terms, terms, lags)).copy()
    fell_back = np.zeros(causes, dtype=bool)
    followed = np.full((causes, terms), "", dtype=object)
    followed[count > 0] = str(RANDOM_WALK)
    has_drift = np.ones((causes, terms), dtype=bool)
    is_vector = any(rule.vector for rule in rules)
    groups = (
        [slice(0, terms)] if is_vector else [slice(k, k + 1) for k in range(terms) if rules[k] != RANDOM_WALK]
    )
    single_steps = np.where(steps.span == 1, steps.change, np.nan)
    # Earlier segments are moved to the last one's mean, so that one stationary model fits them all.
    levelled = _about_zero(single_steps - means) + drift[..., None]
    bridged = _bridged(steps)
    for j, k in product(np.flatnonzero(np.any(count, -1)), groups):
        rule, end = rules[k.start], int(last[j, k].min()) + 1
        if rule.automatic:
            rule = _chosen(engine, index[j, k.start, :end], levelled[j, k.start, :end], kinks[j].any())
            if rule == RANDOM_WALK:
                continue
        by_differences = [
            index[j, k],
            (levelled if rule.constant else single_steps)[j, k],
            np.diff(bridged[j, k], prepend=np.nan),
        ]
        values = by_differences[rule.differences][:, :end]
        found = (_vector if rule.vector else _single)(engine, values, rule, time.size - end, lags)
        if found is None:
            fell_back[j] |= bool(count[j, k].any())
            continue
        followed[j, k] = str(rule)
        has_drift[j, k] = rule.has_drift
        count[j, k] = (~np.isnan(found.residuals)).sum(-1)
        residuals[j, k] = np.pad(np.nan_to_num(found.residuals), [(0, 0), (0, known - end)])
        forecast, weights = found.forecast, found.weights
        drift[j, k] = found.mean if rule.has_drift else 0.0
        if rule.differences == 2:
            last_step = interpolated(bridged[j, k])[:, -1:]
            forecast, weights = last_step + forecast.cumsum(-1), weights.cumsum(-1)
            drift[j, k] = forecast[:, -1]
        if rule.differences:
            forecast, weights = index[j, k, end - 1 : end] + forecast.cumsum(-1), weights.cumsum(-1)
        path[j, k, end:] = forecast
        response[j, k, k] = weights
    past = time[:known] <= last[..., None]
    path[..., :known] = np.where(past, interpolated(index), path[..., :known])
    shocks = engine.spread_of_shocks(residuals.reshape(-1, known), count.ravel() - 1)
    sigma = shocks.sigma.reshape(causes, terms)
    persistence = np.abs(np.diagonal(response[..., -1], axis1=1, axis2=2)) * has_drift
    drift_se = sigma * persistence / np.sqrt(np.maximum(walks.since_break, 1))
    lead = np.where(last.max(-1, initial=-1) < 0, 0, known - 1 - last.max(-1, initial=-1))
    return Trend(
        path=path,
        drift=drift,
        sigma=sigma,
        drift_se=drift_se,
        correlation=shocks.correlation,
        shocks=shocks.unit.reshape(index.shape),
        response=response,
        lead=lead,
        fell_back=fell_back,
        followed=followed,
    )


def _about_zero(deviations: Floats) -> Floats:
    """The single steps' deviations from the drift, less their mean.

    That mean is 0 unless some years are missing. The change across those is part of the drift, and an
    autoregression of the single steps would otherwise lose it.
    """
    count = np.count_nonzero(~np.isnan(deviations), axis=-1, keepdims=True)
    return deviations - np.nansum(deviations, -1, keepdims=True) / np.maximum(count, 1)


def _bridged(steps: Steps) -> Floats:
    """Each column's step, with the change across missing years spread evenly over them; NaN for none."""
    columns = np.arange(steps.span.shape[-1])
    ends = columns[-1] - last_known(np.where(steps.known, 0.0, np.nan)[..., ::-1])[..., ::-1]
    ends = np.minimum(ends, columns[-1])
    change, span = (np.take_along_axis(part, ends, -1) for part in steps)
    return np.where(ends - columns < span, change / np.maximum(span, 1), np.nan)


def _chosen(engine: Backend, index: Floats, steps: Floats, has_break: bool) -> Rule:
    """The order of one index, after Hyndman and Khandakar (2008): a test of a unit root, and then the AICc.

    An index with a break in its drift is differenced. One that is too short for a choice is a random walk.
    """
    if np.count_nonzero(~np.isnan(steps)) < FEWEST_STEPS_TO_CHOOSE or np.nanstd(steps) < 1e-9:
        return RANDOM_WALK
    differences = int(has_break or engine.has_unit_root(index[~np.isnan(index)]))
    values = steps if differences else index
    values = values[np.isnan(values).argmin() :]
    ar, ma = engine.choose_arma((values - np.nanmean(values)) / np.nanstd(values), MOST_COEFFICIENTS)
    return Rule(ar, differences, ma)


class Fitted(NamedTuple):
    """An autoregression of some terms. Each array starts with the term."""

    mean: Floats
    residuals: Floats
    forecast: Floats
    weights: Floats  # of its moving-average form, by shocked term and lag


def _single(engine: Backend, values: Floats, rule: Rule, ahead: int, lags: int) -> Fitted | None:
    """The mean, residuals, forecast and moving-average weights of an ARMA model of one row."""
    known = np.flatnonzero(~np.isnan(values[0]))
    if known.size < 1 + rule.ar + rule.ma + SPARE_VALUES or (scale := values[0, known].std()) < 1e-9:
        return None
    centre = values[0, known].mean() if rule.constant else 0.0
    standardised = (values[0, known[0] :] - centre) / scale
    arma: Arma | None = Arma(np.zeros(0), np.zeros(0), 0.0, standardised, np.zeros(ahead))
    if rule.ar or rule.ma or rule.constant:
        arma = engine.fit_arma(standardised, rule.ar, rule.ma, ahead, rule.constant)
    if arma is None or np.abs(np.roots(np.append(1, -arma.ar))).max(initial=0) >= 0.9999:
        return None
    psi = np.append(1.0, np.pad(arma.ma, (0, lags)))[:lags]
    for lag in range(1, lags):
        psi[lag] += arma.ar[:lag] @ psi[lag - 1 :: -1][: rule.ar]
    errors = np.append(np.full(known[0], np.nan), arma.residuals * scale)
    return Fitted(
        mean=np.array([centre + scale * arma.mean]),
        residuals=errors[None],
        forecast=centre + scale * arma.forecast[None],
        weights=psi[None, None],
    )


def _vector(engine: Backend, values: Floats, rule: Rule, ahead: int, lags: int) -> Fitted | None:
    """The same for a VAR(1) of all rows, by least squares."""
    terms = len(values)
    complete = ~np.any(np.isnan(values), 0)
    pairs = np.flatnonzero(complete[1:] & complete[:-1]) + 1
    if pairs.size < 1 + terms + SPARE_VALUES:
        return None
    design = np.column_stack([np.ones(pairs.size), values[:, pairs - 1].T])
    if np.linalg.matrix_rank(design, tol=1e-9) <= terms:
        return None
    coefficients = engine.regress(design, values[:, pairs].T)
    slope = coefficients[1:].T
    if np.abs(np.linalg.eigvals(slope)).max() >= 0.9999:
        return None
    mean = np.linalg.solve(np.eye(terms) - slope, coefficients[0])
    errors = np.full(values.shape, np.nan)
    errors[:, pairs] = values[:, pairs] - (design @ coefficients).T
    origin = int(np.flatnonzero(complete)[-1])
    gap = values.shape[1] - origin
    powers = np.stack([np.linalg.matrix_power(slope, lag) for lag in range(max(lags, gap + ahead))], -1)
    future = mean[:, None] + np.einsum("ijl,j->il", powers[..., gap : gap + ahead], values[:, origin] - mean)
    return Fitted(mean=mean, residuals=errors, forecast=future, weights=powers[..., :lags])
