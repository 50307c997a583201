"""The base of every result: a labelled dataset that knows how it was made."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.axes import POOLED_YEARS, year_step
from mortbridge.errors import DataError, UnknownVariableError, shown
from mortbridge.results import rds, storage, tables, workbook
from mortbridge.results.files import PathLike, require_path
from mortbridge.results.labels import NESTED, mark_populations, marked_populations
from mortbridge.results.limited_use import require_usable
from mortbridge.results.summary import Summary, summarise
from mortbridge.results.tolerances import Tolerance
from mortbridge.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Attributes of the data that every result made from them keeps.
INHERITED = ("source", "simulated", "cause_order", "some_causes", POOLED_YEARS)


class Result:
    """A labelled `xarray.Dataset`, with notes on whatever was dropped, assumed or not estimable.

    Attributes:
        dataset: Every variable. Its attributes record the backend, versions, options and seed.
        notes: Plain sentences, starting with those of the data that the result came from.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> table = mb.life_table(data)
        >>> table["e"].dims, table["e"].attrs["units"]
        (('age', 'year'), 'years')
        >>> table.notes
        ['These data are simulated and describe no real population.']
    """

    #: The name under which this class is saved, and under which its figures are listed.
    kind: ClassVar[str] = "result"
    title: ClassVar[str] = "Result"
    _kinds: ClassVar[dict[str, type["Result"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Result._kinds[cls.kind] = cls

    def __init__(self, dataset: xr.Dataset, notes: Iterable[str] = ()) -> None:
        self.dataset = dataset
        self.notes = list(dict.fromkeys(notes))

    @classmethod
    def derive(
        cls,
        source: "Result | None",
        dataset: xr.Dataset,
        notes: Iterable[str] = (),
        *,
        options: Mapping[str, Any] | None = None,
        backend: str | None = None,
        versions: Mapping[str, str] | None = None,
        seed: int | None = None,
    ) -> Self:
        """A new result that keeps the notes and provenance of `source`, and records its own."""
        if source is not None:
            require_usable(source.dataset, cls.kind)
        before = source.dataset.attrs if source is not None else {}
        attrs = {name: before[name] for name in INHERITED if name in before} | dataset.attrs
        if dataset.sizes.get("year", 1) > 1 and "year" in dataset.coords and year_step(dataset["year"]) == 1:
            # Such as a sheet, whose rates are spread over every year.
            attrs.pop(POOLED_YEARS, None)
        known = {**json.loads(before.get("versions", "{}")), **_core_versions(), **(versions or {})}
        attrs |= {
            "kind": cls.kind,
            "schema_version": storage.SCHEMA_VERSION,
            "backend": backend or before.get("backend", "python"),
            "versions": json.dumps(known),
            "options": json.dumps(dict(options or {}), default=_plain),
        }
        if seed is not None:
            attrs["seed"] = seed
        inherited = []
        if source is not None:
            inherited = [*source.notes, *source.pass_on(cls)]
            dataset = mark_populations(dataset, marked_populations(source.dataset))
        return cls(dataset.assign_attrs(attrs), [*inherited, *notes])

    def pass_on(self, to: type["Result"]) -> list[str]:
        """Repeat this result's warnings for one of the class `to` that is made from it, and return them."""
        return []

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self:
            known = ", ".join(map(str, self.dataset.data_vars))
            raise UnknownVariableError(f"This result has no {shown(name)}. Give one name: it has {known}.")
        return self.dataset[name]

    def __contains__(self, name: str) -> bool:
        return isinstance(name, str) and name in self.dataset.variables

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of the call that made this result."""
        return json.loads(self.dataset.attrs.get("options", "{}"))

    @property
    def backend(self) -> str:
        """The backend that made the estimates: `"python"` or `"r"`."""
        return str(self.dataset.attrs.get("backend", "python"))

    @property
    def simulated(self) -> bool:
        """Whether the underlying deaths are simulated and describe no real population."""
        return bool(self.dataset.attrs.get("simulated", 0))

    @property
    def has_some_causes(self) -> bool:
        """Whether `select` left out causes with deaths, so that the sum over causes is not all causes."""
        return bool(self.dataset.attrs.get("some_causes", 0))

    def heading(self) -> str:
        """The first line of the summary."""
        return self.title

    def key_figures(self) -> pd.DataFrame | None:
        """The small table that the summary shows.

        Returns:
            A pandas table, or `None` for a result that has no main figures.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).key_figures().columns.tolist()
            ['e60', 'e80']
        """
        return None

    def tolerances(self, other: "Result") -> Mapping[str, Tolerance | None]:
        """How closely `compare` expects each variable to match `other`'s.

        A variable that is not listed must match to rounding; one listed as `None` is not compared.
        """
        return {}

    def summary(self) -> Summary:
        """A short readable account: coverage, main figures, definitions and notes.

        Returns:
            Text, which a notebook shows as HTML.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> print(mb.life_table(data).summary())
            Life table (simulated data)
            sex=male; ages 60 to 100+; years 2015-2019
            ...
        """
        title = self.heading() + (" (simulated data)" if self.simulated else "")
        return summarise(title, self.dataset, self.key_figures(), self.notes)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html

    def select(self, ages: Any = None, years: Any = None, causes: Any = None, **populations: Any) -> Self:
        """Keep some ages, years, causes or populations. Nothing is estimated again.

        A selected forecast has the same paths as before, for what is kept. A choice that would leave the
        result wrong, such as some ages of a standardised rate, is refused with the way out.

        Args:
            ages: `(low, high)`, both included. Groups are picked by their lower bound.
            years: `(low, high)`, both included, or one year.
            causes: A name or a list of names. A total over causes becomes that of the causes kept.
            **populations: Such as `sex="male"`. One label drops the dimension; a list keeps it.

        Returns:
            A result of the same kind, with the variables of that part.

        Examples:
            >>> data = mb.example().select(ages=(60, 100), years=(2015, 2019))  # simulated
            >>> dict(mb.life_table(data).select(sex="male", years=(2018, 2019))["e"].sizes)
            {'age': 41, 'year': 2}
        """
        # Against the flow of data, as in `plot`: a selection must know every kind of result.
        from mortbridge.selection import select

        return select(self, ages, years, causes, populations)

    def to_frame(self, name: str | None = None) -> pd.DataFrame:
        """One variable as a long table; by default the result's first.

        Returns:
            A pandas table with a row for each cell, and columns for its labels and its value.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).to_frame("e").columns.tolist()
            ['age', 'year', 'sex', 'width', 'e']
        """
        return tables.long_table(self[str(next(iter(self.dataset.data_vars))) if name is None else name])

    def to_csv(self, path: PathLike, name: str | None = None) -> None:
        """Write one variable as a long table, or all of them stacked under `variable` and `value`.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).to_csv("expectancy.csv", "e")
        """
        frames = self._tables(name)
        tables.write_csv(tables.stacked(frames) if name is None else frames[name], path)

    def to_excel(self, path: PathLike) -> None:
        """Write an .xlsx workbook with a sheet for each variable, and one of definitions and notes.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).to_excel("life_table.xlsx")
        """
        variables = {name: self[name] for name in self._names()}
        workbook.write_workbook(variables, self._sheet, self.summary().splitlines()[0], self.notes, path)

    def to_rds(self, path: PathLike, name: str | None = None) -> None:
        """Write for R's `readRDS`: one variable as a data frame, or all of them as a named list of those.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).to_rds("life_table.rds")
        """
        frames = self._tables(name)
        rds.write_frames(frames if name is None else frames[name], self.notes, path)

    def _tables(self, name: str | None) -> dict[str, pd.DataFrame]:
        names = self._names() if name is None else [name]
        frames = [tables.marked(self.to_frame(each), self.dataset) for each in names]
        return dict(zip(names, frames, strict=True))

    def _sheet(self, name: str) -> pd.DataFrame:
        return self._tables(name)[name]

    def _names(self) -> list[str]:
        """The result's own variables, without those of a result nested in it."""
        return [str(name) for name in self.dataset.data_vars if NESTED not in str(name)]

    def save(self, path: PathLike) -> None:
        """Write a netCDF file that `mb.load` opens as this result.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).save("life_table.nc")
            >>> mb.load("life_table.nc").kind
            'life_table'
        """
        storage.write_netcdf(self.dataset.assign_attrs(kind=self.kind), self.notes, path)

    def plot(
        self,
        figure: str | None = None,
        *,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | None = None,
        colors: Any = None,
        legend: bool = True,
        **options: Any,
    ) -> "Figure":
        """Draw the figure that this result is known by, or another of its figures by name.

        Your matplotlib settings count: fonts, sizes, the colour cycle, style sheets.

        Args:
            figure: The name of one of the result's figures.
            ax: Where to draw: an Axes for a figure of one panel, or an empty SubFigure or Figure for any.
            figsize: The width and height in inches, if there is no `ax`.
            title: In place of the figure's own; `""` for none. Simulated data are still marked.
            colors: A dict by cause or by the name in the legend, a list in the order of drawing, one
                colour, or a colour map.
            legend: `False` leaves out the legend and its caption.
            **options: The figure's own, such as `causes` and `age`, or a population such as `sex="male"`.

        Returns:
            A matplotlib figure. With `ax`, it is the whole figure that holds it.

        Examples:
            >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
            >>> mb.life_table(data).plot().savefig("expectancy.png")
            >>> data.plot(figsize=(6.5, 4), title="Men aged 60 and over").savefig("rates.pdf")
        """
        # An import against the flow of data: it is what lets a result offer its own figure.
        from mortbridge.plots import draw

        return draw(
            self, figure, ax=ax, figsize=figsize, title=title, colors=colors, legend=legend, **options
        )


def load(path: PathLike) -> Any:
    """Open a file that a result's `save` wrote, as a result of the same class.

    Returns:
        The result, with all its variables, notes and options.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> data.save("data.nc")
        >>> mb.compare(mb.load("data.nc"), data).ok
        True
    """
    require_path(path)
    dataset, notes = storage.read_netcdf(path)
    kind = dataset.attrs.get("kind")
    if kind != Result.kind and kind not in Result._kinds:
        raise DataError(f"{path} holds a {kind!r}, which this mortbridge does not know. Upgrade mortbridge.")
    return Result._kinds.get(str(kind), Result)(dataset, notes)


@cache
def package_versions(*packages: str) -> dict[str, str]:
    """The installed versions of Python packages, for a result's record."""
    return {package: metadata.version(package) for package in packages}


def _core_versions() -> dict[str, str]:
    return {"mortbridge": __version__, **package_versions("numpy", "scipy", "pandas", "xarray")}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray | pd.Index | pd.Series | xr.DataArray):
        return np.asarray(value).tolist()
    return list(value) if isinstance(value, range | set | frozenset) else str(value)
