"""Yearly improvement by cause, and its age, period and cohort effects."""

from collections.abc import Iterator

import numpy as np

import mortbridge as mb
from mortbridge.report.blocks import Block, Chart, Outline, Paragraph, Table
from mortbridge.report.series import stacked_with_sum
from mortbridge.report.study import Study, adults, longest_run

#: For each parameter of a model of improvement: its dimension, a title and how to read it.
_EFFECTS = {
    "alpha": ("age", "Age effects", "The average improvement at each age."),
    "kappa": ("year", "Period effects", "How far each year lay above or below the average improvement."),
    "gamma": ("cohort", "Cohort effects", "How far each birth cohort lay above or below the average."),
}


def yearly(study: Study) -> Iterator[Block]:
    study.require_rates()
    split = mb.contributions(study.data, overdispersion=True)
    main = split.contributors(years=longest_run(split["total"].notnull().all("age")))
    yield Paragraph("First year by year, with each age weighted by its deaths, so that the old count most.")
    yield from map(Paragraph, main.sentences())
    if unusual := study.on_last_year(study.data["year"].values[-1]):
        yield Paragraph(unusual)
    parts = 100 * split.over_ages()["contribution"]
    yield Chart(
        split,
        "Each year's improvement",
        "Each bar is the fall in the death rate from the year before, with the ages held fixed. Causes above "
        "the axis improved and causes below worsened; the dot is their sum.",
        "year",
        "% a year",
        stacked_with_sum(parts, study.causes_by_size),
        decimals=2,
    )
    yield Table(main, "Contributions to improvement", main.ranked(), caption="As fractions a year, by cause.")


def effects(study: Study) -> Iterator[Block]:
    study.require_rates()
    data = adults(study.data)
    width = data["width"].values
    single = (width[np.isfinite(width)] == 1).all() and (np.diff(data["year"].values) == 1).all()
    split = mb.decompose_improvement(
        data, "pci" if single else "api", overdispersion=True, backend=study.settings.backend
    )
    yield Paragraph("Then by a model, whose average gives each age the same weight, and so can differ.")
    yield from map(Paragraph, split.contributors().sentences())
    for name, (dim, title, reading) in _EFFECTS.items():
        if name in split and dim in split[name].dims:
            series = stacked_with_sum(100 * split[name], study.causes_by_size)
            caption = f"{reading} The dots are for all causes, and the bars split them among the causes."
            yield Chart(split, title, caption, dim, "% a year", series, decimals=2)
    frame = split.dataset[["kappa", "kappa_se"]].to_dataframe().reset_index()
    yield Table(
        split, "Period effects", frame, caption="As fractions a year, by cause, with standard errors."
    )


OUTLINE = Outline(
    "improvement",
    "Diagnostics: which causes drove improvement",
    "Improvement is the yearly fall in the death rate: positive is good. It is split among causes year by "
    "year (Kleinow and van Berkum, 2023), and into effects of age, period and cohort (Villegas et al., "
    "2023).",
    {"yearly contributions": yearly, "age, period and cohort effects": effects},
    folded=True,
)
