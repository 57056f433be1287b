import json

import peers
import pytest
from support import CLEAN, KRONECKER, RECEPTOR, ROOT, SCHLOGL, TRIMODAL, edited, run, sbml

from sbml_bimol import InputError, ToleranceError, convert, validate

ASSEMBLY, SELFACT, CALMODULIN = (
    ROOT / "tests" / "conversion" / "cases" / f"{n}.ant" for n in ("assembly", "selfact", "cam_rest")
)


@pytest.mark.parametrize(
    ("model", "tolerance", "most_events"),
    [
        (ASSEMBLY, 0.01, 15),
        (KRONECKER, 0.01, 400),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (SCHLOGL, 0.01, 8),
                (TRIMODAL, 0.01, 4200),
                (ASSEMBLY, 1e-4, 60),
                (SCHLOGL, 1e-4, 50),
                (KRONECKER, 1e-4, 5000),
                (TRIMODAL, 1e-4, 40_000),
            ]
        ),
    ],
)
def test_the_cost_of_a_tolerance(model, tolerance, most_events):
    result = convert(model, tolerance=tolerance, stationary=True, budget=600)
    check = validate(model, result.sbml, stationary=True, method="cme", tolerance=tolerance)
    assert check.upper <= tolerance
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


@pytest.mark.slow
def test_the_fewest_species_to_a_tolerance():
    result = convert(TRIMODAL, tolerance=0.02, stationary=True, minimize="species")
    assert len(result.complexes) == 4
    assert validate(TRIMODAL, result.sbml, stationary=True, tolerance=0.02).passed


@pytest.mark.slow
def test_a_rate_cap_is_kept():
    free = convert(KRONECKER, tolerance=0.01, stationary=True)
    capped = convert(KRONECKER, tolerance=0.01, stationary=True, max_rate=0.8 * free.fastest_rate)
    assert max(step.coefficient for step in capped.steps) <= 0.8 * free.fastest_rate
    assert capped.tuning.error <= 0.01
    assert convert(KRONECKER, max_rate=1e4).fastest_rate == pytest.approx(1e4)
    with pytest.raises(InputError, match="too low"):
        convert(KRONECKER, max_rate=1e4, epsilon=1e-8)


@pytest.mark.slow
def test_an_unreachable_tolerance_says_how_close_it_came(tmp_path):
    arguments = ("--tolerance", 1e-4, "--stationary", "--max-rate", 50, "--report", tmp_path / "report.json")
    done = run("convert", KRONECKER, "-o", tmp_path / "out.xml", *arguments, status=1)
    reached = json.loads((tmp_path / "report.json").read_text())["tuning"]["error"]
    assert 1e-4 < reached < 0.2
    assert f"{reached:.3g}".encode() in done.stderr
    assert not (tmp_path / "out.xml").exists()
    with pytest.raises(ToleranceError):
        convert(KRONECKER, tolerance=1e-4, stationary=True, max_rate=50)


@pytest.mark.slow
def test_levels_are_taken_only_where_they_pay():
    assert convert(KRONECKER, tolerance=0.01, stationary=True).settings["levels"] == 1
    assert convert(KRONECKER, tolerance=0.01, stationary=True, levels=3).settings["levels"] == 3


def _thin_out(model):
    """The same chance, with a thousandth of the bound share."""
    scale = model.getParameter("bimol_koff_Y1_scale")
    scale.setValue(1000 * scale.getValue())


def test_errors_that_cancel_must_survive_a_change_of_k():
    """At one level this network has a result with 2.9 times the events, whose distance is 0.036 once k4 is 0.9e-3."""
    result = convert(SCHLOGL, tolerance=0.01, stationary=True, levels=1, budget=600)
    moved = [
        validate(
            *(edited(text, lambda m, k=k: m.getParameter("k4").setValue(k)) for text in (CLEAN, result.sbml)),
            stationary=True,
        )
        for k in (0.9e-3, 1.1e-3)
    ]
    alone = validate(SCHLOGL, edited(result.sbml, _thin_out), stationary=True)
    assert min(alone.distance, max(each.distance for each in moved)) <= 0.01


@pytest.mark.slow
def test_a_tolerance_says_what_it_is_for_and_where_it_is_coarse():
    result = convert(SELFACT, tolerance=0.01, t_end=10, method="ode")
    assert "initial state" in result.tuning.tuned_for
    assert any("coarse" in warning and "another attractor" in warning for warning in result.warnings)
    assert not any("coarse" in each for each in convert(RECEPTOR, tolerance=1e-5, t_end=60, levels=1).warnings)


def test_a_tolerance_holds_over_a_range_that_is_asked_for():
    result = convert(CALMODULIN, tolerance=0.01, t_end=10, range="Ca=10")
    assert "--range" in result.tuning.tuned_for
    raised = [
        edited(text, lambda model: model.getSpecies("Ca").setInitialConcentration(10.0))
        for text in (sbml(CALMODULIN.read_text()), result.sbml)
    ]
    assert peers.ode_gap(*raised, 10) < 0.01
