"""What the user chooses for a report."""

from dataclasses import dataclass, replace

from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.data.selection import require_labels
from mortbridge.data.standards import standard_population
from mortbridge.demography.rates import CLOSURES
from mortbridge.errors import ArgumentError, require_choice, require_count
from mortbridge.execution import resolve_seed
from mortbridge.projection import Target
from mortbridge.results.labels import name_span
from mortbridge.smoothing.revisions import revision_years

HORIZON, PATHS, SEED, STANDARD = 15, 1000, 1, "us-2010"
LONGEST_HORIZON, MOST_PATHS = 100, 100_000


@dataclass(frozen=True)
class Settings:
    """The arguments of `write_report` that decide its numbers."""

    backend: str
    horizon: int
    jump_off: str
    coding_years: list[int] | str | None
    shock_years: list[int] | None
    targets: list[Target]
    closure: str | None
    standard: str
    paths: int
    seed: int

    def checked(self, data: MortalityData) -> "Settings":
        """These settings, without shock years that the data lack.

        A wrong choice raises now, so that it cannot pass for a section that the data do not support.
        """
        for name, most in (("horizon", LONGEST_HORIZON), ("paths", MOST_PATHS)):
            if require_count(name, getattr(self, name)) > most:
                raise ArgumentError(f"A report takes {name} up to {most:,}, not {getattr(self, name):,}.")
        require_choice("jump_off", self.jump_off, ("fitted", "observed"))
        require_choice("closure", self.closure, CLOSURES)
        resolve_seed(require_count("seed", self.seed, least=0))
        standard_population(self.standard)
        if self.coding_years is not None:
            data.require("A coding year", "year")
            revision_years(self.coding_years, data["year"].values)
        require_labels(data.dataset, "cause", [target.cause for target in self.targets])
        get_backend(self.backend)
        if not self.shock_years:
            return self
        data.require("A shock year", "year")
        named, years = [require_count("A shock year", year) for year in self.shock_years], data["year"].values
        inside = [year for year in named if year in years]
        if not 0 < len(inside) < years.size:
            raise ArgumentError(
                f"The shock years ({name_span(named)}) must include some of the data's years, "
                f"{years[0]}-{years[-1]}, and not all."
            )
        return replace(self, shock_years=inside)
