# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Common cohort effects
#
# A generation that smoked more dies more of lung cancer, of lung disease and of heart disease. If a few
# habits lie behind the cohort effects of many causes, a few curves should describe them all. Cairns (2023)
# made that a model. Here we test it, and see which causes share which curve.
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures for at least four
# causes, ages 45 to 84, and about 20 single years or more. Single ages are best: wider groups are split
# smoothly, which blurs the cohorts. Select one population. As it stands, the line makes a simulated one.

# %%
import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## Is there a cohort effect at all?
#
# We take the six largest causes. If a model of age and period alone were enough, its residuals would look
# like static. Diagonal bands follow people born in the same years.

# %%
adults = data.select(ages=(45, 84)).ungroup()
causes = adults["deaths"].sum(["age", "year"]).to_series().nlargest(6).index.tolist()
adults = adults.select(causes=causes)
mb.fit(adults, "lc").plot("residuals")

# %% [markdown]
# BIC weighs that impression against the cost of more parameters. `lc` has no cohort term, and `apc` and
# `cbdx` have one. `clip=4` leaves out the four oldest and youngest cohorts, which are seen in too few cells.

# %%
mb.rank_models(adults, ["lc", "apc", "cbdx"], clip=4).plot()

# %% [markdown]
# ## How many curves?
#
# `cbdx` gives each cause an age pattern, three period indices and its own cohort effect `gamma`. The common
# cohort model, `cce`, keeps the first two and builds every `gamma` from a few shared curves `chi`:
#
#     gamma(cause, cohort) = sum over effects of delta(cause, effect) * chi(effect, cohort)
#
# We set one, two and three common effects against a separate effect for each cause.

# %%
ranking = mb.rank_common_cohorts(adults, effects=(1, 2, 3), clip=4)
ranking.key_figures().round(1)

# %%
effects = min((1, 2, 3), key=lambda count: ranking["bic"].sel(model=f"{count} common").item())
saving = ranking["bic"].sel(model="separate") - ranking["bic"].sel(model=f"{effects} common")
verdict = "better" if saving > 0 else "worse"
print(f"The best number of common effects is {effects}.")
print(f"Its BIC is {abs(saving.item()):,.0f} {verdict} than that of separate effects.")

# %% [markdown]
# The simulated example was built with one curve, which is strong in Smoking-related cancer, a third as
# strong in Cardiovascular, and absent elsewhere. The dots below are each cause's own
# estimate, and the lines are what the common curves make of it.

# %%
figure = ranking.plot()
figure.savefig("cohort_effects.pdf")
figure

# %% [markdown]
# ## Give the curves a meaning
#
# Any mix of the curves fits equally well, so by themselves they mean nothing. An anchor ties a curve to one
# cause: that cause's cohort effect is the curve, and the others load on it. With real data, choose causes
# that mark a risk factor, such as lung cancer for smoking. Here we take those with the strongest effects.

# %%
strength = ranking["gamma"].sel(model="separate").std("cohort").to_series()
anchors = strength.nlargest(effects).index.tolist()
fit = mb.fit(adults, "cce", anchors=anchors, clip=4)
fit.plot("common_effects")

# %%
fit["delta"].to_pandas().set_axis(anchors, axis="columns").round(2)

# %% [markdown]
# A loading of 0.5 says that a cohort whose rate of the anchor is 10% above trend has about 5% more of this
# cause. That is an association between cohorts, and no proof of a common risk factor.
#
# ## What is left for the period
#
# With the cohorts accounted for, the first period index is what happened to all ages in each year: new
# treatments, hard winters and changes of coding.

# %%
mb.period_effects(fit).plot()

# %% [markdown]
# [Models](../docs/models.md) gives the constraints. They take any cubic trend out of the cohort effects, so
# read the bumps of a curve and not its slope.
