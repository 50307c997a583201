"""The result of a joinpoint regression."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from mortbridge.results import Result
from mortbridge.results.tolerances import Tolerance

#: The years of the joinpoints must match exactly, and the rest to this.
REGRESSION = Tolerance("one least-squares problem, by SVD and by QR", absolute=1e-8, relative=1e-6)


class Joinpoints(Result):
    """Each series' `joinpoint` years, the `annual_change` between them, and the `average_annual_change`.

    Examples:
        >>> data = mb.example().select(sex="male", years=(1990, 2016))  # simulated
        >>> mb.joinpoint(data)["annual_change"].dims
        ('cause', 'segment')
    """

    kind = "joinpoints"
    title = "Joinpoint regression"

    def table(self) -> pd.DataFrame:
        """A row for each segment of each series, and one for its average, in per cent a year.

        Returns:
            A pandas table with the columns `from`, `to`, `% a year`, `lower` and `upper`.

        Examples:
            >>> data = mb.example().select(sex="male", years=(1990, 2016))  # simulated
            >>> mb.joinpoint(data.total()).table().columns.tolist()
            ['from', 'to', '% a year', 'lower', 'upper']
        """
        segments = self._columns("")
        segments = segments.assign_coords(segment=[str(label) for label in segments["segment"].values])
        both = xr.concat([segments, self._columns("average_").expand_dims(segment=["average"])], "segment")
        table = (
            both.reset_coords(drop=True).to_dataframe(self["annual_change"].dims).dropna(subset="% a year")
        )
        return table.astype({"from": int, "to": int})

    def _columns(self, prefix: str) -> xr.Dataset:
        change = f"{prefix}annual_change"
        return xr.Dataset(
            {
                "from": self[f"{prefix}start"],
                "to": self[f"{prefix}end"],
                "% a year": 100 * self[change],
                "lower": 100 * self[f"{change}_lower"],
                "upper": 100 * self[f"{change}_upper"],
            }
        )

    def key_figures(self) -> pd.DataFrame:
        return self.table().round(2)

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {str(name): REGRESSION for name in self.dataset.data_vars if "change" in str(name)} | {
            "fitted": REGRESSION
        }
