# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From causes of death to a scheme's annuity
#
# A pension scheme values its pensions on a base table and a scale of improvement. Here we replace one
# long-term rate for all causes by a view on each, make the scale that follows, and see what that does to the
# scheme's annuity and which causes are behind the change.
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male", ages=(60, 100))`. The file needs deaths and exposures by
# cause, age and year, at least twelve years, and an open last age group. Select one population. As it stands,
# the line makes a simulated population, so the numbers below describe no real one.

# %%
import pandas as pd

import mortbridge as mb

data = mb.example().select(sex="male", ages=(60, 100))

# %% [markdown]
# ## A view on each cause
#
# We keep the three largest causes and pool the rest. The old basis has every cause improving by 1% a year in
# the long term. The new views are only an illustration: put your own in their place.

# %%
largest = data["deaths"].sum(["age", "year"]).to_series().nlargest(3).index.tolist()
grouped = data.group_causes({cause: cause for cause in largest}, rest="The rest")
causes = [*largest, "The rest"]
old_views = dict.fromkeys(causes, 0.01)
new_views = dict(zip(causes, [{0: 0.025, 85: 0.015}, 0.015, 0.0, 0.005], strict=True))
new_views

# %%
old = mb.converge(grouped, old_views, horizon=50, paths=20, seed=1)
new = mb.converge(grouped, new_views, horizon=50, paths=2000, seed=1)
new.plot(age=75)

# %% [markdown]
# The causes that improve slowly gain weight, so the rate for all causes keeps falling after each cause has
# reached its own.
#
# ## The scale
#
# `improvement_scale` turns a forecast into a scale that a valuation system can load. Beside it is a scale in
# the form of the MP scales, from the smoothed past to one long-term rate.

# %%
scale = mb.improvement_scale(new)
usual = mb.improvement_scale(data, long_term=0.01)
scale.to_xtbml("scale.xml", "Views by cause")
scale.plot(other=usual)

# %% [markdown]
# ## The scheme's annuity
#
# Read your table with `mb.read_table("table.xml")`, or from a spreadsheet. Ours is invented, and is for five
# years before the data end. The smoothed past carries it up to the forecast. Pensions are paid monthly and
# rise by 2% a year.

# %%
table = mb.read_table({age: min(0.007 * 1.11 ** (age - 60), 1) for age in range(60, 111)})
now = new.jump_off_year + 1


def annuity(forecast, **options):
    rates = mb.apply_scale(table, forecast, year=now - 6, history=usual)
    spot = {1: 0.04, 30: 0.035}
    return mb.annuity(rates, 65, spot, year=now, frequency=12, escalation=0.02, **options)


before = annuity(old)["value"].item()
after = annuity(new, quantiles=[0.5, 0.995])
after

# %% [markdown]
# ## The causes behind the change
#
# Change the view on one cause at a time. The causes compete for the same lives, so their parts do not quite
# add up to the whole, and we show what is left.

# %%
change = {}
for cause in causes:
    one = mb.converge(grouped, old_views | {cause: new_views[cause]}, horizon=50, paths=20, seed=1)
    change[cause] = annuity(one)["value"].item() - before
whole = after["value"].item() - before
change["Interaction"] = whole - sum(change.values())
change["All causes"] = whole
(100 * pd.Series(change) / before).round(2).to_frame("Change in the annuity (%)")
