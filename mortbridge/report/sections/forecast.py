"""The forecasts side by side: the ensemble, the published method, the all-cause model and any targets."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from mortbridge.demography.life_table import headline_ages
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Block, Finding, Outline, Paragraph, Picture, Table
from mortbridge.report.study import ALL_CAUSE, ENSEMBLE, TARGETED, Study
from mortbridge.report.wording import beside, capital, each_population, listing
from mortbridge.results.labels import name_span, population_dims

_ENDS = {"lower": 0.025, "upper": 0.975}
#: Years of life expectancy.
FAR = 0.3
_FAN = "The dots are observed, the line is the central forecast, and the shading gives its intervals."


def forecasts(study: Study) -> dict[str, Any]:
    """Those that the data support, by name, with the one to lead with first. Raises if there is none."""
    makers = {ENSEMBLE: study.ensemble, study.published_name: study.published, ALL_CAUSE: study.all_cause}
    if study.several_causes:
        makers[f"{ALL_CAUSE} with breaks"] = study.all_cause_with_break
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
    ends = {name: table.dataset.sel(age=study.first_age).isel(year=-1) for name, table in tables.items()}
    lead, *others = [name for name in made if name in (ENSEMBLE, study.published_name, ALL_CAUSE)]
    lines = []
    for who, end in each_population(ends[lead]):
        own = {name: beside(ends[name], end) for name in (lead, *others)}
        known = [name for name, one in own.items() if np.isfinite(one["e"].item())]
        subject = f"{study.measure} in {end['year'].item()}"
        if not known:
            lines.append((who, f"There is no forecast of {subject}, since some rates are unknown or zero."))
            continue
        text = f"For {subject}, {known[0]} gives {_projected(own[known[0]], '95% interval ')}."
        rivals = listing(f"{name} gives {_projected(own[name])}" for name in known[1:])
        lines.append((who, f"{text} {capital(rivals)}." if rivals else text))
    if shocks := study.settings.shock_years:
        lines.append(("", f"Every forecast leaves out {name_span(shocks)}, as a shock that does not last."))
    yield Finding("The forecast", lines + _jump(study, made.get(study.published_name)))
    drawn = [name for name in tables if name in (*others, TARGETED)]
    yield Picture(
        tables[lead],
        "expectancy",
        f"Projected {study.measure}",
        f"The dots are observed. The shading gives the intervals of {lead}, and the other lines are the "
        "central paths of other methods.",
        {
            "age": study.first_age,
            "observed": study.observed(),
            "label": capital(lead),
            "beside": {capital(name): tables[name] for name in drawn},
        },
    )
    frame = pd.concat(_by_year(study, name, table) for name, table in tables.items())
    last = frame[(frame["year"] == frame["year"].max()) & (frame["age"] == study.first_age)]
    yield Table(
        tables[lead],
        f"{capital(study.measure)} in {frame['year'].max()}",
        _by_population(study, last),
        dict.fromkeys([*study.data.populations, "method"], "") | dict.fromkeys(["central", *_ENDS], ".2f"),
        "In years, with the ends of each 95% interval.",
    )
    yield Table(tables[lead], "Projected life expectancy", frame, caption="By method, age and year.")


def by_ensemble(study: Study) -> Iterator[Block]:
    forecast = study.ensemble()
    assumed = forecast.options["long_term_improvement"]
    yield Paragraph(
        "The ensemble averages several trends in the all-cause rates and splits the total among the causes. "
        f"It assumes that improvement fades to {assumed:.1%} a year, and less at the oldest ages."
    )
    yield Picture(forecast, "fan", "Death rates projected by the ensemble", _FAN, {"data": study.data})
    yield Table(forecast, "Ensemble rates", forecast.to_frame("rate"), caption="By cause, age and year.")
    if study.several_causes:
        split = mb.decompose_life_expectancy(forecast, closure=study.closure).contributors()
        yield Picture(
            split,
            "contributions",
            "The causes behind the projected change",
            f"The years that each cause adds to {study.measure} on the ensemble's central path.",
        )


def by_cause(study: Study) -> Iterator[Block]:
    name, forecast = (
        (TARGETED, study.targeted()) if study.settings.targets else (study.published_name, study.published())
    )
    yield Picture(forecast, "fan", f"Death rates projected by {name}", _FAN, {"data": study.data})
    yield Table(forecast, "Lee-Carter rates", forecast.to_frame("rate"), caption="By cause, age and year.")


def gap(study: Study) -> Iterator[Block]:
    if not study.several_causes:
        return
    result = mb.pessimism(study.published(), study.all_cause(), closure=study.closure)
    lines = [
        (who, _gap(study, part)) for who, part in each_population(result.dataset.sel(age=study.first_age))
    ]
    yield Finding("By cause or all together", lines)
    yield Picture(
        result,
        "causes",
        "The causes behind the gap between the Lee-Carter forecasts",
        "The months a year that each cause gives or costs by not following the all-cause trend. A sum of "
        "causes tends to be the gloomier, since those that improve least gain weight.",
    )
    yield Picture(
        result,
        "ratio",
        "The pessimism ratio",
        "The sum of the causes' rates over the all-cause forecast's, each relative to its own starting "
        "rates, so that the ratio is 1 at the jump-off. Above 1, the forecast by cause is the gloomier.",
    )


def gains(study: Study) -> Iterator[Block]:
    made, frames = forecasts(study), []
    for name, forecast in made.items():
        result = mb.pessimism(forecast, study.all_cause(), closure=study.closure)
        gain = result["gain"].sel(age=result.options["ages"], model="by cause", drop=True)
        series = gain.expand_dims(method=[capital(name)]).transpose(..., "method", "age").to_series()
        frames.append(series.unstack("age", sort=False).rename(columns=lambda age: f"at {age}"))
    frame = pd.concat(frames)
    yield Table(
        result,
        "Months of life expectancy gained each year",
        _by_population(study, frame.reset_index()),
        dict.fromkeys(map(str, frame.index.names), "") | dict.fromkeys(frame, "z.2f"),
        "At each age, on average over the forecast. Each method is measured from its own starting rates.",
    )


def targets(study: Study) -> Iterator[Block]:
    if not (chosen := study.settings.targets):
        return
    result = mb.compare_scenarios(study.published(), {"targets": study.targeted()}, closure=study.closure)
    months = result["months"].isel(scenario=0, year=-1)
    wanted = listing(
        f"{target.cause} {'falls' if target.improvement >= 0 else 'rises'} by "
        f"{100 * abs(target.improvement):g}% a year"
        + (f" at ages {target.ages[0]}-{target.ages[1]}" if target.ages and np.ndim(target.ages) else "")
        + (f" until {target.until}" if target.until else "")
        for target in chosen
    )
    lines = [
        ("", f"The targets are that {wanted}. They change {study.published_name}, and not the ensemble.")
    ]
    for who, part in each_population(months.sel(age=study.first_age)):
        effect = f"by {part.item():+z.1f} months" if np.isfinite(part.item()) else "by an unknown amount"
        lines.append((who, f"They move {study.measure} in {part['year'].item()} {effect}."))
    yield Finding("Expert targets", lines)
    yield Table(
        result,
        "The effect of the targets",
        months.to_dataframe().reset_index(),
        dict.fromkeys([*study.data.populations, "age"], "") | {"months": "+z.1f"},
        f"Months of life expectancy in {months['year'].item()}, over the same forecast without them.",
    )


def _jump(study: Study, forecast: Any) -> list[tuple[str, str]]:
    """A line if the published forecast starts far from the last observation, which its gains would hide."""
    if forecast is None or forecast.jump_off_year in (study.settings.shock_years or []):
        return []
    start = study.life_table(mb.Result(forecast["jump_off_rate"].to_dataset(name="rate")))["e"]
    gaps = (start - study.observed()["e"].isel(year=-1)).sel(age=study.first_age)
    far = listing(
        f"{abs(gap.item()):.1f} years too {'high' if gap > 0 else 'low'}" + f" ({who})" * bool(who)
        for who, gap in each_population(gaps)
        if FAR <= abs(gap.item()) < np.inf
    )
    text = (
        f"{study.published_name} starts from fitted rates, on which {study.measure} in "
        f"{forecast.jump_off_year} is {far}. Its yearly gains count from there."
    )
    return [("", text)] if far else []


def _by_population(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sort_values(study.data.populations, kind="stable")


def _projected(end: xr.Dataset, label: str = "") -> str:
    low, high = end["e_quantile"].sel(quantile=list(_ENDS.values())).values
    interval = f" ({label}{low:.1f} to {high:.1f})" if np.isfinite([low, high]).all() and low < high else ""
    return f"{end['e'].item():.1f} years{interval}"


def _by_year(study: Study, name: str, table: mb.Result) -> pd.DataFrame:
    values = table.dataset.sel(age=headline_ages(study.data["age"].values))
    columns = {end: values["e_quantile"].sel(quantile=level, drop=True) for end, level in _ENDS.items()}
    frame = (
        xr.Dataset({"central": values["e"], **columns})
        .drop_vars("width")
        .to_dataframe(values["e"].dims)
        .reset_index()
    )
    frame.insert(len(population_dims(values["e"])), "method", capital(name))
    return frame


def _gap(study: Study, part: xr.Dataset) -> str:
    causes, whole = part["gain"].values
    if not np.isfinite([causes, whole]).all():
        return "The two forecasts cannot be compared, since some rates are unknown or zero."
    text = (
        f"Under Lee-Carter, {study.measure} changes by {causes:+z.1f} months a year if the causes are "
        f"projected apart, and by {whole:+z.1f} if together."
    )
    if np.isfinite(ratio := part["overall_ratio"].values[-1]):
        text += (
            f" From the same start, the causes add up to {ratio:.2f} times the all-cause death rate in "
            f"{part['year'].values[-1]}."
        )
    shares = part["contribution"].to_series() * np.sign(causes - whole)
    main = shares[shares >= 0.005].nlargest(3) * np.sign(causes - whole)
    if round(causes, 1) == round(whole, 1) or main.empty:
        return text
    named = listing(f"{cause} ({value:+.2f})" for cause, value in main.items())
    parts = "parts of the gap are" if main.size > 1 else "part of the gap is"
    return f"{text} The largest {parts} from {named}."


OUTLINE = Outline(
    "forecast",
    "The forecast",
    "The ensemble is the forecast that mortbridge recommends. Beside it stand the published method, which "
    "projects each cause's trend since its last break (Boumezoued et al., 2019), and the usual all-cause "
    "model.",
    {
        "projected life expectancy": expectancy,
        "the yearly gains": gains,
        "by cause beside all causes": gap,
        "the targets": targets,
        "the ensemble's rates": by_ensemble,
        "the published method's rates": by_cause,
    },
)
