# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A new cause: COVID-19
#
# A cause that did not exist last year has no log rate, no rate of improvement and no trend. COVID-19 was
# such a cause in 2020. Here we measure what a new cause cost, and then forecast with it, which takes a
# judgement that no model can make for you.
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures by cause, age and
# year, an open last age group, and a cause that appears after at least 15 years of the others, with zeros
# before. Select one population. As it stands, the line makes a simulated population, whose invented
# "New infection" is far milder than COVID-19.

# %%
import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## The arrival
#
# We look for the largest count of deaths that follows a year with none, and set that cause's age pattern
# beside those of the three largest others.

# %%
deaths = data["deaths"].sum("age")
new, arrival = deaths.where(deaths.shift(year=1) == 0).to_series().idxmax()
last = int(data["year"].max())

share = deaths.sel(cause=new, year=arrival) / deaths.sel(year=arrival).sum()
print(f"{new} arrived in {arrival}, with {share.item():.1%} of that year's deaths.")

recent = data.select(ages=(40, None), years=(arrival - 17, last))
largest = deaths.sel(year=arrival).drop_sel(cause=new).to_series().nlargest(3).index
recent.plot("rates_by_age", year=arrival, causes=[new, *largest])

# %% [markdown]
# ## Excess deaths
#
# Deaths put down to the new cause are not the whole story: some of those people would have died of something
# else that year, and an epidemic also changes other deaths. Excess deaths set all deaths against those that
# the trend of the ten years before would have brought. We take up to three years from the arrival.

# %%
excess = mb.excess_deaths(data, years=(arrival, min(arrival + 2, last)))
print(excess.key_figures())
excess.plot()

# %% [markdown]
# Nobody was expected to die of the new cause, so all its deaths are excess. The other causes add to that or
# take from it, and together they make the total. The interval holds chance and the error of the trend.

# %%
excess.plot("causes")

# %% [markdown]
# Bounds cannot be added. For the interval of some ages or causes, select them. See
# [Excess and projected deaths](../docs/deaths.md) for the method, and for how often the intervals hold.

# %%
excess.select(ages=(65, None)).key_figures()

# %% [markdown]
# ## What it cost
#
# The new cause's own improvement, `1 - m(t) / m(t-1)`, divides by zero. Its contribution to the all-cause
# improvement does not: that is its change in rate over last year's total (Kleinow and van Berkum, 2023).

# %%
mb.contributions(recent.select(years=(arrival - 8, last))).plot(ages=(65, 84))

# %% [markdown]
# The same year in life expectancy at 40:

# %%
cost = mb.decompose_life_expectancy(recent).contributors(years=(arrival, arrival))
print(*cost.sentences(), sep="\n")
cost.plot()

# %% [markdown]
# Taking the cause out of the life table answers a slightly different question: how long would people live at
# that year's rates of the other causes alone? It assumes that those who died of the new cause were otherwise
# like everyone else. If they were frailer, it overstates the loss.

# %%
at = {"age": 40, "year": arrival}
loss = mb.life_table(recent, without=new)["e"].sel(at) - mb.life_table(recent)["e"].sel(at)
print(f"Without {new}, life expectancy at 40 in {arrival} would be {12 * loss.item():.1f} months higher.")

# %% [markdown]
# ## Keep it out of the trends
#
# An epidemic disturbs the other causes too, and a forecast of the total would read it as a change of trend.
# `shock_years` keeps years out of the drift, the volatility and the starting rates. We treat up to three
# years from the arrival as the shock.

# %%
shock = list(range(arrival, min(arrival + 2, last) + 1))
total = mb.fit(recent.total(), "lc")
kept_in = mb.life_table(mb.forecast(total, horizon=15, breaks=None, shock_years=[], seed=1))
kept_out = mb.life_table(mb.forecast(total, horizon=15, breaks=None, shock_years=shock, seed=1))

observed = mb.life_table(recent)
kept_out.plot(age=65, label="Shock kept out", observed=observed, beside={"Shock kept in": kept_in})

# %% [markdown]
# ## Will it stay?
#
# Keeping the shock out assumes that it is over. By cause, we can say what we assume. The forecast does not
# draw a trend through a few points: it holds a new cause at its last observed rates, and says so. Here
# the shock stays in for the other causes too, so that the base is the case in which nothing goes back.

# %%
stays = mb.forecast(mb.fit(recent, "lc"), horizon=15, breaks=None, shock_years=[], seed=1)
print(*(note for note in stays.notes if new in note), sep="\n")

# %% [markdown]
# Scenarios change every path of that forecast. The cause may fade, vanish, or come back in a wave; or the
# next new cause may arrive. The figure gives months of life expectancy over the case in which it stays.

# %%
futures = {
    "Halves every two years": mb.Fade(new, half_life=2),
    "Vanishes at once": mb.Cut(new),
    "Doubles for one year": mb.Shock(last + 3, 1.0, cause=new),
    "Another new cause": mb.NewCause("Next pandemic", size=0.1, half_life=1, start=last + 8),
}
figure = mb.compare_scenarios(stays, futures).plot("months_by_year", age=60)
figure.savefig("new_cause.pdf")
figure

# %% [markdown]
# These are assumptions and have no probabilities. `stays.scenario(mb.Fade(new, half_life=2))` is a whole
# forecast under one of them, for a life table or an annuity: see [Scenarios](../docs/scenarios.md).
