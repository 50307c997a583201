"""What each kind of result needs once its dataset is cut. Each function changes the new result in place."""

import json
from typing import Any, NamedTuple

import numpy as np

from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.demography.plausibility import WARNING
from mortbridge.projection.converging.method import implied_variables
from mortbridge.projection.core import parts
from mortbridge.projection.core.safeguards.checking import verdict_on
from mortbridge.projection.deaths.excess_sums import all_years, excess_variables
from mortbridge.results.labels import defined
from mortbridge.results.limited_use import LIMITED_USE
from mortbridge.results.nesting import nest, without_nested


class Part(NamedTuple):
    """The new result, the one that it was cut from, and the dimensions that lost labels."""

    result: Any
    whole: Any
    cut: list[str]


def fit(part: Part) -> None:
    """Some series of a joint fit have their rates and parameters, but are no fit of their own."""
    shared = [dim for dim in part.whole.specification.sharing.dimensions if dim in part.cut]
    if not shared:
        return
    dataset = part.result.dataset
    for name in ("npar", "bic"):
        dataset[name] = dataset[name].copy(data=np.full(dataset[name].shape, np.nan))
    dataset.attrs[LIMITED_USE] = (
        f"This is a part of a fit that is joint across {' and '.join(shared)}, so it has no npar, bic or "
        "dispersion, and gives only period life tables and standardised rates. Use the whole fit, and select "
        "from what it gives."
    )
    part.result.notes.append(dataset.attrs[LIMITED_USE])


def bootstrap(part: Part) -> None:
    """The fit that is kept inside is cut alike."""
    dataset = part.result.dataset
    labels = {dim: dataset[dim].values.tolist() for dim in dict.fromkeys([*part.cut, "cause"])}
    inner = part.whole.fit.select(**labels).dataset
    part.result.dataset = nest(without_nested(dataset), "fit", inner)
    if LIMITED_USE in inner.attrs:
        part.result.dataset.attrs[LIMITED_USE] = inner.attrs[LIMITED_USE]
        part.result.notes.append(inner.attrs[LIMITED_USE])


def forecast(part: Part) -> None:
    """A part replays the paths of the whole. The quantiles of its total are those of the causes it keeps."""
    result = part.result
    result.dataset = parts.with_generator(result.dataset, part.whole)
    attrs = result.dataset.attrs
    first = int(result["year"].values[0])
    if first > parts.first_year(result):
        attrs[LIMITED_USE] = (
            f"This selection lacks the years between the jump-off and {first}, so it gives only period life "
            "tables and projected deaths. For anything else keep the first projected "
            "year, as in years=(None, last), and select from the result."
        )
    if "cause" in part.cut and "quantile" in result:
        result.with_quantiles(result["quantile"].values)
    if WARNING in attrs and result["plausible"].all():
        result.notes = [note for note in result.notes if note != attrs[WARNING]]
        del attrs[WARNING]
    elif WARNING in attrs and not {"cause", "age", "year"} & set(part.cut):
        _with_own_verdict(result, part.whole)


def _with_own_verdict(result: Any, whole: Any) -> None:
    """Leave out of the warning the populations that were not kept."""
    failed = np.flatnonzero(~result["plausible"].values.astype(bool)).tolist()
    if len(failed) < np.sum(~whole["plausible"].values.astype(bool)) and (own := verdict_on(result, failed)):
        attrs = result.dataset.attrs
        result.notes = [own if note == attrs[WARNING] else note for note in result.notes]
        attrs[WARNING] = own


def convergence(part: Part) -> None:
    """The implied improvement is that of the causes that are kept."""
    if "cause" in part.cut:
        dataset = part.result.dataset
        whole = parts.whole_of(part.whole) or part.whole
        labels = {dim: dataset[dim].values for dim in whole["rate"].dims if dim != "year"}
        every_year = whole.dataset[["rate", "jump_off_rate"]].sel(labels)
        for name, values in implied_variables(every_year, whole.step).items():
            meaning = values.attrs["definition"].replace("all-cause rate", "rate of the selected causes")
            dataset[name] = defined(values.sel(year=dataset["year"]), meaning, values.attrs["units"])
    forecast(part)


def excess_deaths(part: Part) -> None:
    """The sums and their intervals are made again from the cells that are kept."""
    if not {"cause", "age", "year"} & set(part.cut):
        return
    result = part.result
    options = result.options | {"years": result["year"].values[[0, -1]].tolist()}
    observed, expected = (all_years(result.dataset, name) for name in ("observed", "expected"))
    attrs = result.dataset.attrs | {"options": json.dumps(options)}
    length = period_length(result.dataset)
    result.dataset = excess_variables(observed, expected, options, length).assign_attrs(attrs)
    result.notes.append("The totals and their intervals are those of the selection.")


def projected_deaths(part: Part) -> None:
    """Quantiles of a sum over some years cannot be had from those of each year."""
    if "year" in part.cut:
        dataset = part.result.dataset
        part.result.dataset = dataset.drop_vars([name for name in dataset if name.startswith("period_")])
        part.result.notes.append("For the total of these years, select them from the forecast first.")


def life_table(part: Part) -> None:
    """Survivors are counted from the first age that is kept."""
    dataset = part.result.dataset
    if dataset["age"].values[0] == part.whole["age"].values[0]:
        return
    alive = dataset["l"].isel(age=0, drop=True)
    for name in ("l", "d", "L"):
        scaled = dataset[name] / alive.where(alive > 0)
        dataset[name] = dataset[name].copy(data=scaled.values)
    part.result.notes.append(f"l, d and L are for one person alive at age {dataset['age'].values[0]}.")


def standardised_rates(part: Part) -> None:
    """The total is that of the causes that are kept."""
    _add_up_again(part, "asdr", {"total_lower": "lower", "total_upper": "upper", "total_se": "se"})


def years_lost(part: Part) -> None:
    """The total is what the causes that are kept take, beside all the others."""
    _add_up_again(part, "years_lost", {"quantile_of_total": None})


def _add_up_again(part: Part, name: str, spreads: dict[str, str | None]) -> None:
    """Sum `name` over the causes for the `total`. Its `spreads` are a lone cause's own, or else unknown."""
    if "cause" not in part.cut:
        return
    dataset = part.result.dataset
    total = dataset[name].sum("cause", skipna=False)
    dataset["total"] = defined(total, f"{name} of the selected causes together", dataset["total"].units)
    for of_total, of_cause in spreads.items():
        if of_total not in dataset:
            continue
        spread = dataset[of_total]
        if dataset.sizes["cause"] == 1 and of_cause in dataset:
            dataset[of_total] = spread.copy(data=dataset[of_cause].isel(cause=0).transpose(*spread.dims))
        else:
            dataset[of_total] = spread.copy(data=np.full(spread.shape, np.nan))
            part.result.notes.append(
                "The total of the selected causes has no interval, since that of all causes says nothing of "
                "it, and bounds do not add up."
            )


def scale(part: Part) -> None:
    """A scale is extended from its edges, so a smaller one gives other rates beyond them."""
    if cut := [f"{dim}s" for dim in ("age", "year") if dim in part.cut]:
        text = (
            f"Beyond the selected {' and '.join(cut)}, this scale no longer gives the rates of the whole. "
            "Give mb.apply_scale the whole scale, unless that is meant."
        )
        part.result.notes += warn([text])
