"""How often the 95% interval of life expectancy holds the truth: `python -m benchmarks.expectancy_coverage`.

Deaths are Poisson, in a stationary population with a Gompertz-Makeham force of mortality. The truth is the
life table of the expected deaths.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import mortbridge as mb
from benchmarks.measure import markdown

TO_85 = (0, 1, *range(5, 90, 5))


@dataclass(frozen=True)
class Case:
    """A population of this size, whose deaths vary `dispersion` times as much as Poisson counts."""

    people: int
    ages: tuple[int, ...] = TO_85
    closure: str | None = None
    dispersion: float = 1.0
    overdispersion: bool = False


CASES = {
    "1,000,000, to 85+": Case(1_000_000),
    "50,000, to 85+": Case(50_000),
    "5,000, to 85+": Case(5_000),
    "1,000, to 85+": Case(1_000),
    '50,000, to 85+, `"extend"`': Case(50_000, closure="extend"),
    "1,000,000, single ages to 110+": Case(1_000_000, tuple(range(111))),
    "50,000, single ages to 110+": Case(50_000, tuple(range(111))),
    "1,000,000, deaths vary 3 times as much": Case(1_000_000, dispersion=3),
    "The same, `overdispersion=True`": Case(1_000_000, dispersion=3, overdispersion=True),
}


def coverage(case: Case, years: int) -> list[float]:
    """The shares of `years` independent tables whose intervals hold the truth at 0, 65 and 85."""
    single = np.arange(121)
    force = np.minimum(3e-4 + 1.2e-5 * np.exp(0.105 * (single + 0.5)), 0.7)
    force[0] = 0.004
    living = np.exp(force / 2 - force.cumsum())
    exposure = np.add.reduceat(case.people * living / living.sum(), case.ages)
    expected = np.add.reduceat(case.people * living / living.sum() * force, case.ages)
    size = (years, expected.size)
    drawn = case.dispersion * np.random.default_rng(3).poisson(expected / case.dispersion, size)

    def table(deaths: np.ndarray) -> mb.LifeTable:
        index = pd.MultiIndex.from_product([1000 + np.arange(years), case.ages], names=["year", "age"])
        frame = pd.DataFrame({"deaths": deaths.ravel(), "exposure": np.tile(exposure, years)}, index)
        data = mb.from_frame(frame.reset_index(), open_age=True)
        return mb.life_table(data, closure=case.closure, overdispersion=case.overdispersion)

    truth = table(np.broadcast_to(expected, size))["e"]
    found = table(drawn)
    held = (found["e_lower"] <= truth) & (truth <= found["e_upper"])
    return held.sel(age=[0, 65, 85]).mean("year").values.tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    rows = [[name, *(f"{share:.1%}" for share in coverage(case, 2000))] for name, case in CASES.items()]
    print(markdown(pd.DataFrame(rows, columns=["Person-years", "At birth", "At 65", "At 85"])))
