"""How a model is read as a `System`, in the corners of SBML."""

import numpy as np
import pytest
from support import sbml

from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model


def system_of(text, size=1.0):
    return build_system(open_model(sbml(text)), size, continuous=True)


def at_start(system, formula):
    return FormulaEvaluator(system, np.array([system.initial]))(formula)[0]


@pytest.mark.parametrize(
    ("volume", "growth"),
    [("V' = 0.5; V = 2", 0.5), ("V' = 0.25*V; V = 2", 0.5), ("V := k; k = 2; at time > 1: k = 3", 0)],
)
def test_the_rate_rule_of_a_concentration_follows_its_volume(volume, growth):
    system = system_of(f"compartment V; species S in V; S = 3; S' = 0.4; {volume}", size=10)
    assert system.not_gaussian is None
    assert at_start(system, system.drifts["S"]) == pytest.approx(10 * (0.4 * 2 + 3 * growth))


def test_the_rate_rule_of_a_concentration_is_refused_if_the_growth_of_its_volume_is_unknown():
    system = system_of("compartment V; species S in V; S = 3; S' = 0.4; V := 2 + time^2")
    assert "concentration of S has a rate rule" in system.not_gaussian


def test_the_rate_of_a_constant_is_zero():
    system = system_of("species $S = 2; p := rateOf(S)")
    assert at_start(system, system.rules["p"]) == 0


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("x = 1", 0),
        ("x = 3; x' = 2*x", 6),
        ("compartment V = 2; species x in V; x = 3; r: 2 x => ; 5", -5),
        ("compartment V = 2; V' = 1; species x in V; x = 3; r: => x; 5", (5 - 3 * 1) / 2),
        ("compartment V = 2; V' = 1; substanceOnly species x in V; x = 3; r: => x; 5", 5),
    ],
)
def test_an_initial_assignment_can_read_a_rate(text, rate):
    assert open_model(sbml(f"{text}; p = rateOf(x)")).values("p") == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "refused"),
    [
        ("V' = 1; e: at 1 after time > 1: S = 5", True),
        ("f: at time > 1.5: V = 4; e: at 1 after time > 1: S = 5", True),
        ("f: at time > 1, priority = 2: V = 4; e: at time > 1, priority = 1: S = 5", True),
        ("V' = 1; e: at 1 after time > 1, fromTrigger = false: S = 5", False),
        ("V' = 1; e: at time > 1: S = 5", False),
        ("f: at time > 2: V = 4; e: at time > 1: S = 5", False),
        ("e: at 1 after time > 1: S = 5", False),
    ],
)
def test_an_event_cannot_set_a_concentration_for_a_volume_that_is_out_of_date(text, refused):
    system = system_of(f"compartment V = 2; species S in V; S = 3; {text}")
    assert ("volume can change" in (system.not_exact or "")) == refused
