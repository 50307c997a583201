"""The Lee-Carter model of each cause: its parameters, breaks in trend and residuals."""

from collections.abc import Iterator

from mortbridge.projection.from_fit.breaks import MIN_LENGTH
from mortbridge.report.blocks import Block, Finding, Outline, Picture, Table
from mortbridge.report.study import Study, largest_causes
from mortbridge.report.wording import counted, each_population, listing


def parameters(study: Study) -> Iterator[Block]:
    fit = study.fit()
    yield Picture(
        fit,
        "parameters",
        "Lee-Carter parameters",
        "Alpha is the mean log rate at each age. Kappa is the course of mortality over the years, and beta "
        "is how strongly each age follows it.",
    )
    yield Picture(
        fit,
        "residuals",
        "Residuals",
        "Where deaths were above or below the model's. A good fit looks like noise; diagonal streaks are "
        "cohort effects, which this model lacks.",
    )
    yield Table(fit, "Measures of fit", fit.key_figures().reset_index(), caption="For each cause.")


def trends(study: Study) -> Iterator[Block]:
    forecast = study.published()
    order = largest_causes(study.data, len(study.data.causes))
    lines = []
    for who, years in each_population(forecast["break_year"].sel(cause=order)):
        found = years.to_series().dropna()
        named = listing((f"{cause} ({year:.0f})" for cause, year in found.items()), most=3)
        if found.empty:
            lines.append((who, "No break in trend was found."))
        elif study.several_causes:
            lines.append(
                (who, f"The trend broke in {found.size} of {counted(years.size, 'cause')}: {named}.")
            )
        else:
            lines.append((who, f"The trend broke in {found.iloc[0]:.0f}."))
    if (count := study.data["year"].size) <= 2 * MIN_LENGTH:
        lines = [
            ("", f"A search for a break needs {2 * MIN_LENGTH + 1} years of data, and these have {count}.")
        ]
    yield Finding("Breaks in trend", lines)
    yield Picture(
        forecast,
        "trend",
        "Kappa, with its break and trend",
        "The forecast continues the mean yearly step of kappa since the last break, or of all the years "
        "where no break was found.",
    )
    yield Picture(
        forecast,
        "trend_by_age",
        "Trend and volatility by age",
        "The trend, beta times drift, is the yearly change in the log rate that the forecast continues. The "
        "volatility, beta times sigma, is the usual size of one year's surprise.",
    )
    if study.several_causes:
        yield Picture(
            forecast,
            "correlation",
            "Correlation between causes",
            "Causes whose yearly surprises go together do not cancel out, and so widen the interval of "
            "their sum.",
        )
    table = forecast.key_figures().reset_index().rename(columns={"break_year": "break year"})
    yield Table(
        forecast,
        "Trend of each cause",
        table.sort_values("cause", key=lambda causes: causes.map(order.index), kind="stable"),
        dict.fromkeys([*study.data.populations, "cause"], "")
        | {"break year": ".0f", "improvement (% a year)": "z.2f"}
        | dict.fromkeys(["share at start (%)", "share at end (%)"], ".1f"),
        f"Projected from {forecast.jump_off_year} to {forecast['year'].values[-1]}, in a population whose "
        "ages stay as they were at the start.",
    )


OUTLINE = Outline(
    "model",
    "The trend of each cause",
    "The published method (Boumezoued et al., 2019) fits a Lee-Carter model to each cause, looks for a "
    "break in its trend, and projects the causes jointly.",
    {"the fitted model": parameters, "breaks and trends": trends},
)
