"""Random rational laws: what the written file does at some counts, against the law as libRoadRunner reads it."""

import libsbml
import numpy as np
import peers
import pytest
from elementary import not_elementary
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rational_laws import NAMES, laws, taken
from support import edited, sbml

from sbml_bimol import convert

MOLECULES = "unit substance = item; unit extent = item; compartment c = 1; species A in c = 4, B in c = 7, C in c = 2\n"


def effective_changes(result, counts):
    """The mean change of each species in a time unit, with the counts held and the new species in balance."""
    holds = result.tokens | result.complexes
    runner, new, document = peers.load(result.sbml), list(holds), libsbml.readSBMLFromString(result.sbml)
    changes, takers = [], []
    for reaction in document.getModel().getListOfReactions():
        change = dict.fromkeys([*new, *NAMES], 0.0)
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for each in side:
                for name, count in {each.getSpecies(): 1, **holds.get(each.getSpecies(), {})}.items():
                    change[name] += sign * count * each.getStoichiometry()
        changes.append(list(change.values()))
        takers.append(
            next((each.getSpecies() for each in reaction.getListOfReactants() if each.getSpecies() in new), None)
        )
    flows = []
    for present in [*new, None]:
        for name in new:
            runner[name] = float(name == present)
        for name in NAMES:
            runner[name] = max(counts[name] - holds.get(present, {}).get(name, 0), 0)
        flows.append((runner.getReactionRates() * [taker == present for taker in takers]) @ np.array(changes))
    flows = np.array(flows)
    amounts = np.linalg.solve(flows[:-1, : len(new)].T, -flows[-1, : len(new)])
    return (np.append(amounts, 1.0) @ flows)[len(new) :]


def expected_changes(original, takes, counts):
    """A reaction cannot fire without its reactants."""
    runner = peers.load(original)
    for name in NAMES:
        runner[name] = counts[name]
    change = np.array([-takes.count(name) + (name == "C") for name in NAMES])
    return runner["r"] * change * all(counts[name] + step >= 0 for name, step in zip(NAMES, change, strict=True))


states = st.fixed_dictionaries({name: st.one_of(st.sampled_from([0, 1]), st.integers(2, 15)) for name in NAMES})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbml_bimol.OptionWarning")  # Some random laws need no tokens, and so no epsilon.
@settings(max_examples=20)
@given(laws, taken, st.lists(states, min_size=3, max_size=3))
def test_the_effective_rate_is_the_law(law, takes, some_counts):
    original = sbml(f"{MOLECULES}r: {' + '.join(takes)} => C; {law}")
    result = convert(original, elementary=True, t_end=0.01, epsilon=1e-10)
    assume(result.tokens and not result.complexes and not any("alone repeats" in each for each in result.warnings))
    assert not result.remaining
    assert not_elementary(result.sbml) == []
    for counts in some_counts:
        expected = expected_changes(original, takes, counts)
        assert effective_changes(result, counts) == pytest.approx(expected, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize(
    ("takes", "law"),
    [
        ("A", "5*A/(2 + A)"),
        ("", "5*A^12/(3^12 + A^12)"),
        ("", "5*A^3/(A^3 + B^3 + 1)"),
        ("A", "5*A*A*B/(3 + B)"),
        ("AB", "30*A*B/(6 + 3*A + B + A*B)"),
        ("A", "5*(1 - B/(2 + B))*A"),
        ("AAA", "2*A"),
        ("AA", "3*A*(A - 1)/(2 + B)"),
    ],
)
def test_at_every_small_count(takes, law):
    original = sbml(f"{MOLECULES}r: {' + '.join(takes)} => C; {law}")
    result = convert(original, elementary=True, t_end=0.01, epsilon=1e-10)
    assert not any("difference" in warning for warning in result.warnings)
    for counts in ({"A": a, "B": b, "C": 0} for a in (0, 1, 2, 3) for b in (0, 1, 5)):
        expected = expected_changes(original, takes, counts)
        assert effective_changes(result, counts) == pytest.approx(expected, rel=1e-4, abs=1e-12)


def test_tokens_do_not_pile_up_while_a_denominator_is_zero():
    original = sbml(f"{MOLECULES}r: A => C; 5*A/(A + B)")
    result, counts = convert(original, elementary=True), {"A": 1, "B": 0, "C": 0}
    assert effective_changes(result, counts) == pytest.approx(expected_changes(original, "A", counts), rel=1e-4)
    runner = peers.load(edited(result.sbml, lambda m: [m.getSpecies(s).setInitialConcentration(0) for s in "AB"]))
    runner.simulate(0, 100, 2)
    assert 0 < sum(runner[name] for name in result.tokens) < 0.1  # 500 were started.


def test_a_gate_with_one_wrong_race_would_be_seen():
    original = sbml(f"{MOLECULES}r: => C; 5*A^2/(4 + A + A^2)")
    result, counts = convert(original, elementary=True), {"A": 2, "B": 0, "C": 0}
    broken = edited(result.sbml, lambda model: model.removeReaction("bimol_draw_r_T2_1"))
    wrong = effective_changes(type(result)(**vars(result) | {"sbml": broken}), counts)
    assert wrong[2] != pytest.approx(expected_changes(original, "", counts)[2], rel=0.02)
