"""The common cohort effect model, `cce` (Cairns, 2023): a population's causes share cohort effects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from mortbridge.arrays import Bools, Floats
from mortbridge.backends import Backend
from mortbridge.backends.contracts.likelihood import Maximum
from mortbridge.backends.structure import Parameters, Structure, cohort_sums, on_cells
from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels, require_label
from mortbridge.errors import ArgumentError, DataError, require_count
from mortbridge.families import Cells
from mortbridge.models.definition.catalogue import COMMON_COHORTS
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import Constrained, constrain
from mortbridge.models.estimation.records import Batch, Fallback, FittedSeries
from mortbridge.models.estimation.screening import Screen, screen
from mortbridge.models.joint.sharing import Sharing
from mortbridge.models.results.fit import Fit
from mortbridge.models.results.labelling import Variables, by_series

#: Each common effect is orthogonal to polynomials in the cohort up to this degree.
DEGREE = 3
DEFAULT_EFFECTS = 3


class CommonCohortFit(Fit):
    """A joint fit in which each cause's `gamma` is its `delta` times the common effects `chi`."""

    kind = "common_cohort_fit"

    def _is_bilinear(self) -> bool:
        return True


@dataclass(frozen=True)
class CommonCohorts(Sharing):
    """Each cause's gamma is a combination of a few common effects.

    Attributes:
        effects: Their number.
        anchors: The positions of the causes whose gammas are the first of them, if the user named any.
    """

    name: ClassVar[str] = COMMON_COHORTS
    arguments: ClassVar[tuple[str, ...]] = ("effects", "anchors")
    kind: ClassVar[str] = CommonCohortFit.kind

    effects: int
    anchors: tuple[int, ...] | None = None

    @classmethod
    def for_data(cls, data: MortalityData, arguments: Mapping[str, Any]) -> Self:
        effects, named = arguments["effects"], None
        if arguments["anchors"] is not None:
            labels = as_labels(arguments["anchors"], "anchors")
            named = list(
                dict.fromkeys(require_label(data.dataset, "cause", one, "anchors") for one in labels)
            )
        if effects is None:
            effects = len(named) if named else DEFAULT_EFFECTS
        effects = require_count("effects", effects)
        if named is not None and len(named) > effects:
            raise ArgumentError(
                f"There are {len(named)} anchors for {effects} effect(s), and each needs its own. "
                "Name fewer anchors, or raise effects."
            )
        if effects > len(data.causes):
            raise ArgumentError(
                f"{effects} common effects need as many causes, and there are {len(data.causes)}. Lower "
                "effects."
            )
        return cls(effects, tuple(map(data.causes.index, named)) if named else None)

    def options(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        return {"effects": self.effects, "anchors": arguments["anchors"]}

    @property
    def dimensions(self) -> tuple[str, ...]:
        return ("cause",)

    def own_terms(self, structure: Structure) -> Structure:
        return structure.without_cohorts()

    def may_fall_back(self, series: int) -> Bools:
        return ~np.isin(np.arange(series), self.anchors or ())

    def screen(self, spec: Specification, batch: Batch, extinct: Bools, thin: Bools | None) -> Screen:
        return _screen_jointly(spec, batch.deaths, batch.used, extinct)

    def maximise(
        self, structure: Structure, engine: Backend, batch: Batch, kept: Cells, start: Parameters | None
    ) -> Maximum:
        found = Maximum(structure.zeros(len(kept)), np.zeros(len(kept), dtype=bool))
        joint = _takes_part(batch.deaths, batch.used)
        if joint.any():
            effects = min(self.effects, int(joint.sum()))
            together = engine.fit_common_cohorts(structure, kept.take(joint), effects)
            found.parameters.put(joint, together.parameters)
            found.converged[joint] = together.converged
        if not joint.all():
            alone = engine.fit_each(structure.without_cohorts(), kept.take(~joint))
            found.parameters.put(~joint, alone.parameters._replace(gamma=found.parameters.gamma[~joint]))
            found.converged[~joint] = alone.converged
        return found

    def identify(self, spec: Specification, parameters: Parameters, kept: Bools) -> Constrained:
        return _constrain_jointly(spec, self.effects, parameters, kept)

    def label(
        self, spec: Specification, parameters: Parameters, sizes: Mapping[str, int], step: int
    ) -> Variables:
        factors = [_factorise(self, parameters.gamma[causes]) for causes in self.groups(sizes)]
        chi, delta = (np.array(part) for part in zip(*factors, strict=True))
        populations = {dim: size for dim, size in sizes.items() if dim != "cause"}
        return super().label(spec, parameters, sizes, step) | {
            "chi": by_series(populations, ("effect", "cohort"), chi, "common cohort effect"),
            "delta": by_series(
                populations, ("cause", "effect"), delta, "the cause's loading on the common effect"
            ),
        }

    def coords(self, spec: Specification, years: np.ndarray) -> dict[str, np.ndarray]:
        return super().coords(spec, years) | {"effect": np.arange(1, self.effects + 1)}

    def notes(self, fitted: FittedSeries) -> dict[str, Bools]:
        has_none = np.nansum(np.abs(fitted.parameters.gamma), 1) == 0
        text = "Deaths in fewer than half of the ages, years or cohorts, so fitted with no cohort effect"
        return {text: has_none & (fitted.fallback == Fallback.NONE.value)}


def _screen_jointly(spec: Specification, deaths: Floats, used: Bools, extinct: Bools) -> Screen:
    """Screen each cause's own terms. A cohort is left out only if it has no deaths from any cause."""
    counted = used & ~extinct[:, :, None]
    none = (cohort_sums(np.any(counted, 0)) > 0) & (cohort_sums((deaths * counted).sum(0)) == 0)
    empty = on_cells(none, spec.structure.ages) & ~extinct[:, :, None]
    own = screen(spec.structure.without_cohorts(), deaths, used & ~empty, extinct)
    return own._replace(empty=own.empty | empty)


def _takes_part(deaths: Floats, used: Bools) -> Bools:
    """The causes with deaths in at least half of the ages, of the years and of the cohorts.

    Any other, such as COVID-19, would bend a common effect to its own empty cells without bound.
    """
    enough = np.any(used, (1, 2))
    for margin in (lambda cells: cells.sum(2), lambda cells: cells.sum(1), cohort_sums):
        enough &= 2 * (margin(deaths) > 0).sum(1) >= (margin(used) > 0).sum(1)
    return enough


def _constrain_jointly(spec: Specification, effects: int, p: Parameters, kept: Bools) -> Constrained:
    """Move each gamma's polynomial part into the cause's own terms, and constrain those.

    The parameters of the common effects are counted with the first cause's.
    """
    plain, cohorts = spec.structure.without_cohorts(), cohort_sums(np.any(kept, 0)) > 0
    index = np.flatnonzero(cohorts)
    powers = np.vander((np.arange(cohorts.size) - cohorts.size / 2) / cohorts.size, DEGREE + 1)
    trend = (powers @ np.linalg.lstsq(powers[index], p.gamma[:, index].T, rcond=None)[0]).T
    own = p._replace(gamma=p.gamma[:, :0])
    gram = plain.gram(own.take(slice(1)), np.ones(kept.shape[1:]))
    by_age, rest = plain.score(own, np.array(on_cells(trend, plain.ages)))
    scale = 1 / np.sqrt(np.where(np.diag(gram) == 0, 1.0, np.diag(gram)))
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
    effects = min(effects, sharers)
    found.npar[0] += effects * (max(index.size - DEGREE - 1, 0) + sharers - effects)
    return found._replace(parameters=found.parameters._replace(gamma=gamma))


def _factorise(sharing: CommonCohorts, gamma: Floats) -> tuple[Floats, Floats]:
    """Chi (effect, cohort) and delta (cause, effect), whose product is `gamma`.

    The first effects are the gammas of the named anchors (option 1 of Cairns, 2023). The others have length
    1 and are orthogonal to all before them, and the first other causes that share the effects make delta
    lower-triangular (option 2). If fewer causes share them than there are effects, the spare ones are NaN.
    """
    causes = ~np.isnan(gamma).all(1)
    cohorts = ~np.isnan(gamma).all(0)
    named = list(sharing.anchors or ())
    sharers = np.flatnonzero(np.nansum(np.abs(gamma), 1)).tolist()
    others = [cause for cause in sharers if cause not in named]
    anchors = [*named, *others][: sharing.effects]
    chi = np.full((sharing.effects, cohorts.size), np.nan)
    delta = np.full((causes.size, sharing.effects), np.nan)
    effects = len(anchors)
    if not causes.any() or not effects:
        return chi, delta
    basis = np.nan_to_num(gamma[anchors][:, cohorts])
    if np.linalg.matrix_rank(basis) < effects:
        raise DataError(
            f"The anchor causes do not have {sharing.effects} distinct cohort effects. "
            "Use fewer effects, or name as anchors causes that have deaths at most ages and in most years."
        )
    axes, triangle = np.linalg.qr(basis.T)
    orthonormal = axes.T * np.sign(np.diag(triangle))[:, None]
    basis[len(named) :] = orthonormal[len(named) :]
    chi[:effects, cohorts] = basis
    delta[causes, :effects] = np.linalg.lstsq(basis.T, gamma[causes][:, cohorts].T, rcond=None)[0].T
    delta[anchors, :effects] = np.tril(delta[anchors, :effects])
    delta[named, :effects] = np.eye(len(named), effects)
    return chi, delta
