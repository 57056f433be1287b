"""Ids that a formula reads, but that have no value."""

import re

import pytest
from support import edited, sbml
from typer.testing import CliRunner

from sbml_bimol import convert, inspect, save_report
from sbml_bimol.cli.main import app

TYPO = "species M = 0, T = 0\nmake: => M; 10\nassemble: 3 M => T; kon*M^3\nKon = 0.002\n"


def missing(result):
    return [diagnostic for diagnostic in result.diagnostics if diagnostic.code == "value-missing"]


@pytest.mark.parametrize(
    ("model", "name", "meant"),
    [
        (TYPO, "kon", "Kon"),
        ("r: A => ; k_deg*A; kdeg = 1", "k_deg", "kdeg"),
        ("r: Glucose => ; 2*Glucoes", "Glucoes", "Glucose"),
        ("r: A => ; rate_1*rate_2*A; rate_2 = 1", "rate_1", None),
        ("r: A => ; A; A = start", "start", None),
        ("r: $F => A; F", "F", None),
        ("r: => A; x1; x1' = 1; x11 = 2", "x1", None),
        ("r: => A; 1; at time > late: A = 0", "late", None),
    ],
)
def test_the_id_is_named_with_a_near_one(model, name, meant):
    (warning,) = missing(inspect(model))
    assert warning.element == name
    assert re.findall(r"`(\w+)`", warning.message) == ([name, meant] if meant else [name])


def test_a_local_parameter_is_named_with_its_reaction():
    def add_local(model):
        model.getReaction("r").getKineticLaw().createLocalParameter().setId("k")

    (warning,) = missing(inspect(edited(sbml("r: A => ; k*A; k = 1"), add_local)))
    assert warning.element == "r.k"


@pytest.mark.parametrize("source", ["k := 2*A", "k = 2*j; j = 1", "k = normal(1, 0.1)", "k = 0; const j", "0 = k - A"])
def test_a_value_may_come_from_anywhere(source):
    assert missing(inspect(f"compartment c; species A in c; var k; r: A => $B; c*k*A; {source}")) == []


def test_the_model_converts_but_nothing_is_invented(tmp_path):
    result = convert(TYPO)
    assert result.changed
    assert result.ranges == []
    assert "bimol:range" not in result.sbml
    for name in ("report.html", "report.csv"):
        save_report(result, tmp_path / name)
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "kon = ?" in text
        assert not re.search(r"\bnan\b|within 1%", text)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 1)])
def test_only_strict_fails(tmp_path, flags, status):
    done = CliRunner().invoke(app, ["convert", TYPO, "-o", str(tmp_path / "out.xml"), *flags])
    assert done.exit_code == status
    assert (tmp_path / "out.xml").exists()
    assert "k = ?" in done.output
    assert not re.search(r"\bnan\b|up to M|Rates at peak|times as many", done.output)


@pytest.mark.slow
def test_a_strict_batch_fails(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "typo.ant").write_text("r: A => ; k*A")
    done = CliRunner().invoke(app, ["batch", f"{tmp_path}/in", "-o", f"{tmp_path}/out", "--jobs", "1", "--strict"])
    assert done.exit_code == 1
    assert "A value is missing in typo.ant" in done.output
