"""Life expectancy by age and cause (Villegas et al., 2021, appendix B)."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortbridge.axes import period_length
from mortbridge.cautions import warn
from mortbridge.data import MortalityData
from mortbridge.data.selection import require_label
from mortbridge.decomposition.core import pairs
from mortbridge.decomposition.core.base import NO_ERRORS
from mortbridge.decomposition.life_expectancy.results import LifeExpectancyChange, LifeExpectancyGap
from mortbridge.decomposition.life_expectancy.sensitivity import Gap, Rates, extend_by_cause, split_gap
from mortbridge.decomposition.life_expectancy.standard_errors import (
    note_on_dispersion,
    with_dispersions,
    with_errors,
)
from mortbridge.demography import kannisto
from mortbridge.demography.columns import METHODS
from mortbridge.demography.convention import Convention
from mortbridge.demography.experience import rates_from_jump_off
from mortbridge.demography.rates import (
    all_causes,
    carry_to_top,
    check_closure,
    direct_factor_of,
    growth_of,
    male_share,
)
from mortbridge.demography.table_notes import (
    on_oldest_ages,
    on_some_causes,
    on_spread_in_open_group,
    on_wide_groups,
)
from mortbridge.errors import ArgumentError, require_choice, require_flag, require_type
from mortbridge.released_names import one_of
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on, population_dims

#: The closures that add ages to the table.
EXTENSIONS = ("extend", "kannisto")


class Measure(NamedTuple):
    """A measure of a life table, in years, whose change can be split by age and cause."""

    call: str
    name: str  # of its variable
    words: str
    more: str  # what a higher value means
    split: Callable[..., Gap]  # with the arguments of `split_gap`
    change: type[LifeExpectancyChange]
    gap: type[LifeExpectancyGap]


LIFE_EXPECTANCY = Measure(
    call="decompose_life_expectancy",
    name="e",
    words="life expectancy",
    more="longer life",
    split=split_gap,
    change=LifeExpectancyChange,
    gap=LifeExpectancyGap,
)


def decompose_life_expectancy(
    data: Result | None = None,
    age: int | None = None,
    *,
    between: Any = None,
    against: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
    overdispersion: bool = False,
    names: Sequence[str] | None = None,
    source: Result | None = None,
) -> LifeExpectancyChange | LifeExpectancyGap:
    """The years that each cause and age group added to life expectancy, from each year to the next.

    The split by age is that of Andreev, Shkolnikov and Begun (2002), and the split by cause that of Villegas
    et al. (2021, appendix B).

    Args:
        data: Deaths and exposures, a fit, or a forecast, which is followed from its jump-off year.
        age: The lower bound of the age group at which life expectancy is taken; by default the first.
        between: Two populations, such as `("male", "female")`: split the second's lead over the first in
            each year. Use `{"sex": ("male", "female")}` if the labels do not tell the dimension.
        against: Other data, or another fit or forecast: split the lead over it in each year.
        method: How deaths fall within an age group, as in `life_table`.
        closure: `"extend"`, `"kannisto"` or `"temporary"`, as in `life_table`; needed if the last age group
            is closed. The ages of an extension are reported as one open group.
        overdispersion: Widen the standard errors by how much more deaths vary than Poisson counts.
        names: What to call the two sides of a gap, in the order in which you give them: as in `between`, or
            `data` and then `against`. By default they are named by the labels in which they differ.
        source: Another name for the first argument.

    Returns:
        In years: `contribution` by population, cause, age and year, which adds up to `total`, the rise from
            `e_before` to `e`. Counted deaths also give `contribution_se` and `total_se`. A gap is `e` less
            `e_before`, which its `sides` name in that order.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2016))  # simulated
        >>> split = mb.decompose_life_expectancy(data, 65)
        >>> e65 = mb.life_table(data)["e"].sel(age=65)
        >>> np.allclose(split["contribution"].sum(), e65.sel(year=2016) - e65.sel(year=2000))
        True
    """
    source = one_of("decompose_life_expectancy", data=data, source=source)
    return split_life_expectancy(
        source,
        age,
        between=between,
        against=against,
        method=require_choice("method", method, METHODS),
        closure=closure,
        overdispersion=require_flag("overdispersion", overdispersion),
        names=names,
    )


def split_life_expectancy(
    data: Result,
    age: int | None,
    *,
    between: Any = None,
    against: Result | None = None,
    method: str = "uniform",
    closure: str | None = None,
    overdispersion: bool = False,
    names: Sequence[str] | None = None,
    errors: bool = True,
    measure: Measure = LIFE_EXPECTANCY,
) -> LifeExpectancyChange | LifeExpectancyGap:
    """`decompose_life_expectancy`, for any `measure`. Without `errors` it says nothing of standard errors."""
    if between is not None and against is not None:
        raise ArgumentError("Give between= or against=, and not both.")
    if names is not None:
        if between is None and against is None:
            raise ArgumentError("names= are those of the two sides of a gap. Give between= or against= too.")
        names = pairs.two_names(names)
    rates, notes = _rates(data, closure, measure)
    attrs: dict[str, Any] = {}
    if against is not None:
        require_type("against=", against, Result, "other data, or another fit or forecast")
        base, more = _rates(against, closure, measure)
        one, two, labels = pairs.two_sources(base, rates)
        whose = "Baseline" if names is None else names[1]
        names = labels if names is None else names[::-1]
        notes += [f"{whose}: {note}" for note in [*against.notes, *more] if note not in data.notes + notes]
        notes += _on_unlike_periods(data, against)
        attrs["simulated"] = int(data.simulated or against.simulated)
    elif between is not None:
        one, two, labels = pairs.two_populations(rates, between)
        names = names or labels
    else:
        attrs["year_step"] = pairs.require_even_years(measure.call, rates)
        one, two = pairs.consecutive(rates)
        names = []
    age = int(rates["age"][0]) if age is None else require_label(rates, "age", age)

    found, more = _split(one, two, age, method, closure, measure)
    temporary = closure == "temporary" and np.isfinite(rates["width"].values[-1])
    what = f"{'temporary ' if temporary else ''}{measure.words} at {age or 'birth'}"
    attrs["measure"] = what
    if names:
        attrs |= {"sides": f"{names[1]} less {names[0]}", "side": names[1], "side_before": names[0]}
        notes.append(
            f"The gap is {attrs['sides']}: a positive figure means {measure.more} for {names[1]}, and a "
            f"negative one for {names[0]}."
        )
    change = f"the gap in {what}, {attrs['sides']}" if names else f"the rise in {what} from the year before"
    dataset = xr.Dataset(
        {
            "contribution": defined(found["contribution"], f"part of {change}", "years"),
            "total": defined(found["after"] - found["before"], change, "years"),
            measure.name: defined(found["after"], what + (f" of {names[1]}" if names else ""), "years"),
            f"{measure.name}_before": defined(
                found["before"], f"{what} {f'of {names[0]}' if names else 'the year before'}", "years"
            ),
        },
        attrs=attrs,
    )
    if errors:
        dataset, on_errors = _with_any_errors(dataset, (one, two), method, closure, overdispersion)
        more += on_errors
    more += note_on(
        dataset["total"].isnull(), "No decomposition, since rates are missing or all zero", most=5
    )
    options = {
        "measure": measure.name,
        "age": age,
        "between": between,
        "method": method,
        "closure": closure,
        "overdispersion": overdispersion,
    }
    kind = measure.gap if names else measure.change
    return kind.derive(data, dataset, [*notes, *more], options=options)


def _on_unlike_periods(data: Result, against: Result) -> list[str]:
    own, other = (period_length(side.dataset) for side in (data, against))
    if own == other:
        return []
    text = (
        f"The years of the two sides stand for periods of {own} and {other} years, and are matched by their "
        "first. So the gap also holds a change over time. Give both the same periods, with group_years(...)."
    )
    return warn([text])


def _rates(source: Result, closure: str | None, measure: Measure) -> tuple[xr.Dataset, list[str]]:
    """The `rate` by cause, the share that is `male`, the open group's `growth`, and notes.

    `direct_factor` is what a scenario multiplied the all-cause rates by.

    Counted deaths also give the `variance` of the rate, and the `exposure`.
    """
    rate = rates_from_jump_off(measure.call, source)
    notes = check_closure(rate, closure) + on_some_causes(source)
    filled, carried = carry_to_top(rate, source)
    notes += on_oldest_ages(all_causes(rate), all_causes(filled), closure)
    notes += on_wide_groups(all_causes(filled))
    if measure is not LIFE_EXPECTANCY:
        notes += on_spread_in_open_group(all_causes(filled), closure)
    rates = xr.Dataset({"rate": filled, "male": male_share(rate), "growth": 0.0, "direct_factor": 1.0})
    if closure == "extend":
        rates["growth"], assumed = growth_of(source, rate.isel(cause=0, age=0, drop=True))
        rates["direct_factor"] = direct_factor_of(source, all_causes(filled))
        notes += assumed
    if isinstance(source, MortalityData):
        rates["variance"] = (rate / source["exposure"]).where(source["exposure"] != 0, 0.0)
        rates["exposure"] = source["exposure"]
    return rates, [*notes, *carried]


def _split(
    one: xr.Dataset, two: xr.Dataset, first: int, method: str, closure: str | None, measure: Measure
) -> tuple[xr.Dataset, list[str]]:
    """The measure's `split` with labels. The ages that an extension adds are pooled into one open group."""
    table = two["rate"].isel(cause=0, age=0, drop=True)
    observed = two["age"].values
    widths = two["width"].values
    age = observed
    width = widths
    level = np.zeros(table.shape, dtype=bool)
    start = observed.tolist().index(first)
    extend = closure in EXTENSIONS
    convention = Convention(observed, widths, method, closure)
    sides = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for side in (one, two):
            m = side["rate"].transpose("cause", *table.dims, "age").values
            if extend:
                growth = side["growth"].variable.set_dims(table.sizes).values
                factor = side["direct_factor"].variable.set_dims({**table.sizes, "age": observed.size}).values
                m, age, width, held = extend_by_cause(m, convention, growth, factor)
                level |= held
            sides.append(Rates(m, side["male"].variable.set_dims(table.sizes).values))
        gap = measure.split(sides[0], sides[1], age=age, width=width, method=method, start=start)
    known = np.isfinite(gap.before) & np.isfinite(gap.after)
    contribution = np.where(known[..., None], gap.contribution, np.nan)
    age = age[start:]
    width = width[start:]
    if extend:
        kept = np.isfinite(widths[start:]).sum() + 1
        contribution = np.add.reduceat(contribution, np.arange(kept), axis=-1)
        age = age[:kept]
        width = np.append(width[: kept - 1], np.inf)
    found = xr.Dataset(
        {
            "contribution": (("cause", *table.dims, "age"), contribution),
            "before": (table.dims, np.where(np.isfinite(gap.before), gap.before, np.nan)),
            "after": (table.dims, np.where(np.isfinite(gap.after), gap.after, np.nan)),
        },
        {**table.coords, "cause": two["cause"].values, "age": age, "width": ("age", width)},
    )
    order = [*population_dims(table), "cause", "age", ...]
    return found.transpose(*order), note_on(table.copy(data=level), kannisto.LEVEL, most=5)


def _with_any_errors(
    dataset: xr.Dataset,
    sides: tuple[xr.Dataset, xr.Dataset],
    method: str,
    closure: str | None,
    overdispersion: bool,
) -> tuple[xr.Dataset, list[str]]:
    """The decomposition with standard errors if both sides are counted deaths, and notes."""
    if any("variance" not in side for side in sides):
        return dataset, [NO_ERRORS]
    if closure in EXTENSIONS:
        return dataset, ["There are no standard errors, since the extended rates are no count of deaths."]
    dataset = dataset.assign(_kept(*sides, dataset["contribution"]))
    if overdispersion:
        dataset = with_dispersions(dataset)
    return with_errors(dataset, method), note_on_dispersion(dataset)


def _kept(one: xr.Dataset, two: xr.Dataset, like: xr.DataArray) -> dict[str, xr.DataArray]:
    """The rates of both sides and their variances, from which any sum's standard error follows."""
    variables = {}
    for suffix, side, whose in (
        ("_before", one, "the year before, or first population"),
        ("", two, "the year, or second population"),
    ):
        name = f"m{suffix}"
        rates = side.sel(age=like["age"]).transpose(*like.dims)
        variables[name] = defined(rates["rate"], f"death rate in {whose}", "per person-year")
        variables[f"{name}_variance"] = defined(
            rates["variance"], f"Poisson variance of {name}", "per person-year squared"
        )
        variables[f"exposure{suffix}"] = defined(rates["exposure"], f"exposure in {whose}", "person-years")
    return variables
