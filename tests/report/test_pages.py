"""The pages, in a real browser."""

import shutil
from dataclasses import replace

import pytest
from support import KRONECKER, PLAIN, RECEPTOR, SCHLOGL, run

from sbml_bimol import batch, convert, save_report, validate
from sbml_bimol.report.overview import OverviewRow, overview_page

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PHONE, DESK = {"width": 390, "height": 700}, {"width": 1280, "height": 800}

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The one model that fails comes last by its name, and a second one cannot be read."""
    source, out = tmp_path_factory.mktemp("in"), tmp_path_factory.mktemp("out")
    (source / "deep").mkdir()
    (source / "deep" / "z_left.ant").write_text("r: 3 A => B; A^3; s: 3 B => A; B/(1 + B); A = 2.5; B = 0")
    (source / "a_plain.ant").write_text(PLAIN)
    (source / "b_page.xml").write_text("<html>")
    (source / "c_fine.xml").write_text(
        RECEPTOR.read_text().replace("Receptor signalling", "&lt;b&gt;Receptor&lt;/b&gt;")
    )
    batch(source, out, validate={"strict": True, "method": "ode"}, t_end=1, jobs=1)
    return out


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        opened, trouble = playwright.chromium.launch(executable_path=BROWSER).new_page(viewport=PHONE), []
        opened.on("pageerror", trouble.append)
        opened.on("console", lambda message: trouble.append(message.text))
        opened.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        yield opened
    assert trouble == []


def in_view(page, element):
    box, size = element.bounding_box(), page.viewport_size
    fits = page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    return (
        fits
        and box["x"] >= 0
        and box["x"] + box["width"] <= size["width"]
        and box["y"] + box["height"] <= size["height"]
    )


def shown(page):
    return [text.split()[0] for text in page.locator("tbody tr:visible td:nth-child(2)").all_inner_texts()]


def test_a_batch_page_leads_with_its_failure_and_can_be_sorted_and_filtered(page, folder):
    page.goto((folder / "index.html").as_uri())
    assert page.locator(".counts button").all_inner_texts() == ["1 fail", "1 error", "1 pass", "1 skipped"]
    assert shown(page) == ["deep/z_left.ant", "b_page.xml", "c_fine.xml", "a_plain.ant"]
    verdict = page.locator("tbody td").first
    assert (verdict.inner_text(), in_view(page, verdict)) == ("fail", True)

    page.set_viewport_size(DESK)
    assert page.locator("tbody tr").nth(2).locator("td").all_inner_texts()[2:5] == ["<b>Receptor</b>", "ODEs", "1 min"]
    for descending in (False, True):
        page.get_by_role("button", name="distance").click()
        distances = [
            float(cell.get_attribute("data-key")) for cell in page.locator("td[data-label=distance]").all()[:2]
        ]
        assert (distances[0] > distances[1]) == descending
    page.get_by_role("searchbox").fill("receptor")
    assert shown(page) == ["c_fine.xml"]
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="1 skipped").click()
    assert shown(page) == ["a_plain.ant"]

    page.reload()
    page.set_viewport_size(PHONE)
    page.get_by_role("link", name="z_left").click()
    assert in_view(page, page.get_by_text("FAIL", exact=True))
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") >= 2
    page.get_by_role("link", name="All models").click()
    page.get_by_role("link", name="c_fine").click()
    words = page.inner_text("body")
    assert all(
        part in words for part in ("koff = 0.1 /min", "rates in nmol/min", "Rate check", "up to L =", "its steps")
    )
    assert page.locator(".law sup").count() > 0
    assert in_view(page, page.get_by_text("PASS", exact=True))


def test_a_suite_gets_the_same_page(page, tmp_path):
    convert(SCHLOGL, tmp_path / "coarse.xml", scaling="paper", epsilon=1e-4)
    models = f'[[model]]\npath = "{KRONECKER}"\nname = "a"\n'
    models += f'[[model]]\npath = "{SCHLOGL}"\nname = "b"\nconverted = "coarse.xml"'
    (tmp_path / "suite.toml").write_text(f"[defaults]\nstationary = true\n{models}")
    run("suite", tmp_path / "suite.toml", "--html", tmp_path / "suite.html", status=1)
    page.goto((tmp_path / "suite.html").as_uri())
    assert shown(page) == ["b", "a"]
    page.get_by_text("why").first.click()
    assert in_view(page, page.locator("tbody td").first)
    assert "master equation" in page.locator("tbody tr").first.inner_text()


CASCADE = """
    species Raf = 9.5, RafP = 0, Mek = 30, MekP = 0, A = 1.5, B = 1, Z = 0
    activate: Raf => RafP; 2*Raf/(10 + Raf)
    relay: Mek => MekP; 0.2*RafP*Mek/(15 + Mek)
    join: A + 2 B => Z; A*B^2
"""


@pytest.mark.parametrize("from_two_files", [False, True], ids=["conversion", "validation"])
def test_a_reaction_has_its_steps_and_their_diagram_beside_it(page, tmp_path, from_two_files):
    result = convert(CASCADE, elementary=True, t_end=5)
    save_report(validate(CASCADE, result.sbml, t_end=5) if from_two_files else result, tmp_path / "page.html")
    page.set_viewport_size(DESK)
    page.goto((tmp_path / "page.html").as_uri())
    for name, equation in (("relay", "Mek -> MekP"), ("join", "A + 2 B -> Z")):
        row = page.locator("section", has=page.get_by_role("heading", name=name))
        own_steps = sorted(step.equation for step in result.steps if step.origins == [name])
        assert len(own_steps) == 3
        assert row.locator(".original code").inner_text() == equation
        assert sorted(row.locator(".steps code").all_inner_texts()) == own_steps
        assert sorted(row.locator("svg title").all_text_contents()) == own_steps

        original, steps, diagram = (row.locator(part).bounding_box() for part in (".original", ".steps", "svg"))
        assert original["x"] + original["width"] <= steps["x"]
        assert steps["x"] + steps["width"] <= diagram["x"]
        assert [steps["y"], diagram["y"]] == pytest.approx([original["y"]] * 2, abs=2)
        assert min(diagram["width"], diagram["height"]) > 50

    # The browser's font is no wider than the room that the layout left.
    for box in page.locator("svg rect").all():
        assert box.locator("+ text").bounding_box()["width"] < box.bounding_box()["width"]

    page.set_viewport_size(PHONE)
    row.locator("svg").scroll_into_view_if_needed()
    assert in_view(page, row.locator("svg"))
    assert row.locator(".steps").bounding_box()["y"] < row.locator("svg").bounding_box()["y"]


def test_long_ids_do_not_widen_a_page_on_a_phone(page, tmp_path):
    species, reaction = "doubly_phosphorylated_" * 3, "formation_of_the_trimer_" * 3
    save_report(convert(f"{reaction}: 3 {species} => ; {species}^3; {species} = 1.5", t_end=1), tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("size", [PHONE, {"width": 800, "height": 800}, DESK], ids=["phone", "tablet", "desk"])
def test_file_names_do_not_break_on_the_index(page, tmp_path, size):
    names = ["BIOMD0000000010_url.xml", "kinase-cascade-with-feedback.xml"]
    row = OverviewRow(
        outcome="fail", path="", link="x", name="A long name " * 9, method="cme", distance=0.1, details=["a"]
    )
    rows = [replace(row, path=f"curated/signalling/{name}", horizon="10000 s", lower=0.01, upper=0.2) for name in names]
    (tmp_path / "index.html").write_text(overview_page("models", rows, ""), encoding="utf-8")
    page.set_viewport_size(size)
    page.goto((tmp_path / "index.html").as_uri())
    for name in names:
        cell = page.get_by_text(name, exact=True)
        assert cell.bounding_box()["height"] < 30
        assert in_view(page, cell)
