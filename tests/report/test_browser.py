"""The page in Chromium. What the explorer shows is compared with the library's public calls."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.data.standards import standard_population
from tests.chromium import chromium_page
from tests.report.pages import ODD, Page

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
UNFOLD = "open => document.querySelectorAll('details').forEach(fold => fold.open = open)"
#: For each canvas, the share of its pixels that are in colour, as no axis or label is.
COLOURED = """() => [...document.querySelectorAll('canvas')].map(canvas => {
    const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) {
        if (data[i + 3] > 99 && Math.abs(data[i] - data[i + 2]) > 40) count++;
    }
    return 4 * count / data.length;
})"""
ENSEMBLE = "Forecast (the ensemble)"


@pytest.fixture(scope="module")
def browser():
    """A page in headless Chromium, with what it logged and what it asked for."""
    with chromium_page() as page:
        seen = SimpleNamespace(page=page, messages=[], requests=[])
        for event in ("console", "pageerror", "requestfailed"):
            page.on(event, lambda message: seen.messages.append(str(message)))
        page.on("request", lambda request: seen.requests.append(request.url))
        yield seen


@pytest.fixture
def page(browser, drawn):
    """The report, newly opened. It must log nothing and ask for nothing."""
    browser.page.emulate_media(media="screen")
    browser.page.set_viewport_size({"width": 1200, "height": 800})
    browser.page.goto(drawn.path.as_uri())
    yield browser.page
    # Reading a canvas twice, as these tests do, earns a hint on speed.
    assert [message for message in browser.messages if "willReadFrequently" not in message] == []
    assert {url for url in browser.requests if not url.startswith("data:")} == {drawn.path.as_uri()}


@pytest.fixture(scope="module")
def library(odd_data):
    standard = standard_population("us-2010").sum("sex")
    ensemble = mb.ensemble(odd_data, paths=200, seed=1, coding_years=[1999])
    return SimpleNamespace(
        ensemble=ensemble,
        fit=mb.fit(odd_data, "lc"),
        past=mb.asdr(odd_data, standard),
        future=mb.asdr(ensemble, standard),
        trend=mb.joinpoint(odd_data, standard=standard, coding_years=[1999]),
    )


def choose(page, **choices):
    for title, label in choices.items():
        menu = page.locator("#explore label", has=page.get_by_text(title.title(), exact=True)).locator(
            "select"
        )
        menu.select_option(index=menu.locator("option").all_text_contents().index(label))


def readout(figure):
    """The heading of the values on show, and each series' numbers."""
    box = figure.locator(".readout").first
    names, numbers = (box.locator(part).all_text_contents() for part in (".name", ".number"))
    values = [
        [float(end) for end in re.sub("\u2212", "-", text).replace(",", "").split(" to ")] for text in numbers
    ]
    return box.locator("strong").text_content(), dict(zip(names, values, strict=True))


def by_keyboard(page, *keys):
    page.locator("#explore canvas").focus()
    for key in keys:
        page.keyboard.press(key)
    return readout(page.locator("#explore"))


def close_to(*values):
    """To the four digits that are shown."""
    return pytest.approx([float(value) for value in values], rel=6e-4)


@pytest.mark.parametrize("cause", ODD, ids=["formula", "markup", "long"])
@pytest.mark.parametrize(("sex", "age", "label"), [("female", 60, "60-69"), ("male", 90, "90+")])
def test_the_keyboard_reads_the_librarys_rates_at_an_age(page, odd_data, library, cause, sex, age, label):
    choose(page, population=f"{sex.title()}s", cause=cause, age=label)
    at = {"sex": sex, "cause": cause, "age": age}
    year, shown = by_keyboard(page, "Home", "ArrowRight")
    assert year == "1993"
    assert shown == {
        "Observed": close_to(1e5 * odd_data.rate.sel(**at, year=1993)),
        "Trend (Lee-Carter fit)": close_to(1e5 * library.fit["rate"].sel(**at, year=1993)),
    }
    year, shown = by_keyboard(page, "End", "ArrowLeft")
    end = library.ensemble.dataset.sel(**at, year=2029)
    assert year == "2029"
    assert shown[ENSEMBLE] == close_to(1e5 * end["rate"])
    assert shown["95% interval"] == close_to(*1e5 * end["rate_quantile"].sel(quantile=[0.025, 0.975]))


def test_all_causes_have_the_interval_of_the_total_and_all_ages_are_standardised(page, library):
    choose(page, population="Males", age="70-79")
    total = library.ensemble["total_quantile"].sel(sex="male", age=70, year=2030, quantile=[0.025, 0.975])
    assert by_keyboard(page, "End")[1]["95% interval"] == close_to(*1e5 * total)
    choose(page, cause=ODD[1], age="All, standardised", scale="Logarithmic")
    at = {"sex": "male", "cause": ODD[1]}
    assert by_keyboard(page, "Home")[1] == {
        "Observed": close_to(library.past["asdr"].sel(**at, year=1992)),
        "Trend (joinpoint)": close_to(library.trend["fitted"].sel(**at, year=1992)),
    }
    end = library.future.dataset.sel(**at, year=2030)
    shown = by_keyboard(page, "End")[1]
    assert shown[ENSEMBLE] == close_to(end["asdr"])
    assert shown["95% interval"] == close_to(end["lower"], end["upper"])


@pytest.mark.parametrize("width", [390, 1200])
def test_a_point_is_drawn_at_its_rate_and_the_pointer_reads_it(page, odd_data, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    choose(page, cause=ODD[1], age="80-89")
    rate = 1e5 * odd_data.rate.sel(sex="female", cause=ODD[1], age=80, year=2005).item()
    canvas = page.locator("#explore canvas")
    dot = canvas.evaluate("""canvas => {
        const chart = Chart.getChart(canvas);
        const {x, y} = chart.getDatasetMeta(0).data[13];
        return {x, y, rate: chart.scales.y.getValueForPixel(y), edge: chart.scales.y.min};
    }""")
    assert (dot["rate"], dot["edge"]) == (pytest.approx(rate, rel=1e-5), 0)
    canvas.hover(position={"x": dot["x"], "y": dot["y"]})
    year, shown = readout(page.locator("#explore"))
    assert (year, shown["Observed"]) == ("2005", close_to(rate))
    assert page.evaluate(OVERFLOW) == 0


def test_tab_passes_from_the_menus_to_the_figure_and_escape_clears_it(page):
    page.locator("#explore select").last.focus()
    page.keyboard.press("Tab")
    assert readout(page.locator("#explore"))[0] == "1992"
    page.keyboard.press("Escape")
    assert page.locator("#explore .readout").text_content() == ""


def test_a_link_unfolds_its_section_and_a_heatmap_reads_the_librarys_cells(page, odd_data, library):
    assert page.locator("#model canvas").count() == 0
    page.locator("nav a[href='#model']").click()
    figure = page.locator("figure", has_text="Residuals of the Lee-Carter model")
    figure.locator("canvas").first.focus()
    for key in ("ArrowRight", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    cause = figure.locator("option").first.text_content()
    residual = library.fit.residuals().sel(sex="female", cause=cause, age=30, year=1993).item()
    assert readout(figure) == (
        "1993, age 30-39",
        {"Deviance residual": [pytest.approx(-residual, abs=0.051)]},
    )


def test_every_figure_is_drawn_and_odd_names_stay_text(page, drawn):
    page.evaluate(UNFOLD, True)
    page.wait_for_function(
        "[...document.querySelectorAll('.chart')].every(one => one.querySelector('canvas'))"
    )
    assert page.locator(".chart").count() == len(Page(drawn.path).figures) > 20
    assert np.min(page.evaluate(COLOURED)) > 0
    assert set(ODD) < set(page.locator("#data .legend > span").all_text_contents())
    assert page.locator("b, i").count() == 0
    shares = page.locator("#data canvas").first
    assert shares.evaluate("one => ['min', 'max'].map(end => Chart.getChart(one).scales.y[end])") == [0, 100]


@pytest.mark.parametrize("width", [320, 800, 1400])
def test_the_page_never_scrolls_sideways(page, width):
    page.evaluate(UNFOLD, True)
    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function(
        "[...figures.values()].every(({panels: [one]}) => one.width == one.box.clientWidth)"
    )
    assert page.evaluate(OVERFLOW) == 0


def test_a_table_downloads_with_its_labels_as_text(page):
    with page.expect_download() as started:
        page.get_by_role("link", name="deaths-by-cause.csv").click()
    assert started.value.suggested_filename == "deaths-by-cause.csv"
    assert set(pd.read_csv(started.value.path())["cause"]) == {"'=1+1", *ODD[1:]}


def test_print_has_every_panel_and_note_and_leaves_the_folds_as_they_were(page):
    page.emulate_media(media="null")
    on_screen = page.locator("canvas").count()
    page.pdf(format="A4")
    panels = page.locator("canvas").count()
    assert panels > on_screen
    assert page.locator(".chart:not(:has(canvas))").count() == 0
    assert np.min(page.evaluate(COLOURED)) > 0
    assert page.locator("details[open]").count() == 0
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    assert page.evaluate(OVERFLOW) == 0
    assert page.evaluate("document.querySelector('#model details li').checkVisibility()")
