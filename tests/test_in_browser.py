"""The site and the reports in Chromium, on a laptop's screen and on a phone's."""

import json
import re
import shutil

import pandas as pd
import pytest
from tests.helpers import ROOT

from ide2net.report.page import Page
from ide2net.report.style import Style
from ide2net.report.verdict import write_verdict

pytestmark = pytest.mark.slow

SITE = ROOT / "site"
WIDTHS = (1280, 400)
# It returns the start of each text that is wider than its box, and each number on two lines.
FIND_FAULTS = r"""() => {
    const faults = [];
    const text = document.querySelector(".content") ?? document.documentElement;
    for (const details of text.querySelectorAll("details")) details.open = true;
    for (const box of [text, ...text.querySelectorAll(":not(.visually-hidden)")]) {
        const clips = box === text || getComputedStyle(box).overflowX !== "visible";
        if (clips && box.scrollWidth > box.clientWidth + 1)
            faults.push(`cut off: ${box.textContent.replace(/\s+/g, " ").slice(0, 60)}`);
    }
    const walker = document.createTreeWalker(text, NodeFilter.SHOW_TEXT);
    for (let node; (node = walker.nextNode()); ) {
        if (node.parentElement.closest("pre, code, .sig")) continue;
        for (const number of node.data.matchAll(/[\d.]+e-\d+|\d+\.\d+/g)) {
            const range = new Range();
            range.setStart(node, number.index);
            range.setEnd(node, number.index + number[0].length);
            if (range.getClientRects().length > 1) faults.push(`broken: ${number[0]}`);
        }
    }
    return faults;
}"""


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not on PATH.")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield browser.new_page(offline=True, java_script_enabled=False)
        browser.close()


@pytest.fixture
def site():
    if not (SITE / "index.html").exists():
        pytest.skip("The site has not been built: run make site.")
    return {page.stem: SITE / f"{page.stem}.html" for page in sorted(ROOT.glob("docs/*.md"))}


def faults_in(tab, file):
    tab.goto(file.as_uri())
    faults = []
    # The present width comes first, which saves a layout.
    for width in sorted(WIDTHS, key=lambda width: width != tab.viewport_size["width"]):
        tab.set_viewport_size({"width": width, "height": 800})
        faults += [f"{file.name} at {width} px, {fault}" for fault in tab.evaluate(FIND_FAULTS)]
    return faults


def test_the_site_cuts_off_no_text(tab, site):
    faults = [fault for file in site.values() for fault in faults_in(tab, file)]
    assert not faults, "\n".join(faults)


def test_a_report_with_every_published_table_cuts_off_no_text(tab, tmp_path):
    (tmp_path / "report").mkdir()
    page = Page(tmp_path, tmp_path / "report", Style())
    for file in sorted(ROOT.glob("pipelines/*/published/report.json")):
        for name, (headings, *rows) in json.loads(file.read_bytes())["tables"].items():
            page.table(name, name, pd.DataFrame(rows, columns=headings))
    assert len(page.sections) > 20
    report = page.finish("All studies", "")[-1]
    write_verdict(tmp_path, f"DISAGREES {'evaluate/' * 10}\nVerdict: NOT REPRODUCED.")
    faults = faults_in(tab, report)
    assert not faults, "\n".join(faults)


def test_the_site_does_not_speak_of_itself(site):
    del site["contributing"]  # which says how to build it
    for name, file in site.items():
        assert not re.search(r"(?i)\bthe site\b|builds these pages", file.read_text("utf-8")), name


def test_each_class_whose_options_are_referred_to_has_an_entry(site):
    reference = site["precoders"].read_text("utf-8") + site["api"].read_text("utf-8")
    referred_to = set(re.findall(r'of\s+<code[^>]*><span class="pre">([A-Z]\w+)<', reference))
    entries = set(re.findall(r'id="ide2net[\w.]*\.(\w+)"', reference))
    assert "Precoder" in referred_to
    assert referred_to - entries == set()
