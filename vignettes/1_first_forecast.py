# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A first forecast by cause
#
# An all-cause forecast says how fast mortality will fall, but not why, so no doctor can argue with it. Here
# we forecast each cause, add the causes up to a life expectancy, and then put an expert's view in place of
# one cause's trend. The method follows Boumezoued et al. (2019).
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures by cause, age and
# year, at least 15 years, and an open last age group such as 85+. Select one population. As it stands, the
# line makes a simulated population, which describes no real country.

# %%
import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## Choose the window
#
# We keep the last twenty years and the ages from 40. Ranges include both ends. A result at the end of a cell
# describes itself, and its notes say whatever was dropped or assumed: read them.

# %%
last = int(data["year"].max())
recent = data.select(ages=(40, None), years=(last - 19, last))
recent

# %%
recent.plot(age=70)

# %% [markdown]
# A step in one of these lines may be a change of coding and not of health.
# [Coding breaks](3_coding_breaks.py) shows what to do about one.
#
# ## Fit every cause
#
# One call fits the Lee-Carter model, `log m(x, t) = alpha(x) + beta(x) kappa(t)`, to each cause by Poisson
# likelihood. `alpha` is the cause's age pattern, `kappa` its trend, and `beta` how strongly each age follows
# that trend.

# %%
fit = mb.fit(recent, "lc")
fit.plot()

# %% [markdown]
# ## Forecast
#
# Each `kappa` goes on as a random walk with drift, and the causes' shocks are correlated. If a trend has a
# kink, only the years since the kink set its drift.

# %%
future = mb.forecast(fit, horizon=20, seed=1)
future.plot("trend", most=6)

# %% [markdown]
# Look hard at the breaks. The simulated example has one true break, in Cardiovascular in 2008, so any other
# that is marked there is a run of chance. `breaks={"cause": None}` overrules one, and `breaks=None` all.
#
# The fans show the rates that these trends imply, beside those that were observed. They start from the last
# fitted rates, which can lie off the dots; `jump_off="observed"` starts from the dots.

# %%
future.plot(age=70, data=recent, most=5)

# %% [markdown]
# ## Bring in an expert
#
# Suppose that an expert expects the leading cause to fall by 4% a year for ten years, and then to return to
# its trend. A target replaces that cause's drift, and keeps its volatility. A lasting cure of a third of the
# cause, phased in over ten years, is a scenario and needs no new forecast.

# %%
leading = recent["deaths"].sum(["age", "year"]).idxmax("cause").item()
target = mb.Target(leading, improvement=0.04, until=last + 10)
expert = mb.forecast(fit, horizon=20, targets=[target], seed=1)

views = {f"{leading}: 4% a year": expert, f"{leading}: a third cured": mb.Cut(leading, 1 / 3, years=10)}
mb.compare_scenarios(future, views).plot()

# %% [markdown]
# ## A figure for the paper
#
# Last, we set the sum of the causes beside the expert's view and a forecast of the total. Every figure is a
# matplotlib figure, so you can restyle it before you save it.

# %%
all_cause = mb.forecast(mb.fit(recent.total(), "lc"), horizon=20, seed=1)
table = mb.life_table(future)
others = {"With the target": mb.life_table(expert), "All-cause model": mb.life_table(all_cause)}

figure = table.plot(age=65, label="By cause", observed=mb.life_table(recent), beside=others)
figure.savefig("life_expectancy.pdf")
figure

# %% [markdown]
# The numbers behind a figure are labelled arrays. Where R has `e["65", "2039"]`, they have `.sel(...)`.

# %%
end = {"age": 65, "year": last + 20}
low, high = table["e_quantile"].sel(end).sel(quantile=[0.025, 0.975]).values
print(f"Life expectancy at 65 in {last + 20}")
print(f"By cause: {table['e'].sel(end).item():.2f} years (95% interval {low:.2f} to {high:.2f})")
for name, other in others.items():
    print(f"{name}: {other['e'].sel(end).item():.2f} years")

table.to_csv("life_expectancy.csv", "e")

# %% [markdown]
# A sum of causes tends to be gloomier than an all-cause forecast, because the causes that improve least
# gain weight. Before you rely on either, see [which forecast to trust](8_backtests.py).
