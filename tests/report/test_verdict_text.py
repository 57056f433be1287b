"""What the views say of a verdict: little after a pass, each quantity in one form, and the cause of a fail."""

import html
import json
import re

import pytest
import typer
from support import RECEPTOR, SCHLOGL, run

from sbml_bimol import batch, convert, save_report, suite, sweep, validate
from sbml_bimol.cli.help import TOPICS
from sbml_bimol.cli.main import app
from sbml_bimol.compare.distances import format_distance
from sbml_bimol.compare.sweep import SweepPoint
from sbml_bimol.report.conversion_text import conversion_lines
from sbml_bimol.report.validation_text import comparison_table, sweep_lines, validation_lines, worst_by_species
from sbml_bimol.testing import assert_equivalent

ENZYMES = "; ".join(f"r{n}: S{n} => S{n + 1}; S{n}/(2 + S{n}); S{n} = 0.5" for n in range(10)) + "; S10 = 0"
TRIMER = "make: => M; 10; join: 3 M => T; 0.002*M^3; split: T => 3 M; 0.5*T; decay: M => ; M; M = 0; T = 0"
# The outflow goes on when nothing is left.
OVERDRAWN = "out: X => ; 1; use: => P; X/(50 + X); X = 2.5; P = 0"


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ENZYMES, {"convert_options": {"elementary": True}}),
        (TRIMER, {"t_end": 2}),
        (TRIMER, {"t_end": 2, "method": "ssa", "seed": 1}),
    ],
    ids=["ode", "cme", "ssa"],
)
def test_a_pass_is_short(model, options):
    result = validate(model, **options)
    lines = validation_lines(result)
    assert result.verdict == "pass"
    assert len(lines) <= 7
    assert f"as many reactions up to t = {result.t_end:g}." in "\n".join(lines)


def test_the_command_stays_short_when_it_converts_too(tmp_path):
    (tmp_path / "enzymes.ant").write_text(ENZYMES)
    lines = run("validate", "enzymes.ant", "--elementary", "--t-end", 5, cwd=tmp_path).stdout.decode().splitlines()
    assert lines[0].startswith("enzymes.ant: converted 10 reactions")
    assert lines[1] == "PASS: enzymes.ant"
    assert len(lines) <= 8


def test_a_fail_keeps_its_tables_and_labels_each_number():
    text = "\n".join(validation_lines(validate(TRIMER, t_end=2, convert_options={"epsilon": 0.5})))
    assert re.search(r"l1 distance +original mean +converted mean +original variance +converted variance", text)
    assert re.search(r"rate check +off by", text)
    assert not re.search(r"\d / \d", text)
    assert text.count("A smaller epsilon lowers the error") == 1


@pytest.mark.parametrize(
    ("distance", "lower", "upper", "method", "text"),
    [
        (8.43e-7, 8.43e-7, 8.44e-7, "ode", "8.43e-05%"),
        (0.0503, 0.0503, 0.0503, "ode", "5.03%"),
        (12.3, 12.3, 12.3, "moments", "1230%"),
        (0.1176, 0.1175, 0.1177, "cme", "0.118"),
        (0.7, 0.0, 1.3, "ssa", "at most 1.3"),
        (0.2, 0.1, 0.3, "lna", "0.1 to 0.3"),
        (0.0, 0.0, 0.0, "none", "0"),
        (None, None, None, "none", "-"),
    ],
)
def test_the_form_of_a_distance(distance, lower, upper, method, text):
    assert format_distance(SweepPoint(1.0, distance, lower, upper), method) == text


def views_of(result, folder):
    """Return the text of every view of a validation."""
    views = {"terminal": "\n".join(validation_lines(result)), "notebook": html.unescape(result._repr_html_())}
    for suffix in ("html", "md", "xml"):
        save_report(result, folder / f"report.{suffix}")
        views[suffix] = html.unescape((folder / f"report.{suffix}").read_text(encoding="utf-8")).replace("\\", "")
    return views


def test_a_gap_has_one_form_in_every_view(tmp_path):
    result = validate(RECEPTOR, t_end=60, convert_options={"epsilon": 1e-4})
    gap = f"{100 * result.distance:.3g}%"
    views = views_of(result, tmp_path) | {"repr": repr(result), "plot": result.plot().axes[0].get_title()}
    for name, text in views.items():
        assert gap in text, name
        # A notebook also has the table of `to_frame`, whose numbers are data.
        assert name == "notebook" or f"{result.distance:.3g}" not in text, name


def test_an_original_that_goes_below_zero_is_named_in_every_view_of_its_fail(tmp_path):
    cause = "The original's ODE takes X below zero"
    (source := tmp_path / "in").mkdir()
    (model := source / "overdrawn.ant").write_text(OVERDRAWN)
    convert(model, tmp_path / "converted.xml", elementary=True, t_end=10)
    for result in (
        validate(model, tmp_path / "converted.xml", t_end=10),
        validate(model, t_end=10, convert_options={"elementary": True}),
    ):
        views = views_of(result, tmp_path)
        assert result.verdict == "fail"
        assert all(cause in text for text in views.values())
        assert views["terminal"].count(cause) == views["html"].count(cause) == views["notebook"].count(cause) == 1
    with pytest.raises(AssertionError, match=cause):
        assert_equivalent(model, tmp_path / "converted.xml", t_end=10)
    (tmp_path / "suite.toml").write_text(
        '[[model]]\npath = "in/overdrawn.ant"\nconverted = "converted.xml"\nt_end = 10'
    )
    assert cause in suite(tmp_path / "suite.toml").cases[0].summary
    batch(source, tmp_path / "out", elementary=True, t_end=10, validate=True, jobs=1)
    assert cause in html.unescape((tmp_path / "out" / "index.html").read_text(encoding="utf-8"))
    assert cause in json.loads((tmp_path / "out" / "summary.json").read_text())["models"][0]["summary"]


def test_no_cause_is_made_up():
    converted = convert(OVERDRAWN.replace("X/(50", "2*X/(50"), elementary=True, t_end=2)
    before_it_runs_out = validate(OVERDRAWN, converted, t_end=2)
    assert before_it_runs_out.verdict == "fail"
    assert "below zero" not in before_it_runs_out.summary
    assert "epsilon" not in before_it_runs_out.summary


def test_a_species_below_zero_is_no_cause_of_a_gap_that_it_cannot_reach():
    model = "out: X => ; 1; r: A + B + C => P; k*A*B*C; X = 4.99; A = 1.5; B = 2.5; C = 2.5; P = 0; k = 0.3"
    result = validate(model.replace("0.3", "0.6"), convert(model, elementary=True, t_end=5), t_end=5)
    assert result.verdict == "fail"
    assert "the rate of r is off" in result.summary
    assert "below zero" not in result.summary


def test_the_summary_of_a_pass_names_what_remains():
    result = validate("r: 3 A => B; A^3; s: 3 B => A; B/(1 + B); A = 2.5; B = 0", t_end=1)
    assert result.verdict == "pass"
    assert result.summary.endswith("Still of higher order in the converted model: s.")
    assert "\n".join(validation_lines(result)).count("Still of higher order") == 1


def test_the_first_row_of_the_table_has_the_distance_of_the_summary():
    result = validate(TRIMER, t_end=5, convert_options={"levels": 4})
    distance = comparison_table(result, worst_by_species(result))[1][2]
    assert distance.startswith("at most")
    assert f" is {distance};" in result.summary


def test_a_count_of_firings_names_its_horizon():
    assert "as many reactions up to t = 7." in "\n".join(conversion_lines(convert(TRIMER, t_end=7)))
    tuned = convert(SCHLOGL, tolerance=0.05, stationary=True, levels=1)
    assert "as many reactions at stationarity." in "\n".join(conversion_lines(tuned))
    assert sweep_lines(sweep(RECEPTOR, [1e-4, 1e-6], t_end=3))[0].endswith("by ODEs, up to t = 3")


def test_a_batch_line_says_what_a_pass_leaves_out(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "partly.ant").write_text("r: 3 A => B; A^3; s: 3 B => A; B/(1 + B); A = 2.5; B = 0")
    (tmp_path / "in" / "whole.ant").write_text("r: 3 A => ; 0.01*A^3; A = 6")
    done = run("batch", "in", "-o", "out", "--validate", "--t-end", 1, "--jobs", 1, cwd=tmp_path)
    lines = done.stdout.decode().splitlines()
    assert "converted: partly.ant, and it passes by its ODEs alone; 1 reaction remains unconverted" in lines
    assert "converted: whole.ant, and it passes" in lines
    assert "Passes that are by ODEs alone: 1" in lines


def test_help_has_the_common_options_first_and_every_other_under_a_topic():
    text = run("convert", "--help").stdout.decode()
    places = [text.index(f" {flag} ") for flag in ("--output", "--elementary", "--for", "--epsilon", "--beta")]
    assert places == sorted(places)
    for command in typer.main.get_command(app).commands.values():
        panels = [option.rich_help_panel for option in command.params if option.opts[0].startswith("-")]
        common = panels.count(None)
        assert 1 <= common <= 8
        assert set(panels[common:]) <= TOPICS.keys(), command.name
