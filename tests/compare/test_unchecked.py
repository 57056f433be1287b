"""Nothing checked is no pass."""

import json
from xml.etree import ElementTree

import pytest
from support import KRONECKER, PLAIN, edited, run, sbml, set_law

from sbml_bimol import InputError, batch, validate
from sbml_bimol.testing import assert_equivalent

STAYS = "r: A + B + C => D; A*B*C/(1 + A); A = 1.5; B = 1; C = 1; D = 0"


def test_a_model_that_nothing_was_done_to_is_skipped_with_what_remains(tmp_path):
    result = assert_equivalent(STAYS)
    assert (result.verdict, result.remaining, bool(result)) == ("skipped", ["r"], True)
    (tmp_path / "a.ant").write_text(STAYS)
    done = run("validate", tmp_path / "a.ant", "--junit", tmp_path / "junit.xml")
    assert b"SKIPPED" in done.stdout
    assert b"PASS" not in done.stdout
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("skipped"), suite.get("errors")) == ("1", "0")
    assert "higher order in the converted model: r" in suite.find(".//skipped").get("message")


@pytest.mark.slow
def test_strict_fails_what_remains(tmp_path):
    (tmp_path / "a.ant").write_text(STAYS + "; s: 3 D => ; D^3")
    run("validate", tmp_path / "a.ant")
    run("validate", tmp_path / "a.ant", "--strict", status=1)
    with pytest.raises(AssertionError, match="strict"):
        assert_equivalent(STAYS, strict=True)
    assert assert_equivalent(KRONECKER, stationary=True, strict=True).verdict == "pass"
    for strict, status in (("false", 0), ("true", 1)):
        (tmp_path / "suite.toml").write_text(f'[[model]]\npath = "a.ant"\nstrict = {strict}')
        run("suite", tmp_path / "suite.toml", status=status)


@pytest.mark.slow
def test_a_batch_counts_them_apart(tmp_path):
    (tmp_path / "in").mkdir()
    for name, text in (("plain", PLAIN), ("stays", STAYS), ("chain", "r: 3 A => ; A^3; A = 1.5")):
        (tmp_path / "in" / f"{name}.ant").write_text(text)
    assert b"Verdicts: 1 pass, 2 skipped" in run("batch", tmp_path / "in", "-o", tmp_path / "out", "--validate").stdout
    assert "1 pass, 2 skipped" in (tmp_path / "out" / "index.html").read_text()
    assert "converted model: r" in json.loads((tmp_path / "out" / "summary.json").read_text())["models"][2]["summary"]
    strict = batch(tmp_path / "in", tmp_path / "out", validate={"strict": True}, jobs=1)
    assert [record.verdict for record in strict.models] == ["pass", "skipped", "fail"]


def test_an_undeclared_id_is_refused_with_its_line(tmp_path):
    text = edited(sbml(PLAIN), lambda model: set_law(model, "r", "missing*A"))
    (tmp_path / "a.xml").write_text(text)
    line = next(number for number, each in enumerate(text.splitlines(), 1) if "<kineticLaw" in each)
    assert f"`missing` (line {line})".encode() in run("validate", tmp_path / "a.xml", status=2).stderr
    with pytest.raises(InputError, match="names `ghost`"):
        validate(sbml(PLAIN), edited(sbml(PLAIN), lambda model: model.getReaction(0).getProduct(0).setSpecies("ghost")))
