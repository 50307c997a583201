"""The site builds without a warning. Building it runs every vignette as a notebook, once."""

import html
import inspect
import re
import sys

import pytest

import mortbridge as mb
from tests.chromium import chromium_page
from tests.manual.processes import ROOT, run

VIGNETTES = sorted((ROOT / "vignettes").glob("*.py"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    run(sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder, cwd=ROOT)
    return folder


def read(path):
    return path.read_text(encoding="utf-8")


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", read(page))).split())


def case(source):
    return pytest.param(source, id=source.stem, marks=[pytest.mark.r] * ('backend="r"' in read(source)))


@pytest.mark.parametrize("source", [case(source) for source in VIGNETTES])
def test_a_vignette_runs_and_its_page_has_figures_and_no_warning(site, source):
    page = site / "vignettes" / f"{source.stem}.html"
    assert 'class="output"' in read(page)
    assert read(page).count("<img") >= read(source).count(".plot(") > 0
    assert "Warning:" not in words(page)


def test_each_of_the_ten_vignettes_has_one_line_that_makes_its_data():
    assert [len(re.findall(r"^data = ", read(source), re.MULTILINE)) for source in VIGNETTES] == [1] * 10


@pytest.mark.r
def test_the_vignette_on_backends_finds_that_they_agree(site):
    shown = words(site / "vignettes" / "6_two_backends.html")
    for verdict in ("The same model: True", "One year left out: False", "The forecasts agree: True"):
        assert verdict in shown
    assert shown.count("agreement is met") == 2
    assert float(re.search(r"largest gap in kappa is (\d\S+)\.", shown)[1]) < 1e-4


def test_every_public_name_is_in_the_reference_with_its_docstring(site):
    page = site / "reference.html"
    source, shown = read(page), words(page)
    for name in set(mb.__all__) - {"__version__"}:
        entry = getattr(mb, name)
        assert f'id="{entry.__module__}.{entry.__name__}"' in source, name
        assert inspect.getdoc(entry).splitlines()[0].replace("`", "") in shown, name


def test_the_methods_of_results_are_in_the_reference(site, example):
    source = read(site / "reference.html") + read(site / "result-classes.html")
    fit = mb.fit(example.select(sex="male", ages=(60, 100), years=(2000, 2016)), "lc")
    future, gains = mb.forecast(fit, 2, paths=10, seed=1), mb.decompose_life_expectancy(fit)
    methods = [example.select, fit.save, fit.residuals, future.simulate, future.scenario, gains.by_period]
    for method in [*methods, gains.contributors().ranked]:
        assert f'id="{method.__module__}.{method.__qualname__}"' in source


def test_the_reference_shows_what_a_subclass_must_give_and_hides_what_is_internal(site):
    source = read(site / "reference.html")
    shown = [
        f'id="{method.__module__}.{method.__qualname__}"' in source
        for method in (mb.Change.factor, mb.ForecastMethod.project, mb.Result.derive, mb.Result.pass_on)
    ]
    assert shown == [True, True, False, False]


def test_the_site_loads_only_files_that_it_holds(site):
    # A server shows 404.html at any depth, so that page alone has absolute paths.
    for page in set(site.rglob("*.html")) - {site / "404.html"}:
        loaded = re.findall(r'<(?:script|img|link|iframe)\b[^>]*?\b(?:src|href)="([^"]+)"', read(page))
        assert loaded
        assert [name for name in loaded if not (page.parent / name).is_file()] == [], page.name
    for sheet in site.rglob("*.css"):
        assert not re.search(r"""(?:url\(|@import\s+)["']?(?:https?:)?//""", read(sheet)), sheet.name


def test_the_guide_for_contributors_shows_its_example(site):
    assert "mb.register_method" in words(site / "contributing.html")


def test_every_formula_is_typeset(site):
    assert read(site / "models.html").count("<math") > 50
    for page in site.rglob("*.html"):
        assert "arithmatex" not in read(page), page.name
        for formula in re.findall(r"<math.*?</math>", read(page), re.DOTALL):
            assert "\\" not in formula, page.name


@pytest.mark.browser
def test_the_search_finds_a_model_by_its_name_with_no_network(site):
    with chromium_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((site / "index.html").as_uri())
        page.locator("input[name=query]").press_sequentially("Renshaw")
        page.locator(".md-search-result a[href*='models.html']").first.wait_for(timeout=120_000)
    assert [url for url in requests if not url.startswith(("file:", "data:", "about:"))] == []
