"""Who contributed most: one figure per cause, ranked, and put into words."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.data.causes import sum_causes
from mortbridge.data.mortality_data import read_grouping
from mortbridge.decomposition.core.levels import ALL, in_two_levels, name_of_total
from mortbridge.errors import ArgumentError, require_count
from mortbridge.results import Result
from mortbridge.results.labels import age_label, defined, note_on, population_dims, selected_populations

#: A sentence names no part below this share of the largest.
NEGLIGIBLE = 0.005


class Contributors(Result):
    """Each cause's `contribution` to a `total`, with `contribution_se` and `total_se` for counted deaths.

    A positive contribution lowers mortality, or lengthens life. In a gap, it favours the side that is
    named first.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> main = mb.decompose_life_expectancy(data).contributors(ages=(60, 79))
        >>> main.ranked(1)["cause"].item()
        'Cardiovascular'
    """

    kind = "contributors"
    title = "Main contributors"

    @classmethod
    def of(
        cls, source: Result, figures: xr.Dataset, subject: str, units: str, notes: Iterable[str] = ()
    ) -> "Contributors":
        """Describe `figures`, which split `subject` among the parts of the decomposition `source`."""
        meanings = {
            "contribution": f"part of {subject}",
            "contribution_se": "standard error of contribution",
            "total": subject,
            "total_se": "standard error of total",
        }
        dataset = xr.Dataset(
            {name: defined(figures[name], text, units) for name, text in meanings.items() if name in figures},
            attrs={"subject": subject, "parts": source.dataset.attrs.get("parts", "cause")},
        )
        if "sides" in source.dataset.attrs:
            dataset.attrs["sides"] = source.dataset.attrs["sides"]
        missing = note_on(dataset["total"].isnull(), "No total, since data are missing", most=5)
        return cls.derive(source, dataset, [*notes, *missing], options=source.options)

    @property
    def parts(self) -> str:
        """The dimension whose labels contribute: `cause`, unless populations were compared."""
        return str(self.dataset.attrs["parts"])

    @property
    def subject(self) -> str:
        """What is being split, in words."""
        return str(self.dataset.attrs["subject"])

    def heading(self) -> str:
        return f"Contributions to {self.subject}"

    def ranked(self, most: int | None = None) -> pd.DataFrame:
        """A table of the contributions from the largest to the smallest, whatever their sign.

        Each population, period and age band has its own `rank`, and `most` keeps its first rows.
        """
        names = [name for name in ("contribution", "contribution_se") if name in self]
        values = self.dataset[names].reset_coords(drop=True)
        dims = [*self["total"].dims, self.parts]
        table = values.to_dataframe(dims).reset_index()
        count = values.sizes[self.parts]
        size = np.abs(table["contribution"].to_numpy()).reshape(-1, count)
        order = np.argsort(-size, axis=1, kind="stable") + count * np.arange(len(size))[:, None]
        table = table.iloc[order.ravel()].assign(rank=np.arange(order.size) % count + 1)
        kept = table["rank"] <= (count if most is None else require_count("most", most))
        return table[kept].reset_index(drop=True)

    def table(self, groups: Any = None, rest: str | None = None) -> pd.DataFrame:
        """The total and its parts in rows, with any periods or age bands in columns, in years or % a year.

        With `groups` and `rest`, given as to `group_causes`, each group's sum stands above its causes, as in
        Tables 4.6 to 4.9 of Villegas et al. (2021). The rows of sums are labelled `"All"`.
        """
        if self.parts not in self.dataset.dims:
            raise ArgumentError(
                f"These contributions are among the labels of {self.parts}; none can be picked."
            )
        if groups is None and rest is not None:
            raise ArgumentError("rest= names the group of the causes that groups= leaves out. Give both.")
        if groups is not None and self.parts != "cause":
            raise ArgumentError("This decomposition is among populations, so it has no causes to group.")
        parts = self["contribution"]
        name = name_of_total(self) if self.parts == "cause" else ALL
        total = self["total"].expand_dims({self.parts: np.array([name], dtype=object)})
        if groups is None:
            table = self._wide(xr.concat([total, parts], self.parts, coords="minimal", compat="override"))
            table = table[~table.index.duplicated()]
        else:
            group_of, _ = read_grouping(parts["cause"].values.tolist(), groups, rest)
            levels = (self._wide(level) for level in (total, sum_causes(parts, group_of), parts))
            table = in_two_levels(*levels, group_of=group_of, name=name)
        return table.rename_axis(columns=self.dataset.attrs.get("sides"))

    def sentences(self, most: int = 3) -> list[str]:
        """For each population, the total and its `most` largest gains and losses, in words."""
        most = require_count("most", most)
        total = self["total"]
        cells = (dict(zip(total.dims, position, strict=True)) for position in np.ndindex(total.shape))
        return [self._sentence(self.dataset.isel(cell), most) for cell in cells]

    def key_figures(self) -> pd.DataFrame:
        table = self.ranked().drop(columns="rank").set_index([*self["total"].dims, self.parts])
        return table.rename_axis(columns=self.dataset.attrs.get("sides"))

    def _wide(self, parts: xr.DataArray) -> pd.DataFrame:
        """A row for each population and part, and a column for each period or age band and for their sum."""
        in_years = self["total"].attrs["units"] == "years"
        across = next((dim for dim in ("age", "period") if dim in parts.dims), None)
        rows = [*population_dims(self["total"]), *(["period"] if across == "age" else []), self.parts]
        rows = [dim for dim in rows if dim in parts.dims]
        if across is None:
            columns = {"years": parts} if in_years else {"% a year": 100 * parts}
        else:
            labels = parts[across].values.tolist()
            if across == "age":
                labels = list(map(age_label, labels, parts["width"].values))
            columns = {label: parts.isel({across: j}, drop=True) for j, label in enumerate(labels)}
            columns["Total"] = parts.sum(across, skipna=False)
        return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(rows)

    def _sentence(self, cell: xr.Dataset, most: int) -> str:
        places = [str(label) for label in selected_populations(cell).values()]
        if "period" in cell.coords:
            places.append(cell["period"].item())
        if "age" in cell.coords:
            places.append(f"ages {age_label(cell['age'].item(), cell['width'].item())}")
        start = self.subject[0].upper() + self.subject[1:] + (f" ({', '.join(places)})" if places else "")
        total = cell["total"].item()
        parts = cell["contribution"].to_series()
        if np.isnan(total):
            return f"{start} is unknown, since data are missing."
        text = f"{start} is {self._amount(total)}."
        if parts.size == 1:
            return text
        parts = parts[parts.abs() >= NEGLIGIBLE * parts.abs().max()]
        for word, chosen in (
            ("positive", parts[parts > 0].nlargest(most)),
            ("negative", parts[parts < 0].nsmallest(most)),
        ):
            named = [f"{name} ({self._amount(value)})" for name, value in chosen.items()]
            if len(named) == 1:
                text += f" The main {word} contribution is from {named[0]}."
            elif named:
                text += f" The main {word} contributions are from {', '.join(named[:-1])} and {named[-1]}."
        return text

    def _amount(self, value: float) -> str:
        in_years = self["total"].attrs["units"] == "years"
        value = value if in_years else 100 * value
        digits = 2 if abs(value) >= 0.01 or abs(value) < 1e-6 else 1 - int(np.floor(np.log10(abs(value))))
        return f"{value:+z.{digits}f}{' years' if in_years else '% a year'}"
