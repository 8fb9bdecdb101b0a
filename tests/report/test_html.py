import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from tests.report.kinds import LEAN, results_of
from tests.support import DATA
from workflow_lib.api import analyse
from workflow_lib.figures import stage
from workflow_lib.report import html, pictures
from workflow_lib.report.html import ReportContent, report

BCG = pd.read_csv(DATA / "bcg.csv")
MARKUP = "<b id=injected>Trial</b> </noscript> & co"
WALD = {"main": {"method": "random", "test": "z"}}


def content_of(results, folder, count=1):
    figures = []
    for one in results.each(results.analyses[:count]):
        for drawn in stage.draw(one):
            path = folder / f"{len(figures)}.svg"
            path.write_bytes(stage.render(drawn.figure, "svg"))
            figures.append((results.name, one.analyses[0], drawn.name, drawn.title, drawn.caption, str(path)))
    index = pd.DataFrame(figures, columns=["dataset", "analysis", "name", "title", "caption", "path"])
    return ReportContent(MARKUP, [results], index, results.tables, "2020", ["Trial 13 was added."], {"poolwise": "1"})


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    data = BCG.replace({"study": {"Trial 1": MARKUP}})
    results = analyse(data, measure="RR", models=WALD, figures={"kinds": ["forest", "funnel"]})
    warning = pd.DataFrame(
        {"dataset": "data", "analysis": "", "study": [MARKUP], "check": "x", "message": "Look again."}
    )
    return content_of(replace(results, tables=results.tables | {"warnings": warning}), tmp_path_factory.mktemp("short"))


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    data = pd.concat(BCG.head(4).assign(outcome=f"Outcome {number}", remark=MARKUP) for number in range(30))
    results = analyse(data, measure="RR", by=["outcome"], models=WALD, figures={"kinds": "forest"})
    return content_of(results, tmp_path_factory.mktemp("long"), 3)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report, and afterwards checks that it logged no error and asked for nothing else."""
    faults, file = [], tmp_path / "report.html"

    def opened(content, **options):
        file.write_text(report(content), encoding="utf-8")
        page = browser.new_page(**options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("request", lambda sent: sent.url.startswith(("data:", file.as_uri())) or faults.append(sent.url))
        page.goto(file.as_uri())
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert faults == []


def test_it_opens_with_the_findings_and_keeps_its_order(short):
    page = report(short)
    order = ["findings", "warnings", "changes", "analyses", "methods", "provenance"]
    assert re.findall(r'<section id="(\w+)"', page) == order
    assert "Risk ratio 0.49 (95% CI 0.34 to 0.70), from 13 studies with 357,347 participants." in page
    assert page == report(short)


def test_unknown_tables_and_simulation_studies_are_not_lost(short):
    (results,) = short.datasets
    novel = pd.DataFrame({"dataset": "data", "analysis": "", "half_life": [12.34]})
    study = pd.DataFrame({"simulation": ["rare events"], "power": 0.146})
    page = report(
        replace(short, datasets=[replace(results, tables=results.tables | {"novel": novel})], tables={"s": study})
    )
    assert [text for text in ("Half life", ">12.3<", "<h3>rare events", ">0.146<") if text not in page] == []


def test_past_the_limit_analyses_keep_their_finding_and_have_no_dead_link(long, monkeypatch):
    monkeypatch.setattr(html, "MOST_DETAILED", 2)
    page = report(replace(long))
    assert (page.count("<tr data-for"), page.count('class="analysis"')) == (30, 3)
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))


def test_individual_participants_are_not_listed():
    data = pd.DataFrame({"study": ["A"] * 8 + ["B"] * 8, "treated": [0, 1] * 8, "events": [1, 0, 1, 1, 0, 0, 1, 0] * 2})
    data["participant"] = [f"person-{number}" for number in range(16)]
    results = analyse(data, measure="OR", models={"main": {"method": "glmm", "structure": "common"}})
    page = report(ReportContent("Review", [results]))
    assert "2 studies with 16 participants" in page and "person-1" not in page


def test_on_a_phone_and_in_print(visit, short):
    page = visit(short, viewport={"width": 360, "height": 700})
    assert page.title() == MARKUP and page.locator("#injected").count() == 0
    assert page.evaluate("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    page.wait_for_function("() => document.images.length == 3 && [...document.images].every(i => i.naturalWidth)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 688, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688


BROKEN_WORDS = """[...document.querySelectorAll("th, td")].flatMap(cell => [...cell.childNodes]
    .filter(node => node.nodeType == Node.TEXT_NODE)
    .flatMap(node => [...node.data.matchAll(/[\\w.]{2,29}/g)].filter(word => {
        const range = new Range();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(word => word[0])))"""


def test_a_wide_table_is_printed_in_parts_with_no_number_or_word_broken(visit):
    more = {f"Randomisation process {number}": ["Multinational", "Some concerns"] for number in range(14)}
    data = BCG.head(2).assign(year=2009, **more, link="x" * 29 + "/" + "y" * 29)
    page = visit(ReportContent("Review", [analyse(data, measure="RR", models=WALD, **LEAN)]))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.set_viewport_size({"width": 688, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    assert [word for word in page.evaluate(BROKEN_WORDS) if set(word) - set("xy")] == []
    shown = page.locator(".table", has_text="Data as analysed").locator("th:visible").all_inner_texts()
    assert shown.count("study") > 1 and [name for name in shown if name in more] == list(more)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("table.part, table[hidden]").count() == 0


def test_the_first_screen_has_the_finding_and_the_overview(visit):
    figures = {"arms": ["Drug", '"}</style><b id=injected>']}
    results = results_of("binary", figures=figures, better="lower", certainty="moderate")
    page = visit(ReportContent("Review", [results]), viewport={"width": 1280, "height": 720})
    card = page.locator("article").inner_text()
    wanted = ("Drug against", "probably fewer events", "100 fewer per 1,000", "Favours Drug", "Certainty: moderate")
    assert [text for text in wanted if text not in card] == [] and page.locator("#injected").count() == 0
    wide = page.locator(".overview img").bounding_box()
    assert wide["y"] + wide["height"] < 720
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.querySelector('.overview img').naturalWidth < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_long_review_is_searched_and_unpacked_on_demand(visit, long, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_PLAIN", 0)
    page = visit(long)
    assert (page.locator(".analysis img").count(), page.locator("[data-packed]").count()) == (1, 2)
    page.fill("#filter", "outcome 2")
    assert page.locator("tr[data-for]:visible").count() == 12
    page.locator(".findings").get_by_role("link", name="Outcome 2", exact=True).click()
    page.wait_for_function("() => document.querySelector('#analysis-1-3 img')?.naturalWidth")
    page.locator("#analysis-1-3 .table > summary", has_text="Data").click()
    assert page.locator("#analysis-1-3").get_by_role("cell", name=MARKUP).count() == 4


def test_its_tables_need_no_script(visit, long):
    assert visit(long, java_script_enabled=False).locator("#analysis-1-30 details.table").count() > 3


def test_a_report_without_a_folder_points_to_the_result_s_own_tables(monkeypatch):
    monkeypatch.setattr("workflow_lib.report.tabulate.MOST_ROWS", 1)
    content = ReportContent("Review", [results_of("binary")])
    assert "1 more row is in results/tables/effects.csv." in report(content)
    alone = report(replace(content, in_folder=False))
    assert '1 more row is in <code>table("effects")</code>' in alone and "results/" not in alone


def test_a_source_that_only_a_caption_cites_is_among_the_references(tmp_path):
    (tmp_path / "plot.svg").write_text('<svg width="10pt" height="10pt"/>')
    drawn = {"dataset": "binary", "analysis": "", "name": "plot", "title": "Plot", "path": str(tmp_path / "plot.svg")}
    figures = pd.DataFrame([drawn | {"caption": "Weighted (Dempster and Ryan 1985)."}])
    assert "Dempster AP, Ryan LM." in report(ReportContent("Review", [results_of("binary")], figures))
