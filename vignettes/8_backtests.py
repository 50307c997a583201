# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which forecast to trust
#
# The model that fits the past best need not forecast best. A backtest goes back to an earlier year, forecasts
# with only what was known then, and scores the forecast against what happened. Here four methods compete,
# one of them our own.
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures by cause, age and
# year, at least 30 single years, and an open last age group. Select one population. As it stands, the line
# makes a simulated population, and what wins there says nothing about real ones.

# %%
import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## One trial, by hand
#
# Go back ten years. With the twenty years before, forecast life expectancy at 60 by Lee-Carter for each
# cause, and by the ensemble, which averages several trends of the total and splits it among the causes.

# %%
older = data.select(ages=(60, None))
first, last = int(data["year"].min()), int(data["year"].max())
known = older.select(years=(last - 29, last - 10))

by_cause = mb.life_table(mb.forecast(mb.fit(known, "lc"), horizon=10, seed=1))
ensemble = mb.life_table(mb.ensemble(known, horizon=10, seed=1))
happened = mb.life_table(older.select(years=(last - 29, last)))
ensemble.plot(age=60, label="Ensemble", observed=happened, beside={"Lee-Carter by cause": by_cause})

# %% [markdown]
# In the simulated example, the fall in Cardiovascular slows after 2008, too late for either method to see.
#
# ## Many trials
#
# One trial may be luck, so `backtest` repeats it from several origins. A method is a name, or any function of
# the data and the horizon. Ours starts from the last observed rates and never looks for a break.


# %%
def straight_on(data, horizon, seed):
    return mb.forecast(mb.fit(data, "lc"), horizon, breaks=None, jump_off="observed", seed=seed)


methods = {
    "All-cause Lee-Carter": "all-cause",
    "Lee-Carter by cause": "lc",
    "Straight on": straight_on,
    "Ensemble": "ensemble",
}
origins = range(last - 10, first + 18, -3)[:5]
trials = mb.backtest(older, methods, window=20, horizon=10, origins=origins, seed=1)

figure = trials.plot()
figure.savefig("backtest.pdf")
figure

# %% [markdown]
# Ask three things of a method.
#
# - **Is it close?** `e_absolute_error` is the miss in life expectancy, in years, and `log_rate_error` is
#   about the relative miss in the rate at each age. `e_error` keeps the sign: above 0 is too hopeful.
# - **Is it honest?** `coverage` is the share of observed rates inside the 95% intervals. Lee-Carter's are
#   for the underlying rate, and leave out both the model's misfit and the chance in the counts.
# - **Is it sharp?** Any interval covers if it is wide enough. `interval_score` charges for both width and
#   misses, and lower is better.

# %%
scores = trials.key_figures()
scores.round(3)

# %%
print("Closest in life expectancy:", scores["e_absolute_error"].idxmin())
print("Closest in rates by age:", scores["log_rate_error"].idxmin())
print("Best intervals:", scores["interval_score"].idxmin())

# %% [markdown]
# ## Does the winner always win?
#
# Here is the miss in life expectancy ten years on, from each origin. Where all methods miss on the same
# side, the world changed in a way that none of them saw coming, and no choice among them would have helped.

# %%
trials["e_error"].sel(horizon=10).transpose("origin", "model").to_pandas().round(2)

# %% [markdown]
# The trials overlap, so they are fewer independent tests than they seem: do not choose a method on a small
# lead. A [coding break](3_coding_breaks.py) inside a window hurts the methods by cause, so bridge it first.
# [Accuracy](../docs/accuracy.md) has backtests on real populations.
