"""A converted archive gives the results that it gave before."""

import zipfile

import pytest
from archives import experiment, scan, target
from support import START, sbml
from tools import EXCHANGE, archives_in_tellurium

from sbml_bimol import batch, convert, inspect, validate

CASES = {
    "flux": ({}, 0.015),
    "local_change": ({}, 0.993),
    "l1": ({}, 0.582),
    "global_change": ({"freeze": True}, 0.993),
    "rk4": ({}, 0.582),
    "steps": ({}, None),
    "sed_control": ({}, None),
    "sed_initial_time": ({}, 1.191),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    made = {case: convert(EXCHANGE / f"{case}.omex", folder / f"{case}.omex", **CASES[case][0]) for case in CASES}
    found = archives_in_tellurium(*(place / f"{case}.omex" for case in CASES for place in (EXCHANGE, folder)))
    return {case: (made[case], *found[2 * i : 2 * i + 2], folder / f"{case}.omex") for i, case in enumerate(CASES)}


@pytest.mark.parametrize("case", CASES)
def test_both_archives_in_tellurium(results, case):
    _, before, after, _ = results[case]
    if case != "local_change":  # Tellurium cannot set a local parameter, though the SED-ML is valid.
        assert after == pytest.approx(before, abs=0.003 * max(before))
    assert CASES[case][1] is None or after[-1] == pytest.approx(CASES[case][1], abs=0.002)


def test_what_was_adapted_is_said(results):
    assert any("CVODE" in note for note in results["rk4"][0].notes)
    assert any("R.k is now R_k" in note for note in results["local_change"][0].notes)
    assert b"sbml.level-2.version-4" in zipfile.ZipFile(results["l1"][3]).read("manifest.xml")
    same = (zipfile.ZipFile(path).read("sim.sedml") for path in (results["steps"][3], EXCHANGE / "steps.omex"))
    assert len(set(same)) == 1


def test_repeated_tasks_and_masters_are_read():
    assert validate(EXCHANGE / "steps.omex", method="ode").t_end == 22
    assert inspect(EXCHANGE / "master1.omex").reactions == inspect(EXCHANGE / "master1.omex", entry="a.xml").reactions


def test_a_scan_of_an_exponent_is_warned_of():
    tasks = scan("r", '<vectorRange id="x"><value>4</value></vectorRange>', [(target("parameter", "n"), "<ci>x</ci>")])
    result = convert(experiment(sbml(f"r: 3 A => D; k*A^n; n = 3; {START}"), tasks=tasks))
    assert any("change of n will have no effect" in warning for warning in result.warnings)


def test_a_batch_adapts_whole_archives_and_warns_of_opened_ones(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.omex").write_bytes((EXCHANGE / "rk4.omex").read_bytes())
    batch(tmp_path / "in", tmp_path / "whole", jobs=1)
    assert b"KISAO:0000019" in zipfile.ZipFile(tmp_path / "whole" / "a.omex").read("sim.sedml")
    (record,) = batch(tmp_path / "in" / "a.omex", tmp_path / "opened", jobs=1).models
    assert any("SED-ML" in warning for warning in record.warnings)


@pytest.mark.parametrize("solver", ["KISAO:0000029", "KISAO_0000029"])
def test_stochastic_runs_are_warned_of_in_either_spelling(solver):
    result = convert(experiment(sbml(f"r: 3 A => D; k*A^3; {START}"), solver=solver))
    assert any("has stochastic runs" in warning for warning in result.warnings)
