"""Events in the stochastic runs of COPASI and Tellurium."""

import math

import numpy as np
import peers
import pytest
from support import sbml
from target_tools import TOOLS

from sbml_bimol import convert, simulate, validate

UP_TO_FOUR = np.linspace(0, 4, 5)
RUNS = 1000
BIRTH_AND_DEATH = "substanceOnly species Y = 2, N = 0; b: => Y; 3; d: Y => ; 1.5*Y\n"
LATE_DOSE = "substanceOnly species Y = 0, N = 0; d: Y => N; Y; at time >= 1.5: Y = 100"


def final_mean(tool, text, species):
    return TOOLS[tool].runs(text, UP_TO_FOUR, RUNS)[species][:, -1].mean()


@pytest.mark.slow
@pytest.mark.parametrize("trigger", ["Y > 0", "Y <= 0", "Y < 2", "Y >= 2", "Y == 2", "Y != 2", "0 < Y < 3"])
def test_copasi_counts_the_events_at_a_threshold_that_molecules_meet(trigger):
    original = sbml(f"unit substance = item; unit extent = item; {BIRTH_AND_DEATH}at {trigger}: N = N + 1")
    exact = simulate(original, t_end=4, points=5, runs=20_000, seed=1)
    expected = pytest.approx(exact.mean["N"][-1], abs=4 * exact.sd["N"][-1] / RUNS**0.5)
    assert final_mean("copasi", convert(original, for_="copasi").sbml, "N") == expected
    assert final_mean("copasi", original, "N") != expected


@pytest.mark.parametrize("trigger", ["Y == 2", "Y != 2", "Y <= 2"])
def test_the_ode_in_copasi_still_meets_that_threshold(trigger):
    original = f"substanceOnly species Y = 6; d: Y => ; Y; when = 0; at {trigger}: when = time"
    course = TOOLS["copasi"].ode(convert(original, for_="copasi").sbml, UP_TO_FOUR)
    assert course["when"][-1] == pytest.approx(math.log(3), rel=1e-4)


def test_copasi_gives_a_dose_while_no_reaction_can_fire():
    original = sbml(f"unit substance = item; unit extent = item; {LATE_DOSE}")
    decayed = 1 - math.exp(-2.5)
    error = (100 * decayed * (1 - decayed) / RUNS) ** 0.5
    assert final_mean("copasi", convert(original, for_="copasi").sbml, "N") == pytest.approx(
        100 * decayed, abs=4 * error
    )
    assert final_mean("copasi", original, "N") == 0


def test_copasi_gives_that_dose_in_moles_too():
    # In a femtolitre, 100 nM are 60 molecules.
    original = sbml(
        "unit substance = 1e-9 mole; compartment c = 1e-15; species Y in c = 0, N in c = 5\n"
        "d: Y => N; c*Y; at time >= 1.5: Y = 100"
    )
    written = convert(original, for_="copasi").sbml
    assert "item" not in written
    assert final_mean("copasi", written, "Y") * 1e15 == pytest.approx(100 * math.exp(-2.5), rel=0.06)
    assert final_mean("copasi", original, "Y") == 0


def test_tellurium_gives_no_such_dose_and_is_warned_of():
    result = convert(LATE_DOSE, for_="tellurium")
    assert final_mean("tellurium", result.sbml, "N") == 0
    assert "ode-runs-only" in {each.code for each in result.diagnostics}


def test_the_rewritten_events_keep_their_units_pass_validation_and_are_not_rewritten_twice():
    original = sbml(
        """
        unit substance = item; unit extent = item; unit time_unit = second; unit volume = litre
        unit per_second = 1/second
        compartment cell = 1; substanceOnly species Y in cell = 0, N in cell = 0; d: Y => N; k*Y
        k = 1; k has per_second; start = 1.5; start has second; dose = 20; dose has item
        at time >= start: Y = dose; at N >= dose: N = Y
        """
    )
    assert peers.libsbml_log(original) == ({}, {})
    result = convert(original, for_="copasi")
    assert {"_E0", "_E1"} == {each.element for each in result.diagnostics if each.code == "rewritten-for-tool"}
    assert peers.new_complaints(original, result.sbml) == []
    assert convert(result, for_="copasi").sbml == result.sbml
    assert validate(original, result, t_end=4, seed=1).passed
