# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From a download to a data set
#
# Each publisher lays out its deaths in its own way, with totals among the rows, overlapping ages and hidden
# counts. `mb.read` takes the file as it came, and tells the format by its content. Here we read four
# layouts, check what was read, and end with a figure.
#
# Real downloads may not be passed on, so this vignette first writes small files of simulated deaths in
# those layouts. **With a download of your own**, run the first cell, skip to [Your file](#your-file) and
# change the line that makes `data`. The figures there need deaths and exposures by cause, age and year.

# %%
from pathlib import Path

import mortbridge as mb

bounds = [0, 1, *range(5, 101, 5)]
simulated = mb.example().select(years=(2000, 2019)).group_ages(bounds)


def peek(path, lines=5):
    print(*Path(path).read_text().splitlines()[:lines], sep="\n")


# %% [markdown]
# ## The Human Mortality Database
#
# HMD has all causes together, with deaths and exposures in separate files and the sexes side by side.

# %%
ages = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 100, 5)), "100+"]
for name, title in (("deaths", "Deaths"), ("exposure", "Exposure to risk")):
    table = simulated.total().to_frame(name).pivot(index=["year", "age"], columns="sex", values=name)
    table = table.assign(total=table.sum(axis=1)).rename(index=dict(zip(bounds, ages, strict=True)))
    body = table.reset_index().rename(columns=str.title).to_string(index=False, float_format="%.2f")
    Path(f"simulated_hmd_{name}.txt").write_text(f"Simulated, {title} (period 5x1)\n\n{body}\n")
peek("simulated_hmd_deaths.txt", 6)

# %% [markdown]
# The `Total` column is not a third sex, and `100+` is an open group. The reader knows both.

# %%
mb.read("simulated_hmd_deaths.txt", exposure="simulated_hmd_exposure.txt")

# %% [markdown]
# ## CDC WONDER
#
# WONDER has deaths by cause for the United States. It mixes totals in with the rows, withholds counts from 1
# to 9, and describes the query in a footer.

# %%
rows = [
    ["Notes", "Year", "Year Code", "ICD Chapter", "ICD Chapter Code", "Deaths", "Population", "Crude Rate"],
    ["", 2018, 2018, "Neoplasms", "C00-D48", 412, 250000, 164.8],
    ["", 2018, 2018, "Diseases of the nervous system", "G00-G98", 14, 250000, "Unreliable"],
    ["Total", 2018, 2018, "", "", 426, 250000, 170.4],
    ["", 2019, 2019, "Neoplasms", "C00-D48", 398, 251000, 158.6],
    ["", 2019, 2019, "Diseases of the nervous system", "G00-G98", "Suppressed", 251000, "Suppressed"],
    ['"---"'],
    ['"Dataset: Underlying Cause of Death (simulated)"'],
    ['"Query Parameters:"'],
    ['"Group By: Year; ICD Chapter"'],
    ['"Show Zero Values: True"'],
    ['"Show Suppressed: True"'],
    ['"---"'],
]
Path("simulated_wonder.txt").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))

wonder = mb.read("simulated_wonder.txt")
print(*wonder.notes, sep="\n")
wonder["deaths"].to_pandas()

# %% [markdown]
# The withheld count is NaN and not 0, so a model gives it no weight and a sum over it is NaN too. To fill it
# is your decision, and the notes record it.

# %%
print(*mb.read("simulated_wonder.txt", fill_suppressed=5).notes, sep="\n")

# %% [markdown]
# ## A statistical office's table
#
# Offices print cross-tables: a header of two rows, each year written once, and a total among the causes.
# General rules read them, in six languages, and the notes say how.

# %%
Path("invented_office.csv").write_text(
    """Jahr;Todesursache;männlich;;weiblich;
;;unter 65 Jahre;65 Jahre und mehr;unter 65 Jahre;65 Jahre und mehr
2018;Neubildungen;10;50;8;40
;Unfälle;6;9;2;11
;Insgesamt;16;59;10;51
2019;Neubildungen;11;53;9;44
;Unfälle;5;8;3;12
;Insgesamt;16;61;12;56
""",
    encoding="utf-8",
)
mb.read("invented_office.csv")

# %% [markdown]
# ## A table from a colleague
#
# This one has German headings and semicolons, and no exposures.

# %%
table = simulated.to_frame("deaths")[["sex", "year", "age", "cause", "deaths"]].assign(simulated=True)
table = table.rename(columns={"cause": "Diagnosegruppe", "deaths": "Tote"})
table.to_csv("simulated_table.csv", sep=";", decimal=",", index=False)
peek("simulated_table.csv", 3)

# %% [markdown]
# Where the reader cannot be sure, it does not guess. It stops, and says what it needs.

# %%
try:
    mb.read("simulated_table.csv")
except mb.MortbridgeError as error:
    print(error)

# %% [markdown]
# ## Your file
#
# We name the two columns, and take the exposures from the HMD file. For a real download, the line is one of
# these:
#
# | Source | Line |
# |---|---|
# | HCD | `mb.read("USA_d_short_idr.csv", exposure="USA_e.csv")` |
# | WHO | `mb.read("Morticd10_part6.zip", exposure="pop", country="Finland")` |
# | CDC WONDER | `mb.read("Underlying Cause of Death.txt")` |
# | GBD | `mb.read("IHME-GBD_2021_DATA.zip", country="Norway")` |
# | Eurostat | `mb.read("hlth_cd_aro.tsv", exposure="demo_pjan.tsv", country="FR", residence="residents")` |

# %%
headings = {"deaths": "Tote", "cause": "Diagnosegruppe"}
data = mb.read("simulated_table.csv", exposure="simulated_hmd_exposure.txt", columns=headings)
data

# %% [markdown]
# Read the notes, and check one total against the publisher's own. Then look: a wrong age or a lost year shows
# at once in a figure.

# %%
last = int(data["year"].max())
print(f"Deaths in {last}: {data['deaths'].sel(year=last).sum(skipna=False).item():,.0f}")
data.plot("shares_by_age")

# %% [markdown]
# ## A figure for the paper
#
# We keep the four largest causes and pool the rest. Causes that carry ICD-10 codes can also go into a
# [named grouping](../docs/groupings.md), such as `"icd10-chapters"`.

# %%
largest = data["deaths"].to_series().groupby("cause").sum().nlargest(4).index
grouped = data.group_causes({cause: cause for cause in largest}, rest="All the rest")

figure = mb.asdr(grouped, standard="european-2013").plot()
figure.savefig("standardised_rates.pdf")
figure

# %% [markdown]
# Save the tidy data once, for the other vignettes or for R.

# %%
grouped.to_csv("tidy.csv")
grouped.to_rds("tidy.rds")
peek("tidy.csv", 3)

# %% [markdown]
# [Reading and exporting](../docs/formats.md) has every format and its limits. From here, go on to
# [a first forecast](1_first_forecast.py).
