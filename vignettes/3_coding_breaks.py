# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Coding breaks, heatmaps and stripes
#
# When the rules for coding deaths change, one cause seems to be cured overnight and another to break out.
# Here we find such a year, measure it, take it out, and then look at the improvement that remains. The
# methods follow Villegas et al. (2021).
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures for causes that make
# up all deaths, ages 40 to 84, and 20 or more single years that span a revision of the ICD. Select one
# population. As it stands, the line makes a simulated population.

# %%
import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## Find the steps
#
# The scan looks for lasting steps in each cause's standardised rate, without being told any year. A `ratio`
# is the rate after the step over the rate before. The scan is cautious: in a small population it may find
# nothing, and the table is then empty.

# %%
scan = mb.scan_coding_breaks(data)
scan.table().round(3)

# %% [markdown]
# A step need not be coding: a new treatment can make one too. So check the years against the history of
# your country's statistics, and if you know the revisions, list them in `revisions`. Here we take the one
# year in which the evidence over all causes is strongest.

# %%
revisions = [int((scan["score"] ** 2).sum("cause").idxmax("year"))]
revisions

# %% [markdown]
# ## Measure them
#
# For each cause, a smooth trend and a step are fitted together. The step gives the comparability ratio.

# %%
breaks = mb.coding_breaks(data, revisions)
breaks.plot()

# %% [markdown]
# In the simulated example, a fifth of Respiratory is coded to Other from 1999, so its true ratio is 0.8. No
# third cause changed. The intervals are too narrow for a rate that wanders, so doubt a significant ratio
# that is close to 1.
#
# We follow the three causes that moved most deaths.

# %%
deaths = data["deaths"].sel(year=revisions).sum("age")
moved = abs(deaths - deaths / breaks["ratio"]).sum("year")
causes = moved.to_series().nlargest(3).index.tolist()
breaks.plot("trends", causes=causes)

# %% [markdown]
# ## Heatmaps, before and after
#
# Yearly improvements are mostly noise, so we smooth the rates over age and year first. Blue is falling
# mortality and red is rising. A vertical band is something that struck all ages at once, as a revision does,
# and a diagonal one follows a cohort.

# %%
chosen = {"ages": (40, 84), "causes": causes}
mb.smooth(data.select(**chosen), overdispersion=True).plot()

# %% [markdown]
# `bridge` restates the earlier years in the latest coding, and keeps each year's total of deaths. The result
# is ordinary data, fit for any other analysis. Whatever band is left at the revision, the one ratio for all
# ages did not explain.

# %%
bridged = mb.bridge(data, breaks)
mb.smooth(bridged.select(**chosen), overdispersion=True).plot()

# %% [markdown]
# ## Stripes
#
# A heatmap for each cause is a lot to print. The period-cohort improvement model, `pci`, boils one down to
# an average and two stripes: how far each year, and each cohort, stood above or below that average. Given
# the revisions, it fits their steps too and leaves them out of the stripes. It needs single ages, which
# `ungroup` makes from wider groups.

# %%
largest = data["deaths"].sum(["age", "year"]).to_series().nlargest(3).index.tolist()
single = data.select(ages=(40, 84), causes=list(dict.fromkeys(causes + largest))).ungroup()
stripes = mb.fit(single, "pci", coding_years=revisions, smooth=True)

figure = stripes.plot()
figure.savefig("stripes.pdf")
figure

# %% [markdown]
# What would ignoring the revision have cost? Here is the average improvement, in percent a year, both ways.

# %%
naive = mb.fit(single, "pci", smooth=True)
average = (100 * naive["average_improvement"]).to_series().to_frame("as coded")
average["free of the steps"] = (100 * stripes["average_improvement"]).to_series()
average.round(2)

# %% [markdown]
# `mb.forecast` takes `coding_years=` too, and keeps those steps out of its drifts. See
# [Coding breaks](../docs/coding-breaks.md) and [Smoothing](../docs/smoothing.md) for the formulas.
