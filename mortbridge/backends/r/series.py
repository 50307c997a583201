"""Shifts in a mean by strucchange or a cross-entropy search, and ARMA models by the forecast package."""

from mortbridge.arrays import Floats
from mortbridge.backends.contracts.series import Arma
from mortbridge.backends.r.session import call


def best_splits(values: Floats, min_length: int, max_breaks: int) -> list[list[int]]:
    """strucchange's exact search."""
    found = call("best_splits", values=values, min_length=min_length, max_breaks=max_breaks)
    return [split.astype(int).tolist() for split in found["splits"]]


def cross_entropy_split(values: Floats, min_length: int, max_breaks: int, seed: int) -> list[int]:
    """The search of Priyadarshana and Sofronov (2015)."""
    found = call(
        "cross_entropy_split", values=values, min_length=min_length, max_breaks=max_breaks, seed=seed % 2**31
    )
    return found["split"].astype(int).tolist()


def fit_arma(values: Floats, ar: int, ma: int, horizon: int, mean: bool = True) -> Arma | None:
    """forecast::Arima."""
    found = call("fit_arma", values=values, ar=ar, ma=ma, horizon=horizon, mean=mean)
    return found and Arma(**{**found, "mean": float(found["mean"][0])})


def choose_arma(values: Floats, most: int) -> tuple[int, int]:
    """The AICc of forecast::Arima."""
    ar, ma = call("choose_arma", values=values, most=most)["order"]
    return int(ar), int(ma)


def has_unit_root(values: Floats) -> bool:
    """forecast::ndiffs."""
    return bool(call("has_unit_root", values=values)["rejected"][0])


def regress(design: Floats, responses: Floats) -> Floats:
    """stats::lm.fit."""
    return call("regress", design=design, responses=responses)["coefficients"]
