"""The Li-Lee model, `li-lee` (Li and Lee, 2005): populations share a trend, and each strays from it.

    log m(i, x, t) = alpha(i, x) + common_beta(x) common_kappa(t) + beta(i, x) kappa(i, t)

Lee-Carter is fitted to the pooled populations, and then to each with the pooled rates as an offset.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Floats
from mortbridge.backends.structure import Parameters
from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, DataError, require_choice
from mortbridge.families import Family
from mortbridge.models.definition.catalogue import LI_LEE
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.fullest_model import estimate
from mortbridge.models.estimation.records import Batch, Estimate, Fallback, FittedSeries, Precedent, Status
from mortbridge.models.joint.pooling import pooled
from mortbridge.models.joint.sharing import SEPARATE, Sharing
from mortbridge.models.results.fit import Fit
from mortbridge.models.results.labelling import Variables, by_series
from mortbridge.results.labels import population_dims

#: The positions of the two period terms.
COMMON, OWN = 0, 1


class LiLeeFit(Fit):
    """A fit with `common_beta` and `common_kappa`, beside each population's `alpha`, `beta` and `kappa`."""

    kind = "li_lee_fit"

    @property
    def across(self) -> list[str]:
        """The dimensions whose populations share the common trend."""
        return list(self.specification.sharing.dimensions)

    def heading(self) -> str:
        return f"{super().heading()}, with a common trend across {' and '.join(self.across)}"


@dataclass(frozen=True)
class LiLee(Sharing):
    """One cause's populations share the first of two period terms.

    Attributes:
        across: The dimensions of those populations.
    """

    name: ClassVar[str] = LI_LEE
    arguments: ClassVar[tuple[str, ...]] = ("across",)
    can_be_resampled: ClassVar[bool] = False
    kind: ClassVar[str] = LiLeeFit.kind

    across: tuple[str, ...]

    @classmethod
    def for_data(cls, data: MortalityData, arguments: Mapping[str, Any]) -> Self:
        deaths = data["deaths"]
        dims = population_dims(deaths)
        several = [dim for dim in dims if deaths.sizes[dim] > 1]
        if not several:
            raise DataError(
                "li-lee finds the trend that populations share, and these data hold only one. Keep several "
                "countries or both sexes, or fit lc."
            )
        if arguments["across"] is None:
            return cls(tuple([dim for dim in several if dim != "sex"] or several))
        named = [require_choice("across", dim, dims) for dim in as_labels(arguments["across"], "across")]
        if not set(named) & set(several):
            raise ArgumentError(
                f"across={arguments['across']!r} leaves each population alone, with none to share a trend. "
                f"Name {' or '.join(several)}, or fit lc."
            )
        return cls(tuple(dim for dim in dims if dim in named))

    def require_likelihood(self, family: Family, has_offset: bool) -> None:
        if not family.has_log_link:
            raise ArgumentError(
                f"li-lee is a model of the log rate, which the {family.name} family's is not. Use "
                'family="poisson" or "negative-binomial".'
            )
        if has_offset:
            raise ArgumentError(
                "li-lee takes no offset, since the pooled rates are its offset. Drop offset=, or fit lc."
            )

    def options(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        return {"across": list(self.across)}

    @property
    def dimensions(self) -> tuple[str, ...]:
        return self.across

    def estimate(
        self, spec: Specification, backend: str, batch: Batch, precedent: Precedent | None, fallback: Any
    ) -> Estimate:
        one_term = replace(spec.structure, by_age=spec.structure.by_age[:1], free=spec.structure.free[:1])
        lee_carter = replace(spec, structure=one_term, sharing=SEPARATE)
        common = _converging(lee_carter, backend, pooled(batch))
        # Under the log link an offset is a factor on the exposure.
        expected = batch.fitted(spec.family, np.nan_to_num(common.rate))
        counts = expected > 0
        relative = Batch(np.where(counts, batch.deaths, 0.0), expected, np.where(counts, batch.weight, 0.0))
        return _combined(common, _converging(lee_carter, backend, relative), batch.used)

    def label(
        self, spec: Specification, parameters: Parameters, sizes: Mapping[str, int], step: int
    ) -> Variables:
        groups = {dim: size for dim, size in sizes.items() if dim not in self.across}
        # All members carry the common terms, unless the group failed.
        first = parameters.take(self.groups(sizes)[:, 0])
        beta, kappa = parameters.beta[:, OWN], parameters.kappa[:, OWN]
        return {
            "alpha": by_series(sizes, ("age",), parameters.alpha[:, 0], "log rate where both kappas are 0"),
            "common_beta": by_series(groups, ("age",), first.beta[:, COMMON], "response to the common kappa"),
            "common_kappa": by_series(groups, ("year",), first.kappa[:, COMMON], "period index of the pool"),
            "beta": by_series(sizes, ("age",), beta, "response to the population's own kappa"),
            "kappa": by_series(sizes, ("year",), kappa, "own departure from the common trend"),
        }

    def coords(self, spec: Specification, years: np.ndarray) -> dict[str, np.ndarray]:
        return {}

    def read(self, spec: Specification, dataset: xr.Dataset) -> Parameters:
        like = dataset["converged"]

        def rows(name: str, along: str) -> Floats:
            sizes = {**like.sizes, along: dataset.sizes[along]}
            return dataset.variables[name].set_dims(sizes).values.reshape(like.size, -1)

        return Parameters(
            alpha=rows("alpha", "age")[:, None].copy(),
            beta=np.stack([rows("common_beta", "age"), rows("beta", "age")], 1),
            kappa=np.stack([rows("common_kappa", "year"), rows("kappa", "year")], 1),
            gamma=np.zeros((like.size, 0)),
        )

    def notes(self, fitted: FittedSeries) -> dict[str, Bools]:
        is_simpler = (fitted.fallback != Fallback.NONE.value) & (fitted.status != Status.NO_TREND.value)
        return {
            "The common trend still applies where a population's own terms are simpler (see `fallback`), "
            "and is itself simpler only if the whole pool is sparse": is_simpler,
            "Where a population lacks data, the pool moves as the others do": fitted.troubles.unknown_cells,
        }


def _converging(lee_carter: Specification, backend: str, batch: Batch) -> Estimate:
    """Lee-Carter, or the fullest simpler model that has a maximum.

    What the common trend leaves may be little but noise, in which beta and kappa need not settle.
    """
    found = estimate(lee_carter, backend, batch)
    for simpler in (Fallback.ONE_BETA, Fallback.NO_TREND):
        failed = np.isin(found.status, [Status.NOT_CONVERGED.value, Status.NOT_UNIQUE.value])
        if failed.any():
            imposed = np.full(failed.sum(), simpler.value, dtype=object)
            found.put(failed, estimate(lee_carter, backend, batch.take(failed), fallback=imposed))
    return found


def _combined(common: Estimate, own: Estimate, used: Bools) -> Estimate:
    """The estimates of both steps as those of one model with two period terms."""
    shared = common.parameters.take(np.zeros(len(used), dtype=int))
    parameters = Parameters(
        alpha=shared.alpha + own.parameters.alpha,
        beta=np.concatenate([shared.beta, own.parameters.beta], 1),
        kappa=np.concatenate([shared.kappa, own.parameters.kappa], 1),
        gamma=own.parameters.gamma,
    )
    has_data = np.any(used, (1, 2))
    status = own.status.copy()
    status[has_data & (status == Status.NO_DATA.value)] = Status.NO_DEATHS.value
    has_deaths = np.isin(status, [Status.OK.value, Status.NO_TREND.value])
    status[has_deaths] = common.status[0]
    # Each population's alpha takes up the pool's, so only the pool's other parameters count.
    npar = own.npar.copy()
    npar[0] += max(common.npar[0] - np.count_nonzero(~np.isnan(common.parameters.alpha)), 0)
    none_in_pool = common.empty & np.any(used, 2, keepdims=True)
    return replace(
        own,
        parameters=parameters,
        rate=np.where(none_in_pool | own.empty, 0.0, common.rate * own.rate),
        status=status,
        npar=npar,
        empty=own.empty | none_in_pool,
        mixed_beta=own.mixed_beta | common.mixed_beta,
        fallback=np.where(has_deaths & (own.fallback == Fallback.NONE.value), common.fallback, own.fallback),
        trend_se=np.where(has_deaths, common.trend_se, np.nan),
    )
