"""The pages in Chromium, with the network off."""

import re
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from tests.conftest import find_chromium
from tests.report import folders
from tests.report.reading import number, plain, read

from lifetally.report.audit import write_audit
from lifetally.report.results import write_report
from lifetally.report.saving import save_chart

pytestmark = [pytest.mark.browser, pytest.mark.slow]
both_languages = pytest.mark.parametrize("language", ["en", "fa"])

PATIENCE = 120_000  # milliseconds: the machine may be loaded
MARKS = ".role-mark path, .role-mark line"

# Scrolls to each chart in turn, as a reader would, and waits until it is drawn.
READ_THROUGH = """async ([selector, marks]) => {
  const drawn = {};
  for (const figure of document.querySelectorAll(selector)) {
    for (const plot of figure.querySelectorAll(".plot")) {
      plot.scrollIntoView();
      while (!plot.querySelector("svg .role-axis")) await new Promise(requestAnimationFrame);
    }
    drawn[figure.dataset.chart] = figure.querySelectorAll(marks).length;
  }
  return drawn;
}"""


@pytest.fixture(scope="module")
def browser():
    flags = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with sync_playwright() as playwright:
        arguments = [f"--disable-{flag}" for flag in flags]
        yield playwright.chromium.launch(executable_path=find_chromium(), args=arguments)


@contextmanager
def opened(browser, path, fragment="", width=1280):
    """A page that must make no request and leave nothing on the console."""
    context = browser.new_context(viewport={"width": width, "height": 800}, offline=True)
    context.set_default_timeout(PATIENCE)
    page = context.new_page()
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri() + fragment)
    yield page
    context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", path.as_uri()))] == []


def read_through(page, selector):
    return page.wait_for_function(READ_THROUGH, arg=[selector, MARKS]).json_value()


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


@both_languages
@pytest.mark.parametrize(("name", "at_least"), [("report", 20), ("audit", 3)])
def test_every_chart_draws_and_nothing_overflows_a_phone(browser, demo, name, at_least, language):
    with opened(browser, demo / "results" / f"{name}.html", f"#{language}", width=360) as page:
        page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        drawn = read_through(page, f"#{language} .chart")
        assert len(drawn) >= at_least
        assert all(drawn.values()), drawn
        assert not overflows(page)
        labels = "".join(page.locator(f"#{language} .role-axis-label text").all_text_contents())
        assert bool(re.search("[0-9]", labels)) == (language == "en")
        assert "NaN" not in page.locator(f"#{language}").inner_html()


def test_the_switch_changes_language_and_direction_and_the_audit_follows(browser, demo):
    with opened(browser, demo / "results" / "report.html") as page:
        assert page.locator("#en").is_visible()
        page.get_by_role("link", name="فارسی").click()
        page.locator("#en").wait_for(state="hidden")
        assert page.evaluate("[document.dir, document.documentElement.lang]") == ["rtl", "fa"]
        assert page.evaluate("document.fonts.load('1em Vazirmatn', 'عمر').then((f) => f.length)")
        links = page.eval_on_selector_all("#fa a", "all => all.map((a) => a.getAttribute('href'))")
    audit = read(demo / "results" / "audit.html")
    report = read(demo / "results" / "report.html")
    assert {"audit.html#fa", "tables.xlsx"} <= set(links)
    for file, _, place in (link.partition("#") for link in set(links)):
        assert (demo / "results" / file).exists()
        assert not place or (audit if file else report).one(id=place)


@both_languages
def test_the_figures_are_those_of_the_csv_files(browser, demo, language):
    results = demo / "results"
    deaths = pd.read_csv(results / "exposure.csv").query("decrement == 'death'")
    life = pd.read_csv(results / "life_tables.csv").query("state == 'all' and sex == 'female'")
    with opened(browser, results / "report.html", f"#{language}") as page:
        edition = page.locator(f"#{language}")

        def card(name):
            return number(edition.locator(f"[data-card={name}] .figure").inner_text())

        assert card("deaths") == deaths["events"].sum()
        assert card("exposure") == round(deaths["central_exposure"].sum())
        assert card("e_female_60") == round(life.set_index("age").loc[60, "ex"], 1)
        places = {"age": 0, "qx": 6, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
        for index, (column, digits) in enumerate(places.items(), 1):
            cells = edition.locator(f"[data-table=life_table_female] td:nth-child({index})")
            shown = [number(text) for text in cells.all_text_contents()]
            assert shown == pytest.approx(list(life[column]), abs=0.5001 * 10**-digits)


@both_languages
def test_a_chart_gives_its_numbers_in_a_tooltip_and_as_a_file(browser, demo, language):
    rates = pd.read_csv(demo / "results" / "graduated_rates.csv")
    rates = rates.query("state == 'all' and sex != 'all'")
    with opened(browser, demo / "results" / "report.html", f"#{language}") as page:
        selector = f"#{language} [data-chart=graduated_death_all]"
        read_through(page, selector)
        page.locator(f"{selector} [data-sex=male] .mark-symbol path").last.hover()
        age, rate, *_ = map(number, page.locator("#tooltip b").all_text_contents())
        men = rates.query("sex == 'male'").set_index("age")
        assert rate == pytest.approx(1000 * men.loc[age, "graduated"], rel=0.005)
        with page.expect_download() as download:
            page.locator(f"{selector} button").click()
        saved = pd.read_csv(download.value.path())
    assert list(saved["graduated"]) == pytest.approx(list(rates["graduated"]), rel=1e-12)


def test_on_paper_every_chart_is_drawn_and_the_tables_follow(browser, demo):
    with opened(browser, demo / "results" / "report.html", "#fa") as page:
        page.evaluate("document.fonts.ready")
        # This listener follows the page's own, and so sees what is about to be printed.
        page.evaluate(
            """() => addEventListener("beforeprint", () => (window.printed = {
              blank: [...document.querySelectorAll("#fa section > .chart .plot")]
                .filter((plot) => !plot.querySelector(".role-axis")).length,
              tables: [...document.querySelectorAll("#fa .annex .table")]
                .map((table) => table.dataset.table),
            }))""",
        )
        paper = page.pdf(prefer_css_page_size=True)
        printed = page.evaluate("printed")
        assert page.locator(".annex .table").count() == 0
    assert printed["blank"] == 0
    assert {"life_table_male", "service_table_female", "premiums_male"} <= set(printed["tables"])
    size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", paper).groups()
    assert list(map(float, size)) == pytest.approx([595.3, 841.9], abs=1)  # A4, in points


def test_the_charts_are_also_files(demo):
    page = read(demo / "results" / "report.html").one(id="en")
    names = {path.stem for path in (demo / "results" / "charts").glob("*.svg")}
    assert {"graduated_death_all", "against_standard", "service_table", "prices"} <= names
    assert all(page.one(data_chart=name) for name in names)


def test_markup_in_a_name_stays_text_in_pages_legends_and_tooltips(browser, tmp_path):
    text = folders.MARKUP + "x" * 80
    study = folders.study_of(name=text)
    folders.finished(tmp_path, study, lives=1, ages=range(30, 40), file=text, rule=text)
    for path in (write_report(tmp_path, None), write_audit(tmp_path, None)):
        with opened(browser, path, "#fa", width=360) as page:
            assert all(read_through(page, "#fa section > .chart").values())
            assert page.title() == page.locator("#fa h1").inner_text() == text
            if path.name == "audit.html":
                page.locator("#fa [data-chart=defects] .mark-rect path").last.hover()
                assert text in plain(page.locator("#tooltip").inner_text())
            assert not overflows(page)
            assert page.locator("img").count() == 0
            assert page.evaluate("window.ran") is None


def test_a_saved_chart_opens_offline_and_its_title_stays_text(browser, tmp_path):
    data = {"values": [{"age": 1}, {"age": 2}]}
    spec = {"data": data, "mark": "point", "encoding": {"x": {"field": "age"}}}
    save_chart({**spec, "title": folders.MARKUP}, tmp_path / "chart.html")
    with opened(browser, tmp_path / "chart.html") as page:
        assert page.locator(".role-title-text text").text_content() == folders.MARKUP
        assert page.locator(MARKS).count() == 2
