"""The sentences on the forecasts: their numbers, and what a reader must know before using one."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

import mortbridge as mb
from mortbridge.decomposition.forecast_gap import yearly_gain
from mortbridge.errors import MortbridgeError
from mortbridge.report.blocks import Line, Takeaway
from mortbridge.report.plausibility import is_plausible
from mortbridge.report.study import ENSEMBLE, Study
from mortbridge.report.wording import beside, by_population, capital, each_population, for_each, listing

ENDS = {"lower": 0.025, "upper": 0.975}
#: Years of life expectancy by which a forecast may start off the last observation without a word.
FAR = 0.3
#: Years of life expectancy that breaks must move to be named beside a forecast.
DECISIVE = 0.5
#: The share of deaths from which the future of a new cause is worth a sentence.
NOTABLE_SHARE = 0.005


def takeaway(study: Study, forecasts: Mapping[str, Any]) -> Iterator[Takeaway]:
    """The ensemble's pace and what it assumes."""
    if (ensemble := forecasts.get(ENSEMBLE)) is None:
        return
    gain = yearly_gain(ensemble, study.closure).sel(age=study.first_age).where(ensemble["plausible"])
    rises = not (gain <= 0).any()
    if not (pace := for_each(gain, ("{:.1f} months" if rises else "{:+z.1f} months").format)):
        return
    text = (
        f"Each year to {study.name_year(ensemble['year'][-1])}, {study.measure} "
        f"{'rises' if rises else 'changes'} on average by {pace}. This forecast, the ensemble, assumes that "
        f"death rates come to fall by {ensemble.options['long_term_improvement']:.1%} a year."
    )
    if study.counted_pandemic_years:
        counted = study.name_years(study.counted_pandemic_years)
        text += f" It takes the pandemic of {counted} for part of the trend."
    elif study.pandemic_years:
        text += " It takes the pandemic for a passing shock."
    yield Takeaway("What the forecast expects", text)


def on_expectancy(study: Study, forecasts: Mapping[str, Any]) -> list[Line]:
    """Each population's life expectancy in the last year, by the plausible forecasts and then the others."""
    ends = {name: study.final_expectancy(forecast) for name, forecast in forecasts.items()}
    lines = []
    for who, part in each_population(next(iter(ends.values()))):
        own = {name: beside(end, part) for name, end in ends.items()}
        known = [name for name, end in own.items() if np.isfinite(end["e"].item())]
        plausible = [name for name in known if is_plausible(forecasts[name], part)]
        subject = f"{study.measure} in {study.name_year(part['year'])}"
        if not known:
            sentences = [f"There is no forecast of {subject}, since some rates are unknown or zero."]
        elif not plausible:
            sentences = [f"No forecast of {subject} is plausible."]
        else:
            lead, *rivals = plausible
            sentences = [f"For {subject}, {lead} gives {_projected(own[lead], '95% interval ')}."]
            if rivals:
                sentences.append(
                    capital(listing(f"{name} gives {_projected(own[name])}" for name in rivals)) + "."
                )
        for name in known:
            if name not in plausible:
                sentences.append(
                    f"{capital(name)} is not plausible (see the warning), so do not use its "
                    f"{own[name]['e'].item():,.1f} years."
                )
            elif abs(_effect_of_breaks(forecasts[name], part)) >= DECISIVE:
                sentences.append(f"{capital(name)} owes much to a break in trend (see the diagnostics).")
        lines.append((who, " ".join(sentences)))
    return lines


def on_assumption(forecasts: Mapping[str, Any]) -> list[Line]:
    if ENSEMBLE not in forecasts:
        return []
    assumed = forecasts[ENSEMBLE].options["long_term_improvement"]
    text = (
        f"The ensemble assumes that improvement tends to {assumed:.1%} a year, and less at the oldest ages."
    )
    return [("", text)]


def on_shocks(study: Study, forecasts: Mapping[str, Any]) -> list[Line]:
    """The years that are left out; and the pandemic years that are not, with what they do to the ensemble."""
    lines = []
    if left_out := study.settings.years_left_out:
        text = f"Every forecast leaves out {study.name_years(left_out)}, as a shock that does not last."
        if ENSEMBLE in forecasts and set(left_out) & set(study.pandemic_years):
            text += " The ensemble lets what is left of the pandemic's excess deaths fade."
        lines.append(("", text))
    if not (counted := study.counted_pandemic_years):
        return lines
    text = f"Every forecast takes the pandemic of {study.name_years(counted)} for part of the trend"
    if counted[-1] == study.data["year"].values[-1]:
        text += ", and starts from a year of it, as if its deaths went on"
    try:
        other = study.ensemble_without_pandemic()
    except MortbridgeError:
        return [*lines, ("", f"{text}.")]
    with study.heeding(None):
        e = study.final_expectancy(other)["e"]
    figures = by_population(e.where(other["plausible"]), "{:.1f} years".format)
    if figures:
        text += (
            f". With shock_years={sorted(set(study.unusual_years))} the ensemble puts {study.measure} in "
            f"{study.name_year(e['year'])} at {figures}"
        )
    return [*lines, ("", f"{text}.")]


def on_new_causes(study: Study, forecast: Any) -> list[Line]:
    """What the ensemble makes of a cause that had no deaths in the first half of the years."""
    if forecast is None or not study.several_causes or not forecast["plausible"].all():
        return []
    deaths = study.data["deaths"].sum([*study.data.populations, "age"])
    early = deaths.isel(year=slice(deaths.sizes["year"] // 2)).sum("year") / deaths.isel(year=-1)
    now = deaths.isel(year=-1) / deaths.isel(year=-1).sum()
    projected = forecast["rate"].isel(year=-1) * forecast["jump_off_exposure"]
    projected = projected.sum([*study.data.populations, "age"])
    lines = []
    for cause in now["cause"].values[((early < 0.01) & (now >= NOTABLE_SHARE)).values]:
        text = (
            f"The cause {cause} is new in these data, so they cannot tell its future. It had "
            f"{now.sel(cause=cause).item():.1%} of the deaths in {study.name_year(now['year'])}, and the "
            f"ensemble gives it {(projected.sel(cause=cause) / projected.sum()).item():.1%} in "
            f"{study.name_year(projected['year'])}."
        )
        lines.append(("", text))
    return lines


def on_start(study: Study, forecast: Any) -> list[Line]:
    """A line if the published forecast starts far from the last observation, which its gains would hide."""
    if forecast is None or forecast.jump_off_year in study.settings.years_left_out:
        return []
    rates = forecast.dataset[["jump_off_rate", "jump_off_exposure", "open_group_growth"]]
    start = study.life_table(mb.Result(rates.rename(jump_off_rate="rate")))["e"]
    gaps = (start - study.observed()["e"].isel(year=-1)).sel(age=study.first_age)
    far = by_population(gaps.where(abs(gaps) >= FAR), "{:+.1f} years".format)
    text = (
        f"{study.published_name} starts from fitted rates, on which {study.measure} in "
        f"{study.name_year(forecast.jump_off_year)} is off the observed by {far}. Its yearly gains count "
        "from there."
    )
    return [("", text)] if far else []


def on_gap(study: Study, part: xr.Dataset) -> str:
    """One population's forecast by cause against its all-cause one. `part` is of `mb.pessimism`."""
    causes, whole = part["gain"].values
    if not np.isfinite([causes, whole]).all():
        return "The two forecasts cannot be compared, since some rates are unknown or zero."
    text = (
        f"Under Lee-Carter, {study.measure} changes by {causes:+z.1f} months a year if the causes are "
        f"projected apart, and by {whole:+z.1f} months a year if together."
    )
    if np.isfinite(ratio := part["overall_ratio"].values[-1]):
        text += (
            f" From the same start, the causes add up to {ratio:.2f} times the all-cause death rate in "
            f"{study.name_year(part['year'][-1])}."
        )
    shares = part["contribution"].to_series() * np.sign(causes - whole)
    main = shares[shares >= 0.005].nlargest(3) * np.sign(causes - whole)
    if round(causes, 1) == round(whole, 1) or main.empty:
        return text
    named = listing(f"{cause} ({value:+.2f} months a year)" for cause, value in main.items())
    verb = "widen" if main.size > 1 else "widens"
    return f"{text} {named} {verb} the gap most."


def _effect_of_breaks(forecast: Any, part: xr.Dataset) -> float:
    return float(beside(forecast["break_effect"], part).sum()) if "break_effect" in forecast else 0.0


def _projected(end: xr.Dataset, label: str = "") -> str:
    low, high = end["e_quantile"].sel(quantile=list(ENDS.values())).values
    has_interval = np.isfinite([low, high]).all() and low < high
    interval = f" ({label}{low:.1f} to {high:.1f} years)" if has_interval else ""
    return f"{end['e'].item():.1f} years{interval}"
