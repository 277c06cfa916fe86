import csv
import dataclasses
import os
import re
import shutil
from xml.etree import ElementTree

import pytest

import osc_verify as ov
from osc_verify.evidence.figure import Figure, Panel, Series, Table
from osc_verify.evidence.results import Result

NASTY = '<script>document.title="x"</script> | [a](http://b) *c* `d`'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    ov.run(["lemma-1", "errata/algorithm-4", "bernoulli-sketch"], out=out, jobs=1)
    return out


@pytest.fixture(scope="module")
def pages(made, tmp_path_factory):
    """The folders of a whole run, and of one that also has a user's false claim."""
    out = tmp_path_factory.mktemp("pages")
    ov.render_report(made.report(*made.whole()), out / "whole")
    ov.render_report(made.report(*made.whole(), made.claim("mine/false", "violated", source="a.py")), out / "own")
    return out


def test_a_stored_report_is_drawn_again_byte_for_byte(folder, tmp_path, cli, contents):
    assert cli("render", folder / "report.json", "--out", "again").status == 0
    assert contents(tmp_path / "again") == contents(folder)
    assert {path.suffix for path in (folder / "figures").iterdir()} == {".svg", ".pdf", ".csv"}


def test_results_load_for_analysis(folder):
    report = ov.load_report(folder)
    assert report["errata/algorithm-4"].verdict == "violated" and report.is_as_expected
    assert 0 < report.error_spent < report.settings["error_budget"] and report.rounds > 0
    assert {row["claim"] for row in report.rows()} == {claim.id for claim in report.claims}


@pytest.mark.parametrize("run", ["whole", "own"])
@pytest.mark.parametrize("page", ["index.html", "README.md"])
def test_each_claim_is_shown_once_and_every_link_leads_somewhere(pages, run, page):
    text = (pages / run / page).read_text()
    anchors = re.findall(r' id="([^"]+)"', text)
    assert len(anchors) == len(set(anchors))
    assert {claim.slug for claim in ov.load_report(pages / run).claims} <= set(anchors)
    links = re.findall(r'(?:href="|\]\()(?!data:)([^")]+)', text)
    assert links and all(link[1:] in anchors if link[0] == "#" else (pages / run / link).exists() for link in links)
    assert all(path.stem in text for path in (pages / run / "figures").iterdir())
    assert "does not reproduce" in text


def test_the_markdown_opens_with_the_answer_or_with_a_users_game(pages):
    whole, own = ((pages / run / "README.md").read_text() for run in ("whole", "own"))
    order = ["# All 14", "open question is yes", "wrong as printed", "--rate-regions.svg", "--open-question.svg"]
    places = [whole.index(text) for text in [*order, "| [Lemma 1]", "| [Lemma 14]", "<details>"]]
    assert places == sorted(places)
    order = ["# Your claim mine/false is violated", "| context 1 | ⊥ | 1 | 1 |", "It lies", "--game.svg", "All 14"]
    places = [own.index(text) for text in order]
    assert places == sorted(places)


@pytest.mark.parametrize("light", [False, True])
@pytest.mark.parametrize("source", ["a.py", None])
def test_users_text_stays_text(made, tmp_path, source, light):
    preview = {"table": [[NASTY]], "contexts": 1, "experts": 1}
    witness = made.game | {"rule": NASTY, "learner": "[a]", "words": NASTY, "preview": preview, "course": None}
    claim = dataclasses.replace(
        made.claim("../../outside", source=source),
        title=NASTY,
        statement=NASTY + r" $\text{<img src=x>} \href{javascript:x}{y}$ $\frac{$",
        cases=[Result(NASTY, "violated", NASTY, note=NASTY, witness=witness)] * 2,
        tables=[Table(NASTY, [NASTY], [[NASTY]])],
        notes=[NASTY],
        figures=[Figure("../up", NASTY, [Panel("=cmd() $x^$", "x", "y", [Series("@" + NASTY, [1] * 3, [2] * 3)])] * 2)],
    )
    erratum = made.claim("errata/odd", "violated", "violated", erratum=NASTY, is_major=True, title=NASTY)
    out = tmp_path / "out"
    ov.render_report(made.report(claim, erratum, learner=NASTY if light else None), out, light=light)
    markdown = (out / "README.md").read_text()
    assert "<script" not in markdown and "[a](" not in markdown and " | [a" not in markdown
    if not light:
        page = (out / "index.html").read_text()
        assert "<script" not in page and "<img src=x" not in page and 'href="javascript' not in page
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    with (out / "figures" / ("all--data.csv" if light else "outside--up.csv")).open() as stream:
        row = next(csv.DictReader(stream))
    assert (row["panel"][:2], row["series"][:2]) == ("'=", "'@")
    assert not ElementTree.parse(out / "figures/outside--up.svg").findall(".//{*}script")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    for flag in [
        *flags.split(),
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(params=[(1366, 900), (375, 740)], ids=["desktop", "phone"])
def visit(request, browser, pages, tmp_path):
    """Opens a page with no other file beside it, and gives a function that evaluates JavaScript there."""
    width, height = request.param
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open_page(run, anchor=""):
        shutil.copy(pages / run / "index.html", tmp_path)
        browser.get((tmp_path / "index.html").as_uri() + anchor)
        helpers = "const all = s => [...document.querySelectorAll(s)], box = s => all(s)[0].getBoundingClientRect();"
        return lambda expression: browser.execute_script(f"{helpers} return {expression}")

    return open_page


def test_the_first_screen_answers_and_nothing_overflows(visit, browser):
    value = visit("whole")
    assert value("all('h1')[0].innerText").startswith("All 14") and value("box('.finding').bottom < innerHeight")
    assert value("innerWidth < 1000 || box('.featured svg').bottom < innerHeight")
    assert value("all('.featured svg').filter(panel => panel.getBoundingClientRect().width > 290).length") == 3
    value("all('details').forEach(each => each.open = true)")
    assert value("document.documentElement.scrollWidth <= innerWidth")
    assert value("all('img').length > 1 && all('img').every(image => image.naturalWidth > 0)")
    assert value("all('mfrac').every(each => each.getBoundingClientRect().height > 12) && all('mfrac').length > 0")
    assert value("performance.getEntriesByType('resource').length") == 0 and browser.get_log("browser") == []


def test_a_link_opens_the_rows_that_hold_its_claim(visit):
    assert "above the bound of" in visit("whole", "#errata-big")("document.body.innerText")


def test_a_users_violation_is_on_the_first_screen_as_a_game(visit):
    value = visit("own")
    assert value("box('.osc-advice').bottom < innerHeight && box('.osc-score img').top < box('.findings').top")
    assert value("document.documentElement.scrollWidth <= innerWidth")
