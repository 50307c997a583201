"""The size of each series' negative binomial, estimated in turn with the model's other parameters."""

from collections.abc import Callable

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.backends import get_backend
from mortbridge.execution.records import map_arrays, take_rows
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.records import Batch, Estimate, Precedent, Status, has_converged

SMALLEST_SIZE = 1e-3
#: A size that would add less than this share to the variance of every cell counts as infinite.
LEAST_EXCESS = 1e-3
#: The rounds end when no size moves by more than this share.
SETTLED = 1e-6
MOST_ROUNDS = 40

#: Fits a batch whose sizes are held: with what an earlier fit settled, and with any imposed fallbacks.
Estimator = Callable[[Batch, Precedent | None, np.ndarray | None], Estimate]


def estimate_with_sizes(
    estimator: Estimator,
    spec: Specification,
    backend: str,
    batch: Batch,
    precedent: Precedent | None,
    fallback: np.ndarray | None,
) -> Estimate:
    """Alternate between the rates and the sizes, as Venables and Ripley (2002) do, from the Poisson fit.

    A batch that comes with sizes starts from those instead.
    """
    count = len(batch.deaths)
    size = np.full(count, np.inf) if batch.size is None else batch.size[:, 0, 0].copy()
    found = estimator(batch.with_size(size), precedent, fallback)
    moving = np.ones(count, dtype=bool)
    for done in range(MOST_ROUNDS):
        better = size.copy()
        better[moving] = _best_sizes(spec, backend, batch.take(moving), found.rate[moving])
        moving = ~np.isclose(better, size, rtol=SETTLED, atol=0.0)
        if done > 1:
            moving &= has_converged(found.status)
        if not moving.any():
            break
        if spec.sharing.dimensions:
            moving[:] = True
        size[moving] = better[moving]
        # What rests on the noise, such as the open group's number of parameters, is chosen once more.
        earlier = precedent if done == 0 else _settled_by(found)
        imposed = fallback if earlier is None else None
        some = batch.with_size(size).take(moving)
        found.put(moving, estimator(some, take_rows(earlier, moving), take_rows(imposed, moving)))
    else:
        found.status[moving] = Status.NOT_CONVERGED.value
    found.size = np.where(np.any(batch.deaths > 0, (1, 2)), size, np.nan)
    return found


def _settled_by(found: Estimate) -> Precedent:
    start = map_arrays(np.nan_to_num, found.parameters)
    return Precedent(start=start, thin=found.thin, fallback=found.fallback, open_npar=found.open_npar)


def _best_sizes(spec: Specification, backend: str, batch: Batch, rate: Floats) -> Floats:
    sizes = np.full(len(rate), np.inf)
    for i, fitted in enumerate(batch.fitted(spec.family, rate)):
        cells = np.isfinite(fitted) & (fitted > 0)
        largest = fitted[cells].max(initial=0.0) / LEAST_EXCESS
        if largest > SMALLEST_SIZE:
            counts = batch.deaths[i][cells], fitted[cells], batch.weight[i][cells]
            sizes[i] = get_backend(backend).fit_size(*counts, SMALLEST_SIZE, largest)
    return sizes
