# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Two backends: Python against R
#
# Why trust a young library's solver? You need not. Whatever mortbridge estimates, it can estimate again
# with R's established packages: gnm, which is the engine under StMoMo, and mgcv, strucchange and forecast.
# The R side never sees the Python answer. Here we check one against the other, and then leave Python out.
#
# This vignette needs R and rpy2: see [Setting up R](../docs/r.md).
#
# **On your own data**, change the line that makes `data`, to something like
# `data = mb.read("deaths.csv").select(sex="male")`. The file needs deaths and exposures by cause, ages 60 to
# 84, and at least 15 years. Select one population. As it stands, the line makes a simulated one.

# %%
import subprocess
from pathlib import Path

import pandas as pd

import mortbridge as mb

data = mb.example().select(sex="male")

# %% [markdown]
# ## One model, twice
#
# R is the slower, so we take three causes and twenty years. The two calls differ in one argument.

# %%
last = int(data["year"].max())
causes = data["deaths"].sum(["age", "year"]).to_series().nlargest(3).index.tolist()
sample = data.select(ages=(60, 84), years=(last - 19, last), causes=causes)

in_python = mb.fit(sample, "lc")
in_r = mb.fit(sample, "lc", backend="r")
in_r.plot()

# %% [markdown]
# Both give the same kind of result, with the same names. `compare` finds the largest gap in each variable,
# and sets it beside a tolerance that was fixed beforehand.

# %%
mb.compare(in_python, in_r)

# %% [markdown]
# A check is worth something only if it can fail. Leave one year out of one side, and it does:

# %%
print("The same model:", mb.compare(in_python, in_r).ok)
print("One year left out:", mb.compare(mb.fit(sample, "lc", shock_years=[last - 5]), in_r).ok)

# %% [markdown]
# ## Down the line
#
# A forecast uses the backend of its fit, so the second one below finds its breaks with strucchange. The
# simulation of paths and the life table are plain formulas that both sides share, so this checks the
# estimates and not those formulas.

# %%
futures = [mb.forecast(fit, horizon=15, seed=1) for fit in (in_python, in_r)]
print("The forecasts agree:", mb.compare(*futures).ok)
pd.concat({one.backend: one.key_figures()[["break_year", "drift"]] for one in futures}, axis=1)

# %% [markdown]
# Not every pair solves the same problem. In R, mgcv chooses how smooth a trend should be and fits it. In
# Python, mortbridge's own search chooses, and pygam fits. Since the choices are separate, the
# comparability ratios can agree only statistically. Given one penalty, they must agree numerically.

# %%
for penalty in (None, 50.0):
    pair = [mb.coding_breaks(sample, [last - 10], penalty=penalty, backend=name) for name in ("python", "r")]
    check = mb.compare(*pair)
    print(f"penalty={penalty}: {check.agreement} agreement is {'met' if check.ok else 'NOT met'}")

# %% [markdown]
# `mortbridge validate deaths.csv` makes such checks for each kind of analysis, from the command line.
#
# ## The R scripts on their own
#
# The R side is a folder of plain scripts that need only `source()`. This short program, which lies beside
# the vignette, uses one of them:

# %%
print(Path("lee_carter.R").read_text())

# %% [markdown]
# `to_rds` writes one cause as the `StMoMoData` that R users know. We run the program in an R of its own,
# read its answer back, and set it beside Python's.

# %%
sample.select(causes=causes[0]).to_rds("one_cause.rds")
subprocess.run(["Rscript", "lee_carter.R", mb.r_scripts_folder(), "one_cause.rds", "kappa.csv"], check=True)

kappa = pd.read_csv("kappa.csv", index_col="year").rename(columns={"kappa": "R alone"})
kappa["Python"] = in_python["kappa"].sel(cause=causes[0]).squeeze().to_series()
print(f"The largest gap in kappa is {(kappa['R alone'] - kappa['Python']).abs().max():.1e}.")
kappa.tail()

# %% [markdown]
# [Setting up R](../docs/r.md) lists the scripts, and [Coming from R](../docs/from-r.md) translates the calls
# of StMoMo and its kin.
