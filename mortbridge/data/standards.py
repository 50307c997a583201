"""Standard populations, for age-standardised death rates."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import is_number, sex_of
from mortbridge.errors import ArgumentError, plain, require_choice, require_type

_ABRIDGED = (0, 1, *range(5, 101, 5))
#: A series with no index of its own is not taken for single ages from birth unless it is longer than this.
_MOST_GROUPS = 30
#: Above 100, the share of those at each age or older who are older.
_CENTENARIANS_LEFT = 0.6

# fmt: off
#: The 2010 census by sex, as printed in Table A.1 of Villegas et al. (2021).
_US_2010 = {
    "female": (
        1_929_877, 7_952_058, 9_959_019, 10_097_332, 10_736_677, 10_571_823, 10_466_258, 9_965_599,
        10_137_620, 10_496_987, 11_499_506, 11_364_851, 10_141_157, 8_740_424, 6_582_716, 5_034_194,
        4_135_407, 3_448_953, 2_346_592, 1_023_979, 288_981, 44_202,
    ),
    "male": (
        2_014_276, 8_305_151, 10_389_638, 10_579_862, 11_303_666, 11_014_176, 10_635_591, 9_996_500,
        10_042_022, 10_393_977, 11_209_085, 10_933_274, 9_523_648, 8_077_500, 5_852_547, 4_243_972,
        3_182_388, 2_294_374, 1_273_867, 424_387, 82_263, 9_162,
    ),
}
#: The US 2000 standard million of the National Center for Health Statistics, in 19 groups to 85+.
_US_2000 = (
    13_818, 55_317, 72_533, 73_032, 72_169, 66_478, 64_529, 71_044, 80_762, 81_851, 72_118, 62_716,
    48_454, 38_793, 34_264, 31_773, 26_999, 17_842, 15_508,
)
#: Eurostat's revision of 2013, to 95+.
_EUROPEAN_2013 = (
    1_000, 4_000, 5_500, 5_500, 5_500, 6_000, 6_000, 6_500, 7_000, 7_000, 7_000, 7_000, 6_500, 6_000,
    5_500, 5_000, 4_000, 2_500, 1_500, 800, 200,
)
#: The WHO's world standard for 2000-2025, from 0-4 to 100+. As published, it is rounded and sums to 100,035.
_WHO_WORLD = (
    8_860, 8_690, 8_600, 8_470, 8_220, 7_930, 7_610, 7_150, 6_590, 6_040, 5_370, 4_550, 3_720, 2_960,
    2_210, 1_520, 910, 440, 150, 40, 5,
)
# fmt: on

#: The lower bounds of ages and the people of each. No `DataArray`, which would slow the import.
STANDARDS: dict[str, tuple[Sequence[int], Any]] = {
    "us-2010": (_ABRIDGED, _US_2010),
    "us-2000": (_ABRIDGED[:19], _US_2000),
    "european-2013": (_ABRIDGED[:21], _EUROPEAN_2013),
    "who-world": (range(0, 101, 5), _WHO_WORLD),
}


def standard_population(standard: Any) -> xr.DataArray:
    """People by `age`, with its `width`, and by `sex` if the standard tells the sexes apart.

    `standard` is a name from `STANDARDS`, a mapping or series from the lower bounds of age groups to
    people, a mapping from the sexes to those, or a `DataArray` by age and perhaps sex. The last group is
    open unless a `width` closes it.
    """
    wanted = "as its standard a name, {lower bound of age: people} or a DataArray by age"
    require_type("asdr", standard, (str, Mapping, pd.Series, xr.DataArray), wanted)
    if isinstance(standard, str):
        ages, people = STANDARDS[require_choice("standard", standard, STANDARDS)]
        sexes = {"sex": list(people)} if isinstance(people, dict) else {}
        standard = xr.DataArray(list(people.values() if sexes else people), {**sexes, "age": list(ages)})
    elif not isinstance(standard, xr.DataArray):
        standard = _from_mapping(standard)
    if "age" not in standard.indexes or set(standard.dims) - {"age", "sex"}:
        raise ArgumentError(
            f"A standard has the dimension age, with labels, and perhaps sex; this has {standard.dims}. "
            "Pick one year or population from it with .sel()."
        )
    if standard["age"].dtype.kind not in "iuf" or standard.dtype.kind not in "iuf" or not standard.size:
        raise ArgumentError("A standard maps lower bounds of ages to people, as in {0: 900, 65: 100}.")
    standard = standard.sortby("age").astype(float)
    age = standard["age"].values
    if not np.isfinite(age).all() or (np.diff(age) == 0).any() or (age % 1 != 0).any():
        raise ArgumentError(
            f"The ages of a standard are lower bounds, and must be distinct numbers of whole years, unlike "
            f"{age.tolist()}."
        )
    wrong = ~(np.isfinite(standard) & (standard >= 0))
    if wrong.any():
        first = wrong["age"].values[wrong.transpose("age", ...).values.reshape(age.size, -1).any(1)][0]
        raise ArgumentError(f"The standard is negative or missing at age {first}. Give a number of people.")
    last = float(standard["width"][-1]) if "width" in standard.coords else np.inf
    width = np.append(np.diff(age), last)
    standard = standard.reset_coords(drop=True).assign_coords(width=("age", width))
    return _with_sexes_read(standard) if "sex" in standard.dims else standard


def older_than(ages: Floats) -> Floats:
    """The people at each of `ages` or above in the US census of 2010, by which an open group is split."""
    above = np.cumsum(np.sum(list(_US_2010.values()), axis=0)[::-1])[::-1]
    return np.interp(ages, _ABRIDGED, above) * _CENTENARIANS_LEFT ** np.maximum(ages - _ABRIDGED[-1], 0)


def _from_mapping(standard: Mapping[Any, Any] | pd.Series) -> xr.DataArray:
    if isinstance(standard, pd.Series):
        index = standard.index
        is_unlabelled = isinstance(index, pd.RangeIndex) and index.name is None and index.step == 1
        if is_unlabelled and index.start == 0 and 1 < index.size <= _MOST_GROUPS:
            raise ArgumentError(
                f"This standard's index is its row numbers, which would be read as ages 0 to {index[-1]}. "
                'Index it by the lower bounds of ages, as in table.set_index("age")["people"].'
            )
    pairs = list(standard.items())
    if pairs and all(isinstance(people, Mapping | pd.Series) for _, people in pairs):
        parts = [_from_mapping(people) for _, people in pairs]
        return xr.concat(parts, "sex", join="outer").assign_coords(sex=[str(sex) for sex, _ in pairs])
    ages = [plain(age) for age, _ in pairs]
    people = [plain(count) for _, count in pairs]
    if not all(map(is_number, ages)) or not all(isinstance(count, Real) for count in people):
        raise ArgumentError("A standard maps lower bounds of ages to people, as in {0: 900, 65: 100}.")
    return xr.DataArray(people, {"age": ages})


def _with_sexes_read(standard: xr.DataArray) -> xr.DataArray:
    """The standard with the sexes named as in data. Any other label is kept as it is."""
    if "sex" not in standard.indexes:
        raise ArgumentError('The sexes of this standard have no labels. Label them "female" and "male".')
    given = standard["sex"].values.tolist()
    labels = [sex_of(label) or label for label in given]
    if len(set(labels)) < len(labels):
        raise ArgumentError(f"The standard names one sex twice, in {given}. Keep one of each.")
    if any(is_number(label) for label in labels) and not {"female", "male"} <= set(labels):
        raise ArgumentError(
            f'The standard has the sexes {given}, which could be either. Label them "female" and "male".'
        )
    return standard.assign_coords(sex=np.array(labels, dtype=object))
