# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Trends and years lost
#
# A report on a population's health asks which causes are rising and which falling, since when, and how much
# life each one costs. Here we answer those, and then ask whether lifespans have become more equal.
#
# **On your own data**, change the line that makes `data`, to something like `data = mb.read("deaths.csv")`.
# The file needs deaths and exposures by cause, age and year, some ages below 75, and an open last age group.
# Set `coding_years` to your own, or to `None`. As it stands, the line makes a simulated population, so the
# numbers below describe no real one.

# %%
import pandas as pd

import mortbridge as mb

data = mb.example().group_ages([0, 1, *range(5, 90, 5)])
coding_years = [1999]

years = data["year"].values.tolist()
pandemic = [year for year in (2020, 2021, 2022) if year in years]

# %% [markdown]
# ## When did the trend turn?
#
# Joinpoint regression draws straight lines through the logarithm of the standardised rate, and finds the
# years in which they change direction. We start with all causes together, and leave out the pandemic, which
# is no trend. Each row is a segment, with its change in per cent a year and a 95% interval.

# %%
overall = mb.joinpoint(data.total(), standard="european-2013", shock_years=pandemic)
overall.table().round(2)

# %% [markdown]
# ## Each cause
#
# One call fits every cause and population. A change of coding moves deaths from one cause to another in a
# single year. Unless we name that year, the fit draws the step as a steep trend, and warns us.

# %%
trend = mb.joinpoint(data, standard="european-2013", shock_years=pandemic, coding_years=coding_years)
trend.plot(most=4)

# %% [markdown]
# For a report, the latest segment of each cause is the trend now. Where its interval holds 0, the data do not
# say whether the rate is rising or falling.

# %%
segments = trend.table().drop("average", level="segment")
segments.groupby([*data.populations, "cause"]).tail(1).round(2)

# %% [markdown]
# ## What each cause costs
#
# A count of deaths treats a death at 30 like one at 90. Years lost before 75 weigh each death by how early it
# came. They are per person in the year's life table, and the causes add up to all the years that are not
# lived.

# %%
lost = mb.years_lost(data, below=75)
lost.plot()

# %% [markdown]
# Causes that kill the young rank higher by years lost than by deaths. These are the shares of each, in per
# cent, in the last year.

# %%
deaths = data["deaths"].sum("age").isel(year=-1)
lost_years = lost["years_lost"].isel(year=-1)
shares = {
    "deaths": (100 * deaths / deaths.sum("cause")).to_series(),
    "years lost": (100 * lost_years / lost_years.sum("cause")).to_series(),
}
pd.DataFrame(shares).round(1)

# %%
lost.plot("ages")

# %% [markdown]
# ## How long, and how unequal
#
# Many lives end in the open age group, so we extend it to single ages. Life expectancy has an interval for
# the chance in the deaths. It is narrow for a country, and matters for a town or a pension scheme.

# %%
table = mb.life_table(data, closure="extend")
table.dataset[["e", "e_lower", "e_upper"]].isel(age=0, year=[-1]).to_dataframe().round(2)

# %% [markdown]
# Two populations with the same life expectancy can differ in how alike their lifespans are. Life disparity is
# the life expectancy that people have left, on average, when they die.

# %%
mb.lifespan_variation(data, closure="extend").plot()

# %% [markdown]
# Its change splits by age and cause. Saving the young makes lifespans more alike, which is a negative part.
# Saving the very old makes them less so.

# %%
split = mb.decompose_lifespan_variation(data, closure="extend")
print(*split.contributors().sentences(), sep="\n")
split.plot()
