"""An irreversible reaction has one net rate among molecules, even if its law looks like two directions."""

import math

import libsbml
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


def test_the_warning_of_a_conversion_is_not_blamed_for_such_a_species_either():
    trimer = "3 M => T; 0.002*M^3; T => 3 M; 0.5*T; M = 12; T = 0"
    options = {"elementary": True, "epsilon": 0.5}
    result = validate(f"{ONE_WAY}; {trimer}", t_end=3, species=["T"], seed=1, convert_options=options)
    assert "difference-adds-noise" in {each.code for each in result.conversion.diagnostics}
    assert (result.verdict, "difference" in result.summary) == ("fail", False)


def gene_with_net_rate(d):
    """Return a model in which Y makes X at the net rate 3*Y - d*X, which is hardly ever negative."""
    return f"r: => X; b*Y - d*X; => Y; 1; Y => ; 0.1*Y; X => ; X; X = 0; Y = 10; b = 3; d = {d}"


def test_a_small_subtracted_term_passes_as_it_adds_little_noise():
    result = validate(gene_with_net_rate(0.02), t_end=5, convert_options={"elementary": True})
    assert (result.verdict, result.method) == ("pass", "cme")
    assert max(check.error for check in result.rates) < 1e-6


def test_a_large_one_fails_by_its_marginals():
    result = validate(gene_with_net_rate(1), t_end=5, convert_options={"elementary": True})
    assert (result.verdict, result.lower > result.tolerance) == ("fail", True)
    assert "The law of r was a difference" in result.summary


def double_law(document, reaction):
    law = document.getModel().getReaction(reaction).getKineticLaw()
    law.setMath(libsbml.parseL3Formula(f"2*({libsbml.formulaToL3String(law.getMath())})"))


@pytest.mark.parametrize("step", ["r", "bimol_r_reverse"])
def test_a_wrong_half_of_an_idle_net_rate_fails_by_its_rate(step):
    original = "species X = 0, Y = 0; r: => X; b*Y - d*X; Y => ; Y; => Z; 1; Z = 0; b = 3; d = 1"
    document = convert(original, elementary=True, t_end=1).document
    assert validate(original, document, t_end=1).verdict == "pass"
    double_law(document, step)
    assert validate(original, document, t_end=1).verdict == "fail"


def test_a_net_rate_does_not_hide_a_wrong_idle_reaction_with_the_same_effect():
    original = f"{gene_with_net_rate(0.02)}; idle: X + 2 E => 2 E; k*X*E^2; E => ; E; E = 0; k = 0.01"
    document = convert(original, elementary=True, t_end=1).document
    assert validate(original, document, t_end=1).verdict == "pass"
    double_law(document, "idle")
    assert validate(original, document, t_end=1).verdict == "fail"


def test_two_reactions_in_place_of_a_reversible_one_pass():
    assert validate(BOTH_WAYS, convert(BOTH_WAYS, elementary=True, t_end=1).sbml, t_end=1).verdict == "pass"
