"""The parts of the data that the slow R routines get."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortbridge.data import MortalityData
from mortbridge.report.study import adults, largest_causes, largest_populations

#: Series that R takes seconds over, and series that it takes a fraction of a second over.
FEW, MANY = 4, 48
#: About how many seconds gnm may spend on Lee-Carter fits.
LEE_CARTER_SECONDS = 25
#: The further models are fitted to the ages from the first of these, with an open group from the second.
OLD_AGES = (60, 85)
#: And to this many of the latest years.
RECENT_YEARS = 30
#: The yearly deaths of a series that is scaled down, to reach the simpler models of sparse series.
SPARSE_DEATHS = 40


@dataclass(frozen=True)
class Subsets:
    """Of `data`. With `everything`, each keeps all the causes and populations."""

    data: MortalityData
    everything: bool = False

    def largest(self, source: MortalityData, series: int) -> MortalityData:
        """About `series` series: the largest causes, in both sexes at least."""
        if self.everything:
            return source
        source, _ = largest_populations(source, max(series, 2))
        most = max(1, series // math.prod(source[dim].size for dim in source.populations))
        kept = largest_causes(source, most)
        return source.select(causes=[cause for cause in source.causes if cause in kept])

    @cached_property
    def fitted(self) -> MortalityData:
        """All ages, and as many series as gnm can fit in its time."""
        ages = self.data["age"].size
        years = self.data["year"].size
        # gnm decomposes a design of all cells by all parameters at each step.
        seconds = 0.25 + 2e-8 * ages * years * (2 * ages + years) ** 2
        return self.largest(self.data, int(LEE_CARTER_SECONDS / seconds))

    @cached_property
    def many(self) -> MortalityData:
        """All ages of many series."""
        return self.largest(self.data, MANY)

    @cached_property
    def few(self) -> MortalityData:
        """The adult ages of a few series."""
        return self.largest(adults(self.data), FEW)

    @cached_property
    def single(self) -> MortalityData:
        """`few` on single ages, which a cohort term needs."""
        return self.few.ungroup()

    @cached_property
    def old(self) -> MortalityData:
        """The old ages and latest years of a few series, with any open group made wide."""
        part = self.data.select(years=(int(self.data["year"].values[-RECENT_YEARS:][0]), None))
        ages = part["age"].values
        if np.count_nonzero((ages >= OLD_AGES[0]) & (ages <= OLD_AGES[1])) >= FEW:
            part = open_from(part.select(ages=(int(ages[ages >= OLD_AGES[0]][0]), None)), OLD_AGES[1])
        return self.largest(part, FEW)

    @cached_property
    def old_single(self) -> MortalityData:
        """The closed groups of `old`, on single ages."""
        ages = self.old["age"].values
        if ages.size == 1 or np.isfinite(self.old["width"].values[-1]):
            return self.old.ungroup()
        return self.old.select(ages=(None, int(ages[-1]) - 1)).ungroup()

    @cached_property
    def sparse(self) -> MortalityData:
        """`old`, as if the population were so small that its largest cause had few deaths."""
        dataset = self.old.dataset
        largest = float(dataset["deaths"].sum("age").mean("year").max())
        scale = SPARSE_DEATHS / max(largest, SPARSE_DEATHS)
        scaled = dataset.assign(
            deaths=(dataset["deaths"] * scale).round(), exposure=dataset["exposure"] * scale
        )
        return MortalityData(scaled, self.old.notes)


def open_from(data: MortalityData, age: int) -> MortalityData:
    """`data` with an open last group that starts no later than `age`. Closed data are left as they are."""
    ages = data["age"].values
    if np.isfinite(data["width"].values[-1]) or ages[-1] <= age or ages[0] > age:
        return data
    return data.group_ages(ages[ages <= age].tolist())
