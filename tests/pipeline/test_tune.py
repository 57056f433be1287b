import json

import peers
import pytest
from support import KRONECKER, RECEPTOR, SCHLOGL, TRIMODAL, run, sbml

from sbml_bimol import InputError, ToleranceError, convert, validate


@pytest.mark.parametrize(("model", "most_events"), [(SCHLOGL, 8), (KRONECKER, 2500), (TRIMODAL, 10_000)])
@pytest.mark.slow
def test_the_papers_networks_at_one_percent(model, most_events):
    result = convert(model, tolerance=0.01, stationary=True, budget=600)
    check = validate(model, result.sbml, stationary=True, method="cme")
    assert check.upper <= 0.01
    assert check.event_ratio <= most_events
    assert (result.tuning.error, result.tuning.event_ratio) == pytest.approx(
        (check.distance, check.event_ratio), rel=1e-3
    )


def test_an_ode_tolerance_is_met_and_not_by_far():
    gap = peers.ode_gap(RECEPTOR.read_text(), convert(RECEPTOR, tolerance=0.01, t_end=100).sbml)
    assert 0.005 < gap <= 0.01


@pytest.mark.slow
def test_a_sampled_search():
    model = sbml("r: 3 X => 2 X; 0.01*X^3; X = 9; at time > 0.5: X = 7")
    result = convert(model, tolerance=0.1, t_end=1, budget=20)
    assert (result.tuning.method, result.tuning.verdict) == ("ssa", "pass")
    assert validate(model, result.sbml, t_end=1, tolerance=0.1, seed=99).passed


def test_the_fewest_species_to_a_tolerance():
    result = convert(TRIMODAL, tolerance=0.02, stationary=True, minimize="species")
    assert len(result.complexes) == 4
    assert validate(TRIMODAL, result.sbml, stationary=True, tolerance=0.02).passed


def test_a_rate_cap_is_kept():
    free = convert(KRONECKER, tolerance=0.01, stationary=True)
    capped = convert(KRONECKER, tolerance=0.01, stationary=True, max_rate=0.8 * free.fastest_rate)
    assert max(step.coefficient for step in capped.steps) <= 0.8 * free.fastest_rate
    assert capped.tuning.error <= 0.01
    assert convert(KRONECKER, max_rate=1e4).fastest_rate == pytest.approx(1e4)
    with pytest.raises(InputError, match="too low"):
        convert(KRONECKER, max_rate=1e4, epsilon=1e-8)


def test_an_unreachable_tolerance_says_how_close_it_came(tmp_path):
    arguments = ("--tolerance", 1e-4, "--stationary", "--max-rate", 50, "--report", tmp_path / "report.json")
    done = run("convert", KRONECKER, "-o", tmp_path / "out.xml", *arguments, status=1)
    reached = json.loads((tmp_path / "report.json").read_text())["tuning"]["error"]
    assert 1e-4 < reached < 0.2
    assert f"{reached:.3g}".encode() in done.stderr
    assert not (tmp_path / "out.xml").exists()
    with pytest.raises(ToleranceError):
        convert(KRONECKER, tolerance=1e-4, stationary=True, max_rate=50)
