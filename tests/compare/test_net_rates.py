"""An irreversible reaction has one net rate among molecules, even if its law looks like two directions."""

import math

import pytest

from sbml_bimol import convert, simulate, validate

# X rises to 10 and stops there. Each of the five molecules that it lacks arrives at the rate 1.
ONE_WAY = "species X = 5, Y = 5; r: => X; b*Y - d*X; b = 2; d = 1"
BOTH_WAYS = ONE_WAY.replace("=>", "->")


def test_its_noise_is_that_of_the_net_rate():
    arrived = 1 - math.exp(-1)
    runs = simulate(ONE_WAY, t_end=1, points=2, runs=20_000, seed=1)
    assert runs.mean["X"][-1] == pytest.approx(5 + 5 * arrived, abs=0.03)
    assert runs.sd["X"][-1] ** 2 == pytest.approx(5 * arrived * (1 - arrived), rel=0.04)


def test_two_reactions_in_its_place_fail_and_the_cause_is_named():
    result = validate(ONE_WAY, convert(ONE_WAY, elementary=True, t_end=1).sbml, t_end=1)
    assert (result.verdict, result.method) == ("fail", "cme")
    assert "The law of r was a difference" in result.summary


def test_a_difference_is_not_blamed_for_a_species_that_it_cannot_reach():
    original = f"{ONE_WAY}; decay: Z => ; k*Z; Z = 20; k = 1"
    document = convert(original, elementary=True, t_end=1).document
    document.getModel().getParameter("k").setValue(5)
    result = validate(original, document, t_end=1)
    assert max(result.comparisons, key=lambda comparison: comparison.lower).species == ("Z",)
    assert (result.verdict, "was a difference" in result.summary) == ("fail", False)


def test_two_reactions_in_place_of_a_reversible_one_pass():
    assert validate(BOTH_WAYS, convert(BOTH_WAYS, elementary=True, t_end=1).sbml, t_end=1).verdict == "pass"
