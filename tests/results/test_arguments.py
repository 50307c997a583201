"""Arguments of the wrong kind are understood or refused by name, and never misread."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortbridge as mb
from mortbridge.plots import figures_of
from tests.decomposition.sources import smooth_truth

DATA = smooth_truth(sexes=True)
MALE = DATA.select(sex="male")


@cache
def made(name):
    return {
        "life": lambda: mb.decompose_life_expectancy(MALE),
        "gap": lambda: mb.decompose_life_expectancy(DATA, between=("male", "female")),
        "yearly": lambda: mb.contributions(MALE),
        "trends": lambda: mb.log_linear_trends(MALE),
        "apci": lambda: mb.decompose_improvement(MALE, "apci", clip=2),
        "plati": lambda: mb.decompose_improvement(MALE, "plati", clip=2),
        "bias": lambda: mb.aggregation_bias(MALE),
        "asdr": lambda: mb.asdr(DATA, "us-2000"),
        "fit": lambda: mb.fit(MALE.select(ages=(60, 74)), "pci"),
        "main": lambda: made("life").contributors(),
        "data": lambda: DATA,
    }[name]()


# Each kind of argument gives the usual way to write a value, the other ways that must give the same
# result, and the values that must be refused.
NONSENSE = [
    "nonsense",
    {"a": {"b": "c"}},
    [[1, 2], [3, 4]],
    np.ones((2, 2)),
    pd.DataFrame({"a": [1, 2]}),
    object(),
]


def scalars(value):
    return [np.array([value])[0], np.array(value), xr.DataArray(value)]


def lists(values):
    return [tuple(values), np.array(values), pd.Series(values), pd.Index(values), xr.DataArray(values)]


def span(low, high):
    run = list(range(low, high + 1))
    same = [
        [low, high],
        (float(low), float(high)),
        *lists([low, high]),
        range(low, high + 1),
        *lists(run),
        set(run),
    ]
    same.append(tuple(xr.DataArray([low, high])))
    wrong = [(high, low), f"{low}-{high}", (str(low), str(high)), {low: 1, high: 1}, slice(low, high), True]
    return (
        (low, high),
        same,
        [*wrong, (low, np.nan), [low, low + 1, high], range(low, high + 1, 2), {low, high}, []],
    )


def bounds(values):
    same = [*lists(values), [float(value) for value in values], set(values)]
    wrong = [values[0], 5, str(values), dict.fromkeys(values, 1), values[::-1], [], True, [values[0], np.nan]]
    return values, same, [*wrong, [value + 0.5 for value in values], [str(value) for value in values]]


def number(value):
    wrong = [value + 0.5, True, np.nan, (value, value + 1), pd.Series([value, value + 1]), {value: 1}]
    return value, [float(value), *scalars(value)], wrong


def count(value):
    return value, [np.int32(value)], [value + 0.5, str(value), True, -1, [value], pd.Series([1, 2]), np.nan]


def choice(value):
    return value, [np.str_(value)], [[value], pd.Series([value, value]), {value: 1}, True, 3]


def labels(values):
    same = [*lists(values), [value.lower() for value in values], values + values]
    return values, same, [[], dict.fromkeys(values, 0.5), pd.Series([True, False]), 0, [values]]


def period(start, end):
    wrong = [start, (end, start), range(start, end), f"{start}-{end}", {start: 1, end: 1}, (start, None)]
    return (start, end), [*lists([start, end]), (float(start), float(end))], wrong


ON = True, [np.True_, 1], ["True", "False", "no", 2, 0.5, [True], pd.Series([True, False])]
OFF = False, [np.False_, 0], ["False"]
MALES = "male", ["Male", "M", "men", 1, *scalars("male")], ["both", 0, True, [], {"male": 1}]
AGES, YEARS, BANDS = span(62, 68), span(2003, 2009), bounds([60, 65, 70])
PEOPLE = {60: 3, 70: 1}
STANDARD = (
    PEOPLE,
    [pd.Series(PEOPLE), {70.0: 25, 60.0: 75}, {60: 0.75, 70: 0.25}, xr.DataArray([3, 1], {"age": [60, 70]})],
    [
        [3, 1],
        pd.Series([3, 1]),
        {"60-69": 3},
        {60: "3"},
        {60: [3, 1]},
        {62.5: 3, 72.5: 1},
        {60: None},
        2000,
        None,
    ],
)
GROUPS = {"A": "x", "B": "x", "C": "y"}
GROUPING = GROUPS, [pd.Series(GROUPS), {"x": ("A", "B"), "y": ["C"]}], [["A", "B"], None, 11, {"A": None}]
REST = "z", [np.str_("z")], [True, ["z"]]
BETWEEN = (
    ("male", "female"),
    [*lists(["male", "female"]), ("M", "Female"), {"sex": ["men", "women"]}],
    ["male", "sex", ("male", "M"), {"male", "female"}, {"male": "female"}, ["male"], True],
)


def on(name, method, *given, **options):
    return lambda **more: getattr(made(name), method)(*given, **options, **more)


def of(function, *given, **options):
    return lambda **more: function(*(made(x) if isinstance(x, str) else x for x in given), **options, **more)


CALLS = {
    "select": (DATA.select, {"ages": AGES, "years": YEARS, "causes": labels(["C", "A"]), "sex": MALES}),
    "group_ages": (DATA.group_ages, {"bounds": BANDS}),
    "group_causes": (DATA.group_causes, {"mapping_or_name": GROUPING}),
    "group_causes with a rest": (
        of(mb.MortalityData.group_causes, DATA, {"A": "x"}),
        {"rest": REST},
    ),
    "group_causes with a place": (
        of(mb.MortalityData.group_causes, DATA, {"A": "x", "B": "y"}),
        {"place": ({"C": "x"}, [pd.Series({"C": "x"})], [["C"], "C"])},
    ),
    "splice": (of(MALE.select(years=(2000, 2006)).splice, MALE), {"year": number(2005)}),
    "splice with": (
        of(MALE.select(years=(2000, 2006)).splice, year=2005),
        {"other": (MALE, [], [MALE.dataset])},
    ),
    "to_frame": (DATA.to_frame, {"name": choice("exposure")}),
    "compare": (of(mb.compare, DATA), {"b": (DATA, [], [DATA.dataset, "data.nc", None])}),
    "asdr": (
        of(mb.asdr, DATA),
        {
            "standard": STANDARD,
            "level": (0.5, [np.float32(0.5)], [95, "95%", "0.95", 1, True, (0.025, 0.975), np.nan, None]),
            "intervals": OFF,
            "overdispersion": ON,
        },
    ),
    "decompose_life_expectancy": (
        of(mb.decompose_life_expectancy, DATA),
        {
            "age": number(65),
            "between": BETWEEN,
            "against": (DATA, [], [DATA.dataset, "male", ("male", "female"), 2000]),
            "method": choice("constant-hazard"),
            "closure": choice("temporary"),
            "overdispersion": ON,
        },
    ),
    "contributions": (of(mb.contributions, MALE), {"bands": BANDS, "overdispersion": ON}),
    "decompose_improvement": (
        of(mb.decompose_improvement, DATA.total()),
        {
            "model": choice("apci"),
            "clip": count(2),
            "centre": choice("cohorts"),
            "definition": choice("log"),
            "among": choice("sex"),
            "overdispersion": ON,
            "backend": choice("python"),
        },
    ),
    "log_linear_trends": (of(mb.log_linear_trends, MALE), {"horizon": count(5), "bands": BANDS}),
    "aggregation_bias": (of(mb.aggregation_bias, MALE), {"bands": BANDS, "mix_year": number(2005)}),
    "deviation_table": (
        of(mb.deviation_table, "fit"),
        {"periods": bounds([2000, 2005, 2011]), "cohorts": bounds([1935, 1940, 1945])},
    ),
    "improvement_table": (
        of(mb.improvement_table, "fit", MALE),
        {"age": number(65), "closure": choice("temporary")},
    ),
    **{
        f"contributors of {name}": (
            on(name, "contributors"),
            {"ages": AGES, "years": YEARS, "period": period(2003, 2009)},
        )
        for name in ("life", "yearly", "trends", "apci")
    },
    "contributors of gap": (on("gap", "contributors"), {"ages": AGES, "years": YEARS}),
    "contributors of plati": (
        on("plati", "contributors"),
        {"cohorts": span(1935, 1941), "term": (2, [2.0], [True, "2", 3])},
    ),
    "over_ages": (on("yearly", "over_ages"), {"ages": AGES}),
    "by_period": (on("life", "by_period"), {"bounds": bounds([2000, 2005, 2011])}),
    "by_period in bands": (on("life", "by_period", [2000, 2011]), {"bands": BANDS}),
    "roll-up": (on("yearly", "group_causes"), {"mapping_or_name": GROUPING}),
    "ranked": (on("main", "ranked"), {"most": count(2)}),
    "sentences": (on("main", "sentences"), {"most": count(2)}),
}
FIGURES = {
    "data": (
        on("data", "plot"),
        {
            "figure": choice("deaths"),
            "causes": labels(["C", "A"]),
            "age": (65, scalars(65), [True, (60, 65), "old"]),
            "most": count(2),
        },
    ),
    "data by age": (on("data", "plot", "rates_by_age"), {"year": number(2005), "sex": MALES}),
    "asdr": (on("asdr", "plot"), {"causes": labels(["C", "A"]), "most": count(2)}),
    "life": (on("life", "plot"), {"periods": bounds([2000, 2005, 2011]), "bands": BANDS, "most": count(1)}),
    "gap": (on("gap", "plot"), {"bands": BANDS}),
    "yearly": (on("yearly", "plot"), {"ages": AGES}),
    "ranked": (on("yearly", "plot", "ranked"), {"period": period(2003, 2009), "most": count(1)}),
    "bias": (on("bias", "plot"), {"ages": span(60, 70), "cause": choice("A")}),
}


def cases(table):
    return [
        pytest.param(call, argument, *kind, id=f"{name}: {argument}")
        for name, (call, arguments) in table.items()
        for argument, kind in arguments.items()
    ]


def content(found):
    """What a call gave, in a form that `==` compares."""
    if isinstance(found, mb.Result):
        return content(found.dataset)
    if isinstance(found, xr.Dataset):
        return {name: (array.dims, str(array.values.tolist())) for name, array in found.variables.items()}
    if hasattr(found, "axes") and hasattr(found, "savefig"):
        lines = [str(line.get_xydata().tolist()) for ax in found.axes for line in ax.lines]
        return found.get_suptitle(), lines, [ax.get_title("left") for ax in found.axes]
    return found.to_csv() if isinstance(found, pd.DataFrame) else str(found)


def refusal(call, **arguments):
    try:
        call(**arguments)
    except mb.MortbridgeError as error:
        return str(error)
    return None


@pytest.mark.parametrize(("call", "argument", "usual", "same", "wrong"), cases(CALLS) + cases(FIGURES))
def test_an_argument_is_understood_or_refused(call, argument, usual, same, wrong):
    expected = content(call(**{argument: usual}))
    for value in same:
        assert content(call(**{argument: value})) == expected, value
    nonsense = NONSENSE[1:] if argument == "rest" else NONSENSE
    assert [value for value in [*wrong, *nonsense] if not refusal(call, **{argument: value})] == []


@pytest.mark.parametrize(
    "call",
    [
        *(mb.asdr, mb.contributions, mb.decompose_life_expectancy, mb.decompose_improvement),
        *(mb.log_linear_trends, mb.aggregation_bias, mb.deviation_table),
    ],
)
def test_what_is_not_data_is_refused_by_the_name_of_the_call(call):
    for source in ("deaths.csv", DATA.to_frame(), DATA.dataset, DATA["deaths"], [DATA], None, made("asdr")):
        with pytest.raises(mb.MortbridgeError, match=call.__name__):
            call(source)


@pytest.mark.parametrize("call", [DATA.save, DATA.to_csv, DATA.to_excel, DATA.to_rds, mb.load])
def test_a_path_must_name_a_file(call, tmp_path):
    for path in (None, 3, io.StringIO(), ["a.csv"], DATA):
        with pytest.raises(mb.MortbridgeError, match="path takes the name of a file"):
            call(path)
    assert refusal(call, path=tmp_path)


@pytest.mark.parametrize("export", ["to_csv", "to_rds"])
def test_an_export_takes_one_name(export, tmp_path):
    for name in (["deaths", "exposure"], "Deaths", False, 0, pd.Series(["deaths", "exposure"])):
        with pytest.raises(mb.MortbridgeError, match="it has deaths, exposure"):
            getattr(DATA, export)(tmp_path / "out", name)
    assert not list(tmp_path.iterdir())


def test_every_figure_refuses_an_option_that_it_lacks():
    for name in figures_of(DATA):
        assert "An option of this figure" in refusal(DATA.plot, figure=name, colour="red")
