"""Starting values: least squares on the log rates, and singular vectors for each free beta x kappa."""

from collections.abc import Iterator

import numpy as np

from mortbridge.arrays import Floats, Ints
from mortbridge.backends.python.newton import newton_step
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.families import Cells

#: A trend is weak, and may have rival maxima, where the next singular value is this share of its own.
RIVAL = 0.4


def starts(structure: Structure, cells: Cells) -> Iterator[tuple[Ints, Parameters]]:
    """Sets of starting values, each with the series that it is for. The first is for all of them."""
    every, free = np.arange(len(cells)), int(structure.free.sum())
    used = cells.at_risk > 0
    weight, log_rate = cells.as_observed(cells.deaths + 0.5)
    if not free:
        yield every, _least_squares(structure, structure.zeros(len(cells)), weight, log_rate)
        return
    # A trend can begin in kappa or in gamma, and the two beginnings can end at different maxima.
    for shape in [structure] if structure.cohort is None else [structure.without_cohorts(), structure]:
        base = _least_squares(shape, shape.zeros(len(cells)), weight, log_rate)
        residual = (log_rate - shape.log_rate(base)) * used
        if shape.cohort is None:
            base = base._replace(gamma=np.zeros((len(cells), structure.cohorts)))
        scaled = residual * np.sqrt(weight.mean(2, keepdims=True))
        squares, vectors = np.linalg.eigh(scaled.mT @ scaled)
        squares, vectors = squares[:, ::-1], vectors.mT[:, ::-1]
        yield every, _along(structure, base, vectors[:, :free], residual)
        for rival in range(free, min(free + 2, structure.years)):
            weak = np.flatnonzero(squares[:, rival] > RIVAL**2 * squares[:, free - 1])
            if weak.size:
                kappa = vectors[weak][:, [*range(free - 1), rival]]
                yield weak, _along(structure, base.take(weak), kappa, residual[weak])
    if structure.cohort is not None:
        flat = structure.zeros(len(cells))
        flat.beta[:, np.flatnonzero(structure.free)[0]] = 1.0
        if free == 1:
            yield every, _least_squares(structure, flat, weight, log_rate)


def _least_squares(structure: Structure, p: Parameters, weight: Floats, log_rate: Floats) -> Parameters:
    return newton_step(structure.with_known_beta(), p, weight, weight * log_rate).change._replace(beta=p.beta)


def _along(structure: Structure, base: Parameters, kappa: Floats, residual: Floats) -> Parameters:
    """`base`, with these orthonormal kappas for the free terms and the betas that suit them."""
    start = Parameters(*(part.copy() for part in base))
    start.kappa[:, structure.free] = kappa
    start.beta[:, structure.free] = kappa @ residual.mT
    return start
