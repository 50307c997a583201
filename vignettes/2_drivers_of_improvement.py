# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What drove improvement
#
# Life expectancy changed. Which causes moved it, at which ages, and did the pace hold? We ask three times:
# in years of life, in each year's rate of improvement, and by age, period and cohort. Each time the causes
# add up exactly to the total.
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="female")`. The file needs deaths and exposures for causes that
# make up all deaths, at least 15 single years, and ages from 20 or below to an open group of 85+ or above.
# Select one population. As it stands, the line makes a simulated population.

# %%
import pandas as pd

import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## The rates behind it
#
# Standardised rates take the ageing of the population out, so they show which causes really fell.

# %%
first, last = int(data["year"].min()), int(data["year"].max())
mb.asdr(data, standard="european-2013").plot()

# %% [markdown]
# ## In years of life
#
# Each year's change in life expectancy at 20 is split by age and cause (Andreev et al., 2002), and the years
# are summed into periods. A bar above zero lengthened life, and one below it shortened life.

# %%
gains = mb.decompose_life_expectancy(data, age=20)
figure = gains.plot()
figure.savefig("gains.pdf")
figure

# %%
print(*gains.contributors().sentences(), sep="\n")

# %% [markdown]
# Nothing is left over. The parts add up to the change that the life table gives:

# %%
e = mb.life_table(data)["e"].sel(age=20)
print(f"Life table: {(e.sel(year=last) - e.sel(year=first)).item():.6f} years")
print(f"All parts:  {gains['contribution'].sum().item():.6f} years")

# %% [markdown]
# ## Did the pace hold?
#
# `contributors` drills down to any ages and years. We set the last seven years beside the seven before, in
# months of life a year. The causes at the top of the table lost most pace.

# %%
periods = [(last - 14, last - 7), (last - 7, last)]
pace = pd.DataFrame(
    {f"{a}-{b}": gains.contributors(period=(a, b))["contribution"].to_series() * 12 / 7 for a, b in periods}
)
pace["change"] = pace.iloc[:, 1] - pace.iloc[:, 0]
pace.sort_values("change").head(10).round(2)

# %% [markdown]
# ## Year by year
#
# A cause's contribution to a year's improvement is its share of the deaths times its own improvement
# (Kleinow and van Berkum, 2023). So a large cause that falls slowly can count for more than a small one
# that falls fast.

# %%
mb.contributions(data).plot(ages=(65, 84))

# %% [markdown]
# Two causes that leap in opposite directions in one year point to a [coding break](3_coding_breaks.py). The
# simulated example has one in 1999, between Respiratory and Other.
#
# ## Age, period and cohort
#
# Was it something that happened to everyone in certain years, or to the people born in certain years? One
# model of improvement is fitted to each cause's part, with the same weights and constraints, so that the
# causes' parameters add up to the all-cause ones (Villegas, Bajekal and Haberman, 2023).
#
# A cohort term needs single ages. `ungroup` splits wider groups smoothly, and leaves single ages alone. It
# cannot recover cohort detail that is finer than the groups.

# %%
adults = data.select(ages=(20, 84)).ungroup()
effects = mb.decompose_improvement(adults, "pci")
effects.plot()

# %% [markdown]
# `kappa` is how far a year's improvement stood above the average, and `gamma` the same for a cohort. Which
# causes made the last five years better or worse than usual?

# %%
lately = effects.contributors(years=(last - 4, last))
print(*lately.sentences(), sep="\n")
lately.plot()

# %% [markdown]
# The intervals allow for chance in the counts of deaths, and not for errors of coding.
# [Decompositions](../docs/decompositions.md) gives the formulas, and shows how to split the gap between two
# populations.
