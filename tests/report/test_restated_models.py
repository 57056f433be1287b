"""What the reports say of rate rules, of the reactions inferred from them, and of complements."""

import csv
import html
import json
import logging
import re
from dataclasses import replace

import libsbml
import pytest
from support import run, sbml

from sbml_bimol import batch, convert, inspect, register_converter, save_report, suite, validate
from sbml_bimol.report.conversion_text import conversion_lines, inspection_lines
from sbml_bimol.report.counts import Count, say_what_remains
from sbml_bimol.report.formatting import MAX_TERMINAL_ROWS
from sbml_bimol.report.validation_text import validation_lines

BRUSSELATOR = sbml("substanceOnly species X, Y; X' = A - (B+1)*X + X^2*Y; Y' = B*X - X^2*Y; X = 1; Y = 1; A = 1; B = 3")
LINEAR = sbml("x' = k - x; x = 1; k = 2")
LOGISTIC = "g: N => 2 N; r*N*(1 - N/K); N = 10; K = 100; r = 1"
SWITCH = "a: => X; V1*(T - X)/(K1 + T - X); d: X => ; V2*X/(K2 + X); X = 2; T = 10; V1 = 1; V2 = 1.2; K1 = 1; K2 = 1"
STAYING_RULES = "x' = y; y' = -x; x = 1; y = 0"
STAYING_REACTION_AND_RULES = f"{STAYING_RULES}; r: S => ; S^1.5; S = 1"


def terminal_text(result):
    """Return what `convert` prints, without the model's name."""
    return "\n".join(conversion_lines(result)).removeprefix(f"{result.model}: ")


def page_of(result, folder):
    save_report(result, folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8")


def visible_text(page):
    """Return the words of a page, with one space in place of each run of tags and white space."""
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", page))


@pytest.fixture(scope="module")
def brusselator():
    return convert(BRUSSELATOR, elementary=True)


@pytest.fixture(scope="module")
def logistic():
    return convert(LOGISTIC, elementary=True)


@pytest.mark.parametrize(
    ("count", "clause"),
    [
        (Count(reactions=1), "1 reaction remains"),
        (Count(rules=1), "1 rate rule remains"),
        (Count(reactions=1, rules=2), "1 reaction and 2 rate rules remain"),
        (Count(reactions=2, rules=1, inferred=1), "2 reactions, 1 rate rule and 1 inferred reaction remain"),
        (Count(), "0 reactions remain"),
    ],
)
def test_each_kind_is_counted_by_its_name(count, clause):
    assert say_what_remains(count) == clause


def test_an_inspection_counts_the_rules_and_shows_their_reactions():
    headline, *lines = inspection_lines(inspect(BRUSSELATOR, elementary=True))
    assert headline.endswith(": 2 rate rules not elementary")
    assert lines[lines.index("Reactions inferred from the rate rules:") + 1 :] == [
        "  ode1  -> X            rate = A",
        "  ode2  X -> Y          rate = B * X",
        "  ode3  X ->            rate = X",
        "  ode4  2 X + Y -> 3 X  rate = X * X * Y",
        "    convert: a chain for 2 X + Y -> 3 X",
    ]


def test_an_inspection_shows_the_complements():
    assert "  bimol_complement_N = K - N" in inspection_lines(inspect(LOGISTIC, elementary=True))


def test_rules_are_counted_as_rules_without_elementary():
    assert inspection_lines(inspect(BRUSSELATOR))[0].endswith(": 2 rate rules of order three or more")
    assert "Still of higher order: 2 rate rules" in conversion_lines(convert(BRUSSELATOR))


def test_an_inferred_reaction_is_not_counted_as_one_of_the_original(brusselator):
    text = terminal_text(brusselator)
    assert text.startswith("converted 2 rate rules, with 1 complex and epsilon = ")
    assert "\n  rate rule for Y: rate = B * X - X^2 * Y\n    ode2  X -> Y " in text
    assert "\n  ode4 (inferred): 2 X + Y -> 3 X; rate = X * X * Y\n    bimol_bind_Y1 " in text


def test_an_inferred_reaction_that_stays_is_counted_as_such():
    text = terminal_text(convert(BRUSSELATOR, elementary=True, exclude=["ode4"]))
    assert text.startswith("converted 2 rate rules\n")
    assert "Still not elementary: 1 inferred reaction\n  ode4" in text


@pytest.mark.parametrize(
    ("model", "headline"),
    [(LINEAR, "converted 1 rate rule"), (LOGISTIC, "converted 1 reaction, with 1 complement")],
    ids=["rule", "complement"],
)
def test_a_conversion_without_steps_is_still_a_conversion(tmp_path, model, headline):
    result = convert(model, elementary=True)
    assert terminal_text(result).splitlines()[0] == headline
    assert repr(result).endswith(f": {headline}>")
    for text in (terminal_text(result), result._repr_html_(), visible_text(page_of(result, tmp_path))):
        assert not re.search("nothing to convert|epsilon|None|UNCHANGED", text)


def test_complements_are_counted_beside_tokens():
    text = terminal_text(convert(SWITCH, elementary=True))
    assert text.startswith("converted 2 reactions, with 1 complement, 2 tokens and epsilon = ")
    assert "\n  bimol_complement_X = T - X\n" in text


def test_only_the_page_has_all_of_a_large_model(tmp_path):
    size = MAX_TERMINAL_ROWS + 3
    model = "; ".join(f"x{n}' = -x{n}; x{n} = 1; g{n}: N{n} => 2 N{n}; N{n}*(9 - N{n}); N{n} = 1" for n in range(size))
    result = convert(model, elementary=True)
    inspection = "\n".join(inspection_lines(inspect(model, elementary=True)))
    assert inspection.count("rate = ") == inspection.count(" = 9 - N") == MAX_TERMINAL_ROWS
    assert inspection.count("  and 3 more; --json lists them all") == 2
    assert terminal_text(result).count(" = 9 - N") == MAX_TERMINAL_ROWS
    assert "\n  and 10 more; the page of --report has them all" in terminal_text(result)
    assert "\n  and 3 more; --report lists them all" in terminal_text(result)
    assert result._repr_html_().count("and 3 more") == 2
    page = visible_text(page_of(result, tmp_path))
    assert all(f"{reaction.equation} {reaction.id}: rate = {reaction.law}" in page for reaction in result.inferred)
    assert all(f"{name} {formula}" in page for name, formula in result.complements.items())


def test_the_page_shows_the_rules_and_their_reactions(brusselator, tmp_path):
    page = visible_text(page_of(brusselator, tmp_path))
    assert "rate rule for Y Y ′ = B · X − X 2 · Y Now: its terms are in ode2, ode4. X -> Y ode2: rate = B · X" in page
    assert "ode4 (inferred) 2 X + Y -> 3 X X · X · Y It stands for terms of the rate rules above. Now: a" in page


def test_the_page_shows_a_restated_law_before_and_after(logistic, tmp_path):
    before, _, after = visible_text(page_of(logistic, tmp_path)).partition("Now:")
    assert "g N -> 2 N r · N · (1 − N K )" in before
    assert "N + bimol_complement_N -> 2 N g: rate =" in after


def test_a_notebook_shows_inferred_reactions_complements_and_rules_that_stay(brusselator, logistic):
    for result in (brusselator, inspect(BRUSSELATOR, elementary=True)):
        assert "Inferred reaction ode2: X -> Y (rate = B * X)" in visible_text(result._repr_html_())
    assert "Complement bimol_complement_N = K - N" in logistic._repr_html_()
    assert "The rate rule for x stays: " in convert(sbml(STAYING_RULES), elementary=True)._repr_html_()


def test_json_has_inferred_reactions_and_complements(brusselator, logistic, tmp_path):
    save_report(brusselator, tmp_path / "rules.json")
    report = json.loads((tmp_path / "rules.json").read_text())
    assert report["inferred"][1] == {"id": "ode2", "equation": "X -> Y", "law": "B * X", "variables": ["X", "Y"]}
    assert [(finding["action"], finding["is_rule"]) for finding in report["reactions"]] == [
        ("restate", True),
        ("restate", True),
        ("chain", False),
    ]
    save_report(logistic, tmp_path / "complement.json")
    assert json.loads((tmp_path / "complement.json").read_text())["complements"] == {"bimol_complement_N": "K - N"}


@pytest.mark.parametrize(("fixture", "species"), [("brusselator", "X"), ("logistic", "N")])
def test_the_name_of_a_species_stays_text(request, tmp_path, fixture, species):
    result = replace(request.getfixturevalue(fixture), names={species: "<i>p53</i>\x1b[31m"})
    assert r"<i>p53</i>\x1b[31m" in terminal_text(result)
    assert "\x1b" not in terminal_text(result)
    for page in (page_of(result, tmp_path), result._repr_html_()):
        assert "&lt;i&gt;p53" in page
        assert "<i>" not in page
        assert "\x1b" not in page


def test_strict_says_what_remains(tmp_path):
    (tmp_path / "model.ant").write_text(STAYING_REACTION_AND_RULES)
    done = run("convert", "model.ant", "-o", "out.xml", "--elementary", "--strict", status=1, cwd=tmp_path)
    assert b"Still not elementary: 1 reaction and 2 rate rules" in done.stdout
    assert b"model.ant fails --strict, as 1 reaction and 2 rate rules remain." in done.stderr


@pytest.mark.slow
def test_a_batch_counts_rules_apart(tmp_path):
    source, out = tmp_path / "in", tmp_path / "out"
    source.mkdir()
    for name, model in {"a": BRUSSELATOR, "b": LOGISTIC, "c": STAYING_REACTION_AND_RULES}.items():
        (source / f"{name}.ant").write_text(model)
    done = run("batch", source, "-o", out, "--elementary", "--strict", "--jobs", 1, status=1)
    assert b"1 reaction and 2 rate rules remain unconverted in 1 model" in done.stdout

    columns = ["converted", "converted_rules", "remaining", "remaining_rules", "complements"]
    expected = [[0, 2, 0, 0, 0], [1, 0, 0, 0, 1], [0, 0, 3, 2, 0]]
    table = csv.DictReader((out / "summary.csv").read_text().splitlines())
    assert table.fieldnames[-4:] == ["codes", "converted_rules", "remaining_rules", "complements"]
    for rows in (table, json.loads((out / "summary.json").read_text())["models"]):
        assert [[int(row[column]) for column in columns] for row in rows] == expected
    index = (out / "index.html").read_text(encoding="utf-8")
    assert 'data-key="2">2 rate rules<' in index
    assert 'data-key="3">1 reaction and 2 rate rules<' in index

    again = batch(source, out, elementary=True, jobs=1)
    assert again.resumed == 3
    assert [[getattr(record, column) for column in columns] for record in again.models] == expected


def test_the_page_of_a_suite_counts_rules_apart(tmp_path):
    (tmp_path / "model.ant").write_text(STAYING_REACTION_AND_RULES)
    (tmp_path / "suite.toml").write_text('[[model]]\npath = "model.ant"\nconvert.elementary = true\n')
    assert ">1 reaction and 2 rate rules<" in page_of(suite(tmp_path / "suite.toml"), tmp_path)


def test_the_page_of_a_validation_shows_the_inferred_reactions(tmp_path):
    result = validate(LINEAR, t_end=5, convert_options={"elementary": True})
    page = visible_text(page_of(result, tmp_path))
    assert "PASS" in page
    assert "-> x ode1: rate = k" in page


def test_the_plugin_logs_what_it_inferred_and_names_rules_as_rules(caplog):
    register_converter()
    document = libsbml.readSBMLFromString(sbml(f"{STAYING_RULES}; {LOGISTIC}; z' = -z; z = 1"))
    properties = libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    properties.addOption("elementary", True)
    with caplog.at_level(logging.INFO, logger="sbml_bimol"):
        assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    assert "inferred the reaction ode1: z -> (rate = z)" in caplog.text
    assert "added the complement bimol_complement_N = K - N" in caplog.text
    assert "The rate rule for x stays" in caplog.text


def test_the_validation_of_a_complement_reports_no_extra_firings():
    result = validate(LOGISTIC, t_end=1, method="cme", convert_options={"elementary": True})
    assert "The converted model fires about as many reactions up to t = 1." in validation_lines(result)
