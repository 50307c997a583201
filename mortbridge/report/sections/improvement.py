"""Yearly improvement by cause, and its age, period and cohort effects."""

from collections.abc import Iterator

import numpy as np

import mortbridge as mb
from mortbridge.report.blocks import Block, Outline, Paragraph, Picture, Table
from mortbridge.report.study import Study, adults, longest_run


def yearly(study: Study) -> Iterator[Block]:
    study.require_rates()
    split = mb.contributions(study.data, overdispersion=True)
    main = split.contributors(years=longest_run(split["total"].notnull().all("age")))
    yield Paragraph("First year by year, with each age weighted by its deaths, so that the old count most.")
    yield from map(Paragraph, main.sentences())
    if unusual := study.on_last_year(study.data["year"].values[-1]):
        yield Paragraph(unusual)
    yield Picture(
        split,
        "contributions",
        "Each year's improvement",
        "Each bar is the fall in the death rate from the year before, with the ages held fixed. Causes above "
        "the axis improved and causes below worsened; the mark is their sum.",
    )
    if study.several_causes:
        yield Picture(
            split,
            "weights",
            "The weight of each cause",
            "A cause contributes its own improvement times this weight. As a cause shrinks, the same "
            "improvement in it does less for all causes together.",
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
    reading = (
        "The average improvement, and how far each year and each birth cohort lay above or below it."
        if single
        else "The average improvement at each age, and how far each year lay above or below it. "
        "Cohort effects need single ages and years."
    )
    yield Paragraph("Then by a model, whose average gives each age the same weight, and so can differ.")
    yield from map(Paragraph, split.contributors().sentences())
    yield Picture(
        split,
        "parameters",
        "Period and cohort effects" if single else "Age and period effects",
        f"{reading} The lines are for all causes, with 95% intervals; the bars split them among the causes.",
    )
    frame = split.dataset[["kappa", "kappa_se"]].to_dataframe().reset_index()
    yield Table(split, "Period effects", frame, caption="By cause and year, with standard errors.")


OUTLINE = Outline(
    "improvement",
    "Which causes drove improvement",
    "Improvement is the yearly fall in the death rate: positive is good. It is split among causes year by "
    "year (Kleinow and van Berkum, 2023), and into effects of age, period and cohort (Villegas et al., "
    "2023).",
    {"yearly contributions": yearly, "age, period and cohort effects": effects},
)
