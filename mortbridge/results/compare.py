"""Checking one result against another, variable by variable."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.errors import ArgumentError, require_type
from mortbridge.results.labels import NESTED, name_cells
from mortbridge.results.result import Result
from mortbridge.results.storage import SCHEMA_VERSION
from mortbridge.results.tolerances import ROUNDING, Tolerance


@dataclass(frozen=True)
class Check:
    """One variable's largest gap, measured where it comes nearest to its tolerance or goes furthest past."""

    variable: str
    ok: bool
    gap: float
    tolerance: float
    agreement: str
    where: str
    reason: str


@dataclass(frozen=True, repr=False)
class Comparison:
    """The outcome of `compare`: `.ok`, and a `Check` for each variable.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> outcome = mb.compare(mb.life_table(data), mb.life_table(data, "constant-hazard"))
        >>> outcome["m"].ok, outcome["q"].ok
        (True, False)
    """

    checks: tuple[Check, ...]
    not_compared: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every variable agrees."""
        return all(check.ok for check in self.checks)

    @property
    def agreement(self) -> str:
        """`"statistical"` if any variable came from two different estimators, else `"numerical"`."""
        return "statistical" if any(c.agreement == "statistical" for c in self.checks) else "numerical"

    def __bool__(self) -> bool:
        return self.ok

    def __getitem__(self, variable: str) -> Check:
        return {check.variable: check for check in self.checks}[variable]

    def to_frame(self) -> pd.DataFrame:
        """The checks as a table, one row per variable."""
        return pd.DataFrame([asdict(check) for check in self.checks])

    def summary(self) -> str:
        """The verdict, and each variable's gap beside its tolerance."""
        failed = [check.variable for check in self.checks if not check.ok]
        verdict = f"DISAGREE on {', '.join(failed)}" if failed else "agree"
        width = max(len(check.variable) for check in self.checks) + 2
        lines = [
            f"The results {verdict} ({self.agreement} agreement tested).",
            f"{'':{width}}{'gap':>9}{'tolerance':>11}",
        ]
        for check in self.checks:
            outcome = f"ok ({check.reason})" if check.ok else f"FAILS at {check.where}"
            lines.append(f"{check.variable:{width}}{check.gap:9.2g}{check.tolerance:11.2g}  {outcome}")
        if self.not_compared:
            lines.append(f"Not compared: {', '.join(self.not_compared)}.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


def compare(a: Result, b: Result) -> Comparison:
    """Check that two results of one kind agree, as those of the two backends should.

    A variable or label that only one side has, and a value that is NaN on one side only, count as
    disagreement, except for a variable that a file in an older format cannot have.
    The order of dimensions and labels does not matter.

    Returns:
        A `Comparison`: `ok`, and for each variable its largest gap, its tolerance and the place.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2015, 2019))  # simulated
        >>> mb.compare(mb.life_table(data), mb.life_table(data.total())).ok
        True
    """
    for side in (a, b):
        require_type("compare", side, Result, "two results, such as two fits")
    if a.kind != b.kind:
        raise ArgumentError(f"compare takes two results of one kind, not a {a.kind} and a {b.kind}.")
    tolerances = {**b.tolerances(a), **a.tolerances(b)}
    names = [str(name) for name in dict.fromkeys([*a.dataset.data_vars, *b.dataset.data_vars])]
    if "width" in a and "width" in b:
        names.append("width")
    chosen = {name: tolerances.get(name, ROUNDING) for name in names if NESTED not in name}
    chosen |= {name: None for name in _added_since(a, b) if name in chosen}
    return Comparison(
        tuple(_check(name, a, b, tolerance) for name, tolerance in chosen.items() if tolerance is not None),
        tuple(name for name, tolerance in chosen.items() if tolerance is None),
    )


def _added_since(a: Result, b: Result) -> list[str]:
    """The variables that only the result in the newer format has."""
    older, newer = sorted((a, b), key=_format_version)
    if _format_version(older) == _format_version(newer):
        return []
    return [str(name) for name in newer.dataset.data_vars if str(name) not in older]


def _format_version(result: Result) -> int:
    return int(result.dataset.attrs.get("schema_version", SCHEMA_VERSION))


def _check(name: str, a: Result, b: Result, tolerance: Tolerance) -> Check:
    agreement = "statistical" if tolerance.statistical else "numerical"
    outcome = partial(Check, variable=name, agreement=agreement, reason=tolerance.reason)
    mismatch = "one result only" if name not in a or name not in b else _label_mismatch(a[name], b[name])
    if mismatch:
        return outcome(ok=False, gap=np.inf, tolerance=tolerance.absolute, where=mismatch)
    left = a[name]
    x = left.values
    y = _like(b[name], left)
    if x.dtype.kind in "OUS" or y.dtype.kind in "OUS":
        gap = np.asarray(x != y, dtype=float)
        allowed = np.zeros(x.shape)
    else:
        x = x.astype(float)
        y = y.astype(float)
        sizes = (x, y) if tolerance.scale is None else [_like(r[tolerance.scale], left) for r in (a, b)]
        size = np.nan_to_num(np.fmax(np.abs(sizes[0]), np.abs(sizes[1])), posinf=0.0)
        allowed = tolerance.absolute + tolerance.relative * size
        with np.errstate(invalid="ignore"):
            gap = np.nan_to_num(np.abs(x - y), nan=np.inf, posinf=np.inf)
        gap = np.where((x == y) | (np.isnan(x) & np.isnan(y)), 0.0, gap)
    if gap.size == 0:
        return outcome(ok=True, gap=0.0, tolerance=tolerance.absolute, where="")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        worst = np.argmax(np.where(gap > 0, gap / allowed, 0.0))
    where = name_cells(left.copy(data=(np.arange(gap.size) == worst).reshape(gap.shape)))
    ok = bool(np.mean(gap <= allowed) >= tolerance.share)
    limit = float(np.ravel(allowed)[worst])
    return outcome(ok=ok, gap=float(gap.ravel()[worst]), tolerance=limit, where=where)


def _label_mismatch(a: xr.DataArray, b: xr.DataArray) -> str:
    if set(a.dims) != set(b.dims):
        return f"dimensions {a.dims} against {b.dims}"
    for dim in a.dims:
        if odd := set(a[dim].values.tolist()) ^ set(b[dim].values.tolist()):
            return f"{dim}={sorted(odd, key=str)[0]}, which only one result has"
    return ""


def _like(array: xr.DataArray, model: xr.DataArray) -> np.ndarray:
    ordered = array.sel({dim: model[dim].values for dim in array.dims})
    return ordered.variable.set_dims(dict(model.sizes)).transpose(*model.dims).values
