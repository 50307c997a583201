"""`Sharing`: which series are fitted together, and what each stage of a fit then does with them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from mortbridge.arrays import Bools, Ints
from mortbridge.backends import Backend
from mortbridge.backends.contracts.likelihood import Maximum
from mortbridge.backends.structure import Parameters, Structure
from mortbridge.data import MortalityData
from mortbridge.errors import DataError
from mortbridge.families import Cells, Family
from mortbridge.models.definition.specification import Specification
from mortbridge.models.estimation.constraints import Constrained, constrain
from mortbridge.models.estimation.fullest_model import estimate
from mortbridge.models.estimation.records import Batch, Estimate, FittedSeries, Precedent
from mortbridge.models.estimation.screening import Screen, screen
from mortbridge.models.results import labelling


@dataclass(frozen=True)
class Sharing:
    """With this class itself nothing is shared, and each series is fitted on its own.

    A joint fit is a frozen subclass that overrides the stages which differ. Its fields are saved with the
    fit. One batch then holds one whole group: the series that differ only in its `dimensions`.

    Attributes:
        name: That of the model in the catalogue which is fitted in this way.
        arguments: Those of `fit` that are for this model alone.
        can_be_resampled: Whether `estimate` keeps to a precedent, as a bootstrap needs.
        kind: The `kind` of its result, if that has a class of its own.
    """

    name: ClassVar[str] = "separate"
    arguments: ClassVar[tuple[str, ...]] = ()
    can_be_resampled: ClassVar[bool] = True
    kind: ClassVar[str | None] = None
    #: The joint fits, by the name of their model.
    joint: ClassVar[dict[str, type["Sharing"]]] = {}

    def __init_subclass__(cls) -> None:
        Sharing.joint[cls.name] = cls

    @classmethod
    def for_data(cls, data: MortalityData, arguments: Mapping[str, Any]) -> Self:
        """Check the `arguments` against the data. One that the user did not give is `None`."""
        return cls()

    def require_likelihood(self, family: Family, has_offset: bool) -> None:
        """Raise if the model has no meaning in this family, or with an offset."""

    def options(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """What the result records of the `arguments`."""
        return {}

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The dimensions that one task holds whole, in the data's order. `npar` and `bic` lack them."""
        return ()

    def groups(self, sizes: Mapping[str, int]) -> Ints:
        """The series' positions, counted through dimensions of these sizes, with a row for each group."""
        positions = xr.Variable(
            list(sizes), np.arange(np.prod(list(sizes.values()))).reshape(*sizes.values())
        )
        members = int(np.prod([sizes[dim] for dim in self.dimensions]))
        return positions.transpose(..., *self.dimensions).values.reshape(-1, members)

    def apart(self) -> "Sharing":
        """The sharing of a series that leaves the joint fit."""
        return SEPARATE

    def estimate(
        self, spec: Specification, backend: str, batch: Batch, precedent: Precedent | None, fallback: Any
    ) -> Estimate:
        """The whole work on a batch. This one calls the stages from `own_terms` to `identify`."""
        return estimate(spec, backend, batch, precedent, fallback)

    def own_terms(self, structure: Structure) -> Structure:
        """The terms that rest on one series' deaths alone, and so decide whether those are too few."""
        return structure

    def may_fall_back(self, series: int) -> Bools:
        """Which of a batch of so many series may get a simpler model."""
        return np.ones(series, dtype=bool)

    def screen(self, spec: Specification, batch: Batch, extinct: Bools, thin: Bools | None) -> Screen:
        """The cells that can inform the parameters."""
        return screen(spec.structure, batch.deaths, batch.used, extinct, thin)

    def maximise(
        self, structure: Structure, engine: Backend, batch: Batch, kept: Cells, start: Parameters | None
    ) -> Maximum:
        """Maximise the likelihood of the cells that were `kept`, of which each series has some."""
        return engine.fit_each(structure, kept, start)

    def identify(self, spec: Specification, parameters: Parameters, kept: Bools) -> Constrained:
        """Apply the constraints. The counts of parameters add up to the group's."""
        return constrain(spec, parameters, kept)

    def label(
        self, spec: Specification, parameters: Parameters, sizes: Mapping[str, int], step: int
    ) -> labelling.Variables:
        """The parameters as a result's variables. `sizes` are those of the dimensions of the series."""
        return labelling.label_parameters(spec, parameters, sizes, step)

    def coords(self, spec: Specification, years: np.ndarray) -> dict[str, np.ndarray]:
        """The labels of the dimensions that those variables add to the data's."""
        return labelling.parameter_coords(spec, years)

    def read(self, spec: Specification, dataset: xr.Dataset) -> Parameters:
        """The reverse of `label`."""
        return labelling.read_parameters(dataset, spec)

    def notes(self, fitted: FittedSeries) -> dict[str, Bools]:
        """Further notes, each with the series that it is about."""
        return {}

    def saved(self) -> dict[str, Any]:
        """The name and the fields, as plain values."""
        return {"name": self.name, **asdict(self)}

    @staticmethod
    def from_saved(name: str, **fields: Any) -> "Sharing":
        """The reverse of `saved`."""
        if name == Sharing.name:
            return SEPARATE
        if name not in Sharing.joint:
            raise DataError(f"This is a joint fit by {name}, which is unknown here. Upgrade mortbridge.")
        fields = {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}
        return Sharing.joint[name](**fields)


SEPARATE = Sharing()
