import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.report.pages import ODD
from tests.sources import unavailable

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def opened(drawn):
    """The report in headless Chromium, with what it logged and what it asked for."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unavailable("needs Chromium on PATH: sudo apt-get install chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("needs playwright, from the dev extra")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        seen = SimpleNamespace(page=browser.new_page(), messages=[], requests=[])
        for event in ("console", "pageerror", "requestfailed"):
            seen.page.on(event, lambda message: seen.messages.append(str(message)))
        seen.page.on("request", lambda request: seen.requests.append(request.url))
        seen.page.goto(drawn.path.as_uri())
        yield seen
        browser.close()


def test_the_page_shows_every_figure_with_no_console_error_and_no_request(opened, drawn):
    widths = opened.page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) > 20
    assert all(widths)
    assert opened.messages == []
    assert [url for url in opened.requests if not url.startswith("data:")] == [drawn.path.as_uri()]


@pytest.mark.parametrize("width", [320, 390, 800, 1400])
def test_the_page_never_scrolls_sideways(opened, width):
    opened.page.set_viewport_size({"width": width, "height": 800})
    assert opened.page.evaluate(OVERFLOW) == 0


def test_a_figure_enlarged_on_a_phone_scrolls_by_itself(opened):
    opened.page.set_viewport_size({"width": 390, "height": 800})
    box, image = (opened.page.locator(f"figure {tag}").first for tag in ("input", "img"))
    box.check()
    assert image.bounding_box()["width"] > 800
    assert opened.page.evaluate(OVERFLOW) == 0
    box.uncheck()


def test_a_table_downloads_with_its_labels_as_text(opened):
    with opened.page.expect_download() as started:
        opened.page.get_by_role("link", name="deaths-by-cause.csv").click()
    assert started.value.suggested_filename == "deaths-by-cause.csv"
    assert set(pd.read_csv(started.value.path())["cause"]) == {"'=1+1", *ODD[1:]}


def test_in_print_nothing_is_cut_off_or_folded_away(opened):
    page = opened.page
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    page.evaluate("document.querySelectorAll('details').forEach(notes => notes.open = false)")
    page.emulate_media(media="print")
    assert page.evaluate(OVERFLOW) == 0
    assert page.evaluate("Math.max(...[...document.images].map(image => image.height))") < 900
    assert page.evaluate("document.querySelector('details li').checkVisibility()")
    page.emulate_media(media="screen")
