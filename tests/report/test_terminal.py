import csv
import os
import pty
import re
import subprocess

import pytest
from support import KRONECKER, PLAIN, RECEPTOR, command, run

from sbml_bimol import batch, suite
from sbml_bimol.cli.bar import ProgressEstimator
from sbml_bimol.network.units import Factor, unit_text


def test_coefficients_have_units_and_name_the_users_constant(tmp_path):
    printed = run("convert", RECEPTOR, "-o", tmp_path / "out.xml", "--report", tmp_path / "steps.csv").stdout.decode()
    assert re.search(r"C -> L \+ 2 R +k = 2e-13 l/min +from your koff = 0.1 /min", printed)
    with (tmp_path / "steps.csv").open() as file:
        steps = {row["id"]: row for row in csv.DictReader(file)}
    assert float(steps["bimol_assembly_reverse"]["coefficient"]) == pytest.approx(2e-13, abs=0)


@pytest.mark.parametrize(
    ("unit", "text"),
    [
        ((Factor("mole", -6), Factor("litre", exponent=-1), Factor("second", 0, 3600, -1)), "umol/(l h)"),
        ((Factor("mole", 0, 1e-3, -2), Factor("metre", -2, 1, 3)), "cm^3/mmol^2"),
        ((Factor("second", 0, 7, -1),), "/(7 s)"),
        (None, ""),
    ],
)
def test_units_in_words(unit, text):
    assert unit_text(unit) == text


def test_the_time_left_follows_the_work_and_the_bar_never_goes_back():
    now = [0.0]
    estimator = ProgressEstimator(60, staged=True, clock=lambda: now[0])
    states = []
    for now[0], task, share in [
        (1, "a", 0.0),
        (2, "a", 0.5),
        *((4 + i, "b", i / 10) for i in range(10)),
        (30, "b", 0.9),
    ]:
        estimator.report(task, share)
        states.append(estimator.advance())
    assert [words for _, words in (states[1], states[7], states[-1])] == [
        "at most 58 s left",
        "about 5 s left",
        "at most 30 s left",
    ]
    assert [done for done, _ in states] == sorted(done for done, _ in states)
    assert states[-2][0] > 0.8


@pytest.mark.slow
def test_a_terminal_shows_one_bar_for_a_validation():
    ours, theirs = pty.openpty()
    line = command("validate", RECEPTOR, "--molecules", 1000)
    with subprocess.Popen(line, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        screen = b""
        with open(ours, "rb", buffering=0) as terminal, pytest.raises(OSError, match="Input/output"):
            while True:
                screen += terminal.read(4096)
    shares = [int(share) for share in re.findall(rb"(\d+)% (?:at most|about) \d+ s left", screen)]
    assert (process.returncode, shares) == (0, sorted(shares))
    assert len(shares) > 1


def test_results_come_one_by_one_and_the_current_model_is_named(tmp_path):
    (source := tmp_path / "in").mkdir()
    for name in "ab":
        (source / f"{name}.ant").write_text(PLAIN)
    (tmp_path / "suite.toml").write_text(
        f'[[model]]\npath = "in/*.ant"\n[[model]]\npath = "{KRONECKER}"\nstationary = true'
    )
    seen = []
    suite(
        tmp_path / "suite.toml", progress=lambda task, _: seen.append(task), on_result=lambda c: seen.append(c.verdict)
    )
    assert seen == ["in/a.ant (1 of 3)", "skipped", "in/b.ant (2 of 3)", "skipped", f"{KRONECKER} (3 of 3)", "pass"]
    seen.clear()
    result = batch(source, tmp_path / "out", jobs=1, progress=lambda task, _: seen.append(task), on_result=seen.append)
    assert seen[0] == "a.ant"
    assert [each for each in seen if not isinstance(each, str)] == result.models
