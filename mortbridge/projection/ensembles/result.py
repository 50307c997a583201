"""The ensemble's forecast."""

from collections.abc import Callable, Mapping

from mortbridge.projection.core.paths import Source
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.ensembles.ages import Ages
from mortbridge.projection.ensembles.first_paths import source_of_loadings
from mortbridge.projection.ensembles.source import source_of
from mortbridge.results import Result
from mortbridge.results.tolerances import Tolerance, models


class Ensemble(Forecast):
    """A forecast of the all-cause rates by period and cohort trends, split among the causes by their own."""

    kind = "ensemble"

    def heading(self) -> str:
        return f"Ensemble forecast by cause, with {self.paths:,} paths"

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        values = {str(name): array.values for name, array in self.generator().data_vars.items()}
        key_of, group_key_of = self.stream_key(), self.stream_key(of_group=True)
        ages = Ages(self["age"].values.astype(float), self["width"].values)

        def source(at: tuple[int, ...]) -> Source:
            saved, key = {name: array[at] for name, array in values.items()}, key_of(at)
            if "total_loading" in saved:
                return source_of_loadings(saved, key, self.step)
            return source_of(saved, ages, self.step, key, group_key_of(at) if self.across else None)

        return source

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        estimated = [str(name) for name in self.dataset if str(name).startswith(("total_", "split_"))]
        return dict.fromkeys(estimated, models.TREND) | dict(super().tolerances(other))
