"""The pages, in real Chromium."""

import pytest
from playwright.sync_api import sync_playwright

from tests.support import PAPER, program


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium"),
            args=["--disable-background-networking", "--disable-gpu", "--disable-software-rasterizer"],
        )


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards requires that it raised no error and fetched nothing."""
    complaints, pages = [], []

    def visit(path, width=1100, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on(
            "request",
            lambda request: (
                request.url == path.as_uri() or request.url.startswith("data:") or complaints.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert complaints == []


@pytest.mark.parametrize(("name", "charts"), [("assess", 7), ("sweep", 5), ("grid", 4), ("optimum", 7), ("fit", 2)])
@pytest.mark.slow(but=["assess", "scr"])
def test_every_chart_is_drawn_and_labelled_on_a_phone_and_in_print(visit, report, name, charts):
    page = visit(report(name, "html"), width=375)
    if name == "sweep":  # here, since a page takes seconds to open
        page.locator(".stepper input").fill("3")
        assert page.locator(".frame:visible strong").text_content() == "Equities 30%"
    assert page.locator(".chart").count() == charts
    for chart in page.locator(".chart").all():
        chart.locator(".trace path, .hm image").first.wait_for(state="attached")
        assert chart.locator(".xtitle").text_content()
        assert chart.locator(".ytitle").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")
    page.wait_for_timeout(200)


def test_the_first_screen_answers_the_question_and_names_stay_text(visit, report):
    page = visit(report("assess", "html"))
    assert page.locator("h1").text_content() == "=1+1"
    assert "solvency ratio of 2" in page.locator(".lead").text_content()
    table = page.locator("table").first.bounding_box()
    assert table["y"] + table["height"] < 800
    assert "</script><b>Łódź" in page.locator(".ytick").all_text_contents()
    assert page.locator("b").count() == 0


def test_tables_need_no_javascript(visit, report):
    page = visit(report("sweep", "html"), java_script_enabled=False)
    assert page.get_by_role("cell", name="Equities 40%").first.is_visible()
    assert not page.locator(".stepper").is_visible()


def test_a_firm_can_override_the_look(cli, visit, tmp_path):
    (tmp_path / "firm").mkdir()
    command = ("assess", PAPER, "--evaluations", 2000, "--template", "firm")
    assert "holds no template" in cli(*command, status=2).output
    (tmp_path / "firm" / "header.html").write_text("{% if %}")
    assert "header.html, line 1" in cli(*command, status=2).output
    (tmp_path / "firm" / "header.html").write_text("{{ nothing }}")
    assert "paper.xlsx" in cli(*command, status=1).output
    (tmp_path / "firm" / "header.html").write_text("<h1>Acme: {{ report.title }}</h1>")
    (tmp_path / "firm" / "theme.css").write_text(":root { --brand: rgb(1, 2, 3); }")
    cli(*command)
    heading = visit(tmp_path / "reports" / "paper.html", java_script_enabled=False).locator("h1")
    assert heading.text_content() == "Acme: Paper insurer"
    assert heading.evaluate("element => getComputedStyle(element).color") == "rgb(1, 2, 3)"
