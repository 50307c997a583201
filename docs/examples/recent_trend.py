"""A forecasting method in one file: each cause goes on at its pace of the last few years."""

from dataclasses import dataclass

import numpy as np

import mortbridge as mb


@dataclass(frozen=True, kw_only=True)
class RecentTrendProjection(mb.WalkProjection):
    slope: np.ndarray = mb.stored(("cause",), "yearly change in the log rate", "per year")


@mb.register_method
@dataclass(frozen=True, kw_only=True)
class RecentTrend(mb.ForecastMethod):
    name = "recent trend"
    least_years = 3

    #: The years of data that give the trend.
    years: int = 10

    def project(self, group):
        for population in group:
            grid = population.grid
            recent = np.flatnonzero(population.counted)[-self.years :]
            years = grid.years[recent]
            exposure = population.exposure[:, recent]
            rates = population.deaths[:, :, recent] / exposure

            # Each cause's deaths in the last year's population, so that ageing is no part of the trend.
            index = np.log(exposure[:, -1] @ rates + 0.5)
            slope = (index[:, -1] - index[:, 0]) / (years[-1] - years[0])
            shocks = (np.diff(index) - np.outer(slope, np.diff(years))) / np.sqrt(np.diff(years))

            # The last year of the data may be a shock year, which the trend passes over.
            start = rates[:, :, -1] * np.exp(slope * (grid.years[-1] - years[-1]))[:, None]
            change = np.exp(np.outer(slope, grid.future - grid.years[-1]))
            yield RecentTrendProjection(
                rate=start[:, :, None] * change[:, None, :],
                jump_off_rate=start,
                sigma=shocks.std(axis=1, ddof=1),
                slope=slope,
            )
