"""The forecasts side by side: the ensemble, the published method, the all-cause model and any targets."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from mortbridge.decomposition.forecast_gap import yearly_gain
from mortbridge.demography.period_tables import headline_ages
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Chart, Finding, Outline, Series, Table, Takeaway
from mortbridge.report.plausibility import doubts, marked
from mortbridge.report.sections import forecast_findings as findings
from mortbridge.report.sections.forecast_findings import ENDS
from mortbridge.report.series import BLUE, INK, colour, fan, ranked
from mortbridge.report.study import ALL_CAUSE, ALL_CAUSE_WITH_BREAKS, ENSEMBLE, TARGETED, Study
from mortbridge.report.wording import age_span, capital, each_population, for_each, listing
from mortbridge.results.labels import population_dims

_RATES = "Deaths per person-year, by cause, age and year."


def forecasts(study: Study) -> dict[str, Any]:
    """Those that the data support, by name, with the one to lead with first. Raises if there is none."""
    makers = {ENSEMBLE: study.ensemble, study.published_name: study.published, ALL_CAUSE: study.all_cause}
    if study.several_causes:
        makers[ALL_CAUSE_WITH_BREAKS] = study.all_cause_with_break
    if study.settings.targets:
        makers[TARGETED] = study.targeted
    made = {}
    for name, make in makers.items():
        # The part that shows a forecast on its own says why it is missing.
        with suppress(MortbridgeError):
            made[name] = make()
    return made or {study.published_name: study.published()}


def expectancy(study: Study) -> Iterator[Block]:
    made = forecasts(study)
    tables = {name: study.life_table(forecast) for name, forecast in made.items()}
    quoted = {name: made[name] for name in made if name in (ENSEMBLE, study.published_name, ALL_CAUSE)}
    numbers = findings.on_expectancy(study, quoted)
    shocks = findings.on_shocks(study, quoted)
    # A start inside the pandemic moves every number by years, so a reader must learn of it first.
    starts_in_pandemic = study.data["year"].values[-1] in study.counted_pandemic_years
    lines = shocks + numbers if starts_in_pandemic else numbers + shocks
    lines += findings.on_assumption(quoted)
    lines += findings.on_new_causes(study, made.get(ENSEMBLE))
    lines += findings.on_start(study, made.get(study.published_name))
    yield Finding("Life expectancy ahead", lines)
    yield from findings.takeaway(study, quoted)
    lead = max(quoted, key=lambda name: int(quoted[name]["plausible"].sum()))
    drawn = [name for name in made if name in (*quoted, TARGETED) and name != lead]
    at_first_age = {name: table.dataset.sel(age=study.first_age) for name, table in tables.items()}
    series = [
        Series("Observed", study.observed()["e"].sel(age=study.first_age), "dots", INK),
        *marked(Series(capital(lead), at_first_age[lead]["e"], "line", BLUE), made[lead]),
        fan(at_first_age[lead]["e_quantile"], BLUE),
    ]
    for rank, name in enumerate(drawn, 1):
        series += marked(Series(capital(name), at_first_age[name]["e"], "dashes", colour(rank)), made[name])
    yield Chart(
        tables[lead],
        f"Projected {study.measure}",
        doubts({name: made[name] for name in (lead, *drawn)})
        + f"The shading is the interval of {lead}, and the dashes are the central paths of other methods.",
        "year",
        "years",
        series,
        decimals=2,
    )
    frame = pd.concat(_by_year(study, name, forecast) for name, forecast in made.items())
    last = frame[(frame["year"] == frame["year"].max()) & (frame["age"] == study.first_age)]
    yield Table(
        tables[lead],
        f"{capital(study.measure)} in {study.name_year(frame['year'].max())}",
        _by_population(study, last),
        dict.fromkeys([*study.data.populations, "method"], "")
        | _verdict_column(made)
        | dict.fromkeys(["central", *ENDS], ".2f"),
        "In years, with the ends of each 95% interval. These are for the underlying rates, about which the "
        "deaths of any one year also vary by chance.",
        {name: f"{name} (years)" for name in ("central", *ENDS)},
    )
    yield Table(
        tables[lead], "Projected life expectancy", frame, caption="In years, by method, age and year."
    )


def by_ensemble(study: Study) -> Iterator[Block]:
    forecast = study.ensemble()
    doubt = doubts({ENSEMBLE: forecast})
    if study.several_causes:
        split = mb.decompose_life_expectancy(forecast, closure=study.closure).contributors()
        yield Chart(
            split,
            "The causes behind the projected change",
            f"{doubt}The years that each cause adds to {study.measure} on the ensemble's central path, from "
            f"{study.name_year(forecast.jump_off_year)} to {study.name_year(forecast['year'][-1])}.",
            "cause",
            "years of life expectancy",
            ranked("Contribution", split["contribution"]),
            decimals=2,
        )
    yield Table(forecast, "Ensemble rates", forecast.to_frame("rate"), caption=doubt + _RATES)


def by_cause(study: Study) -> Iterator[Block]:
    name, forecast = (
        (TARGETED, study.targeted()) if study.settings.targets else (study.published_name, study.published())
    )
    yield Table(
        forecast, "Lee-Carter rates", forecast.to_frame("rate"), caption=doubts({name: forecast}) + _RATES
    )


def gains(study: Study) -> Iterator[Block]:
    made = forecasts(study)
    frames = []
    for name, forecast in made.items():
        gain = yearly_gain(forecast, study.closure).sel(age=headline_ages(study.data["age"].values))
        series = gain.expand_dims(method=[capital(name)]).transpose(..., "method", "age").to_series()
        by_age = series.unstack("age", sort=False).rename(columns=lambda age: f"at {age}")
        frames.append(by_age.assign(plausible=_yes_or_no(forecast["plausible"]).values.ravel()))
    frame = pd.concat(frames)
    labels = dict.fromkeys(map(str, frame.index.names), "") | _verdict_column(made)
    yield Table(
        next(iter(made.values())),
        "Months of life expectancy gained each year",
        _by_population(study, frame.reset_index()),
        labels | dict.fromkeys(by_age, "z.2f"),
        "At each age, on average over the forecast. Each method is measured from its own starting rates.",
        {name: f"{name} (months)" for name in by_age},
    )


def targets(study: Study) -> Iterator[Block]:
    if not (chosen := study.settings.targets):
        return
    result = mb.compare_scenarios(study.published(), {"targets": study.targeted()}, closure=study.closure)
    months = result["months"].isel(scenario=0, year=-1)
    wanted = listing(
        f"{target.cause} {'falls' if target.improvement >= 0 else 'rises'} by "
        f"{100 * abs(target.improvement):g}% a year"
        + _at_ages(study, target.ages)
        + (f" until {target.until}" if target.until else "")
        for target in chosen
    )
    lines = [
        ("", f"The targets are that {wanted}. They change {study.published_name}, and not the ensemble.")
    ]
    pair = {study.published_name: study.published(), TARGETED: study.targeted()}
    for who, part in each_population(months.sel(age=study.first_age)):
        subject = f"{study.measure} in {study.name_year(part['year'])}"
        if part.item() == 0:
            lines.append((who, f"They leave {subject} as it was."))
            continue
        effect = f"by {part.item():+z.1f} months" if np.isfinite(part.item()) else "by an unknown amount"
        lines.append((who, f"{doubts(pair, part)}The targets move {subject} {effect}."))
    yield Finding("Expert targets", lines)
    if effects := for_each(months.sel(age=study.first_age), "{:+z.1f} months".format):
        text = f"{doubts(pair)}Under {study.published_name}, they move {subject} by {effects}."
        yield Takeaway("The targets", text, spare=True)
    yield Table(
        result,
        "The effect of the targets",
        months.to_dataframe().reset_index(),
        dict.fromkeys([*study.data.populations, "age"], "") | {"months": "+z.1f"},
        f"{doubts(pair)}Months of life expectancy in {study.name_year(months['year'])}, over the same "
        "forecast without them.",
    )


def _at_ages(study: Study, ages: Any) -> str:
    """The ages of the data that a target's `ages` pick, which are whole groups."""
    if ages is None:
        return ""
    with study.heeding(None):
        span = age_span(study.data.select(ages=ages).dataset)
    return f" at {'age' if span.isdigit() else 'ages'} {span}"


def _by_population(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sort_values(study.data.populations, kind="stable")


def _yes_or_no(flags: xr.DataArray) -> xr.DataArray:
    return flags.copy(data=np.where(flags, "yes", "no"))


def _verdict_column(forecasts: dict[str, Any]) -> dict[str, str]:
    """A table shows the column `plausible` if it has a no. Its file always has it."""
    return {"plausible": ""} if doubts(forecasts) else {}


def _by_year(study: Study, name: str, forecast: Any) -> pd.DataFrame:
    values = study.life_table(forecast).dataset.sel(age=headline_ages(study.data["age"].values))
    columns = {end: values["e_quantile"].sel(quantile=level, drop=True) for end, level in ENDS.items()}
    frame = (
        xr.Dataset({"central": values["e"], **columns, "plausible": _yes_or_no(forecast["plausible"])})
        .drop_vars("width")
        .to_dataframe(values["e"].dims)
        .reset_index()
    )
    frame.insert(len(population_dims(values["e"])), "method", capital(name))
    return frame


OUTLINE = Outline(
    "forecast",
    "The forecast",
    "The ensemble is the forecast that mortbridge recommends. It carries on recent trends of period and "
    "cohort, and splits the total among the causes. Beside it stand Lee-Carter by cause, which projects each "
    "cause's trend since its last break (Boumezoued et al., 2019), and the usual all-cause model.",
    {
        "projected life expectancy": expectancy,
        "the yearly gains": gains,
        "the targets": targets,
        "the ensemble's rates": by_ensemble,
        "the published method's rates": by_cause,
    },
)
