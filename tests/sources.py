"""The real data and reference values in ../shared, and small data sets built in place."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb

SHARED = Path(__file__).resolve().parents[2] / "shared"


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        unavailable(f"needs ../shared/{relative}, which its publisher does not let us ship")
    return path


@cache
def real(name):
    """A tidy file by its short name, such as "us-11-causes"."""
    return mb.read(shared(f"data/{name}.csv.gz"), open_age=name != "ew-male-allcause")


def reference(name):
    """The data that a reference file was made from, and its values."""
    file = json.loads(shared(f"reference/{name}.json").read_text())
    return real(file["data"].removesuffix(".csv.gz")).select(**file["select"]), file["values"]


def keyed(values):
    """The labels and values of a reference entry such as {"1999": 0.1}."""
    return [int(key) for key in values], np.array(list(values.values()), dtype=float)


def grid(deaths, exposure, ages, years, causes=None, open_age=True):
    """Data from an array of deaths by (cause,) age and year."""
    deaths = np.array(deaths, dtype=float, ndmin=3)
    causes = causes or [chr(ord("A") + j) for j in range(len(deaths))]
    index = pd.MultiIndex.from_product([causes, list(ages), list(years)], names=["cause", "age", "year"])
    exposure = np.broadcast_to(np.asarray(exposure, dtype=float), deaths.shape)
    frame = pd.DataFrame({"deaths": deaths.ravel(), "exposure": exposure.ravel()}, index).reset_index()
    return mb.from_frame(frame, open_age=open_age)
