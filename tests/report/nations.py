"""Simulated nations with known trends, and a way to find a sentence in their reports."""

import numpy as np
import pandas as pd

import mortbridge as mb

AGES = np.array([40, 50, 60, 65, 70, 75, 80, 85])


def nation(trends, years=(2000, 2019), factor=lambda table: 1.0, growth=0.0):
    """Gompertz rates for two sexes. `trends` has each cause's share in the last year, and yearly change."""
    index = [["female", "male"], list(trends), AGES, range(years[0], years[1] + 1)]
    table = pd.MultiIndex.from_product(index, names=["sex", "cause", "age", "year"]).to_frame(index=False)
    share, change = np.array([trends[cause] for cause in table["cause"]]).T
    age = table["age"].replace(85, 89)
    rate = 1.2e-3 * np.exp(0.095 * (age - 40)) * np.where(table["sex"] == "male", 1.5, 1.0)
    rate *= share * (1 + change) ** (table["year"] - years[1]) * factor(table)
    table["exposure"] = 2e6 * np.exp(-0.04 * (table["age"] - 40) + growth * (table["year"] - years[1]))
    table["deaths"] = np.random.default_rng(3).poisson(rate * table["exposure"])
    return mb.from_frame(table)


STEADY = {"Heart": (0.6, -0.02), "Cancer": (0.4, -0.01)}


def pandemic(table):
    return np.where(table["year"].between(2020, 2022), 1.2, 1.0)


def line(report, words):
    (found,) = [text for text in report.findings if words in text]
    return found
