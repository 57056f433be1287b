"""The examples in the README and the docs are run, and what they list is compared with the code."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
import typer
from support import MODELS, RECEPTOR, ROOT, run

from sbml_bimol import __version__, convert, suite, validate
from sbml_bimol.cli.main import app
from sbml_bimol.report.json_csv import to_json

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "start" / "tutorial.md"
NOTEBOOKS = sorted((ROOT / "docs").rglob("*.ipynb"))
BLOCK = re.compile(r"^```(sh|console|python|toml|antimony|yaml)\n(.*?)^```", re.DOTALL | re.MULTILINE)
RUN_TESTS = "\n[test() for name, test in list(globals().items()) if name.startswith('test_')]"


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def run_line(line, folder):
    program, *arguments = shlex.split(line.replace("$GITHUB_STEP_SUMMARY", "summary.md"), comments=True)
    assert program == "sbml-bimol"
    return run(*arguments, cwd=folder).stdout.decode()


def run_examples(page, folder):
    """A file's example starts with its name. In a console, each line that is shown must be printed.

    A page gets the folder `models` only if it says that it needs a clone.
    """
    if "clone" in page.read_text():
        shutil.copytree(MODELS, folder / "models")
    for language, code in BLOCK.findall(page.read_text()):
        if language in ("antimony", "toml"):
            (path := folder / code.split()[1]).write_text(code)
            assert language == "antimony" or suite(path).passed
        elif language == "python":
            done = subprocess.run([sys.executable, "-c", code + RUN_TESTS], cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        elif language == "console":
            for line, *shown in (part.splitlines() for part in code.split("$ ")[1:]):
                assert set(shown) - {"..."} <= set(run_line(line, folder).splitlines())
        else:
            for line in re.findall(r"run: (sbml-bimol .*)", code) if language == "yaml" else code.splitlines():
                run_line(line, folder)


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text()) and p != TUTORIAL], ids=page_id)
@pytest.mark.slow
def test_examples(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.slow
def test_the_tutorial_ends_in_a_job_that_passes_until_the_model_changes(tmp_path):
    run_examples(TUTORIAL, tmp_path)
    assert "1 pass" in (tmp_path / "summary.md").read_text()
    model = tmp_path / "trimer.ant"
    model.write_text(model.read_text().replace("kon = 0.002", "kon = 0.0022"))
    assert not suite(tmp_path / "suite.toml").passed


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=page_id)
def test_a_notebook_runs_and_stores_what_it_shows(path, tmp_path):
    """Its own assertions check the results. The site shows the stored output, so each cell must have the same kinds."""
    import nbclient
    import nbformat

    def kinds_of_output(notebook):
        code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        return [{kind for output in cell.outputs for kind in output.get("data", ["text"])} for cell in code_cells]

    notebook = nbformat.read(path, as_version=4)
    stored = kinds_of_output(notebook)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert kinds_of_output(notebook) == stored
    assert sum("image/png" in kinds for kinds in stored) >= 3


def test_both_notebooks_are_found():
    assert [path.stem for path in NOTEBOOKS] == ["oscillator", "schlogl"]


def test_the_reference_is_current():
    pages = runpy.run_path(ROOT / "docs" / "write_reference.py")["pages"]()
    for path, text in pages.items():
        assert text == path.read_text(encoding="utf-8"), "run: python docs/write_reference.py"
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag.startswith("-")}
    assert len(flags) > 30
    assert {flag for flag in flags if f"`{flag}" not in "".join(pages.values())} == set()


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text()


def test_every_report_field_is_documented():
    text = (ROOT / "docs" / "reference" / "formats.md").read_text()
    conversion, validation = (json.loads(to_json(result)) for result in (convert(RECEPTOR), validate(RECEPTOR)))
    tables = [conversion, validation, conversion["steps"][0], conversion["reactions"][0], validation["comparisons"][0]]
    assert {key for table in tables for key in table if f"`{key}`" not in text} == set()


@pytest.mark.parametrize("page", sorted(ROOT.glob("*.md")), ids=page_id)
def test_links_lead_somewhere(page):
    """These pages are no part of the site, whose strict build checks its own links."""
    for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", page.read_text()):
        assert (page.parent / target).is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [
                heading.lower().replace(" ", "-").replace("'", "").replace(".", "") for heading in headings
            ]


MISTAKES = {
    'convert("m", epsilom=1.0)': "call-arg",
    'convert("m", epsilon="small")': "arg-type",
    'convert("m", scaling="fast")': "arg-type",
    'conver("m")': "attr-defined",
    "convert(3)": "arg-type",
    'validate("m", convert_options={"epsilom": 1.0})': "arg-type",
}


@pytest.mark.slow
def test_a_strict_type_checker_takes_the_examples_and_refuses_mistakes(tmp_path):
    examples = [code for page in PAGES for language, code in BLOCK.findall(page.read_text()) if language == "python"]
    for index, code in enumerate(examples):
        (tmp_path / f"example_{index}.py").write_text(code)
    (tmp_path / "mistakes.py").write_text("\n".join(["import sbml_bimol", *(f"sbml_bimol.{m}" for m in MISTAKES)]))
    # The project's own settings say which of the other libraries have no types.
    flags = ["--strict", "--follow-imports=silent", f"--cache-dir={tmp_path}/cache"]
    done = subprocess.run([sys.executable, "-m", "mypy", *flags, *tmp_path.glob("*.py")], cwd=ROOT, capture_output=True)
    errors = re.findall(r"(\w+)\.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout.decode(), re.MULTILINE)
    assert len(examples) > 5
    assert errors == [("mistakes", str(line), code) for line, code in enumerate(MISTAKES.values(), 2)], done.stdout
