import csv
import dataclasses
import os
import shutil
from xml.etree import ElementTree

import pytest

import osc_verify as ov
from osc_verify.evidence.figure import Figure, Panel, Series, Table

NASTY = '<script>document.title="x"</script> | [a](http://b) *c* `d`'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    ov.run(
        ["lemma-1", "theorem-12", "errata/algorithm-4", "bernoulli-sketch", "experiments/vary-horizon"], out=out, jobs=1
    )
    return out


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_report_is_drawn_again_byte_for_byte(folder, tmp_path, cli):
    assert cli("render", folder / "report.json", "--out", "again").status == 0
    assert contents(tmp_path / "again") == contents(folder)
    assert {path.suffix for path in (folder / "figures").iterdir()} == {".svg", ".pdf", ".csv"}


def test_results_load_for_analysis(folder):
    report = ov.load_report(folder)
    assert report["errata/algorithm-4"].verdict == "violated" and report.is_as_expected
    assert 0 < report.error_spent < report.settings["error_budget"] and report.rounds > 0
    assert {row["claim"] for row in report.rows()} == {claim.id for claim in report.claims}


def test_users_text_stays_text(folder, tmp_path):
    report = ov.load_report(folder)
    claim = report.claims[0]
    claim = dataclasses.replace(
        claim,
        id="../../outside",
        title=NASTY,
        statement=NASTY + r" $\text{<img src=x>} \href{javascript:x}{y}$ $\frac{$",
        cases=[dataclasses.replace(claim.cases[0], case=NASTY)],
        tables=[Table(NASTY, [NASTY], [[NASTY]])],
        figures=[Figure("../up", NASTY, [Panel("=cmd() $x^$", "x", "y", [Series("@sum " + NASTY, [1], [2])])])],
    )
    ov.render_report(dataclasses.replace(report, claims=[claim]), tmp_path / "out")
    page, markdown = ((tmp_path / "out" / name).read_text() for name in ("index.html", "README.md"))
    assert "<script" not in page and "<img src=x" not in page and 'href="javascript' not in page
    assert "<script" not in markdown and "[a](" not in markdown and " | [a" not in markdown
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    with (tmp_path / "out/figures/outside--up.csv").open() as stream:
        assert [cell[:2] for cell in list(csv.reader(stream))[1][:2]] == ["'=", "'@"]
    assert not ElementTree.parse(tmp_path / "out/figures/outside--up.svg").findall(".//{*}script")


def test_a_folder_with_someone_elses_files_is_safe(folder, tmp_path, refused, cli):
    (tmp_path / "README.md").write_text("mine")
    assert "will not overwrite" in refused("run lemma-1 --out .")
    assert (tmp_path / "README.md").read_text() == "mine"
    shutil.copytree(folder, tmp_path / "out")
    (tmp_path / "out/figures/mine.svg").write_text("mine")
    assert cli("run lemma-1 --out out --jobs 1").status == 0
    assert {path.stem for path in (tmp_path / "out/figures").iterdir()} == {"mine", "lemma-1--value-against-bound"}
    assert not any((tmp_path / "out/witnesses").iterdir())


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


@pytest.mark.parametrize(("width", "height"), [(1366, 900), (375, 740)])
def test_the_page_alone_works_in_a_browser(folder, browser, tmp_path, width, height):
    shutil.copy(folder / "index.html", tmp_path)
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((tmp_path / "index.html").as_uri())

    def value(expression):
        return browser.execute_script(f"const all = s => [...document.querySelectorAll(s)]; return {expression}")

    assert value("document.documentElement.scrollWidth") <= width
    assert value("all('img').length > 3 && all('img').every(image => image.naturalWidth > 0)")
    assert value("all('math mfrac').every(each => each.getBoundingClientRect().height > 12) && all('mfrac').length > 0")
    assert value("all('.overview li').pop().getBoundingClientRect().bottom") < height
    assert value("all('.overview a').every(link => document.querySelector(link.hash))")
    assert value("performance.getEntriesByType('resource').length") == 0 and browser.get_log("browser") == []
    assert "above the bound of" in value("document.querySelector('#errata-algorithm-4 .alarm').innerText")
