"""Random networks, judged from the written file."""

from collections import Counter

import libsbml
import numpy as np
import peers
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from support import edited, sbml

from sbml_bimol import convert

NAMES = "ABCD"
sides = st.lists(st.sampled_from(NAMES), max_size=6).map(Counter)
high = st.lists(st.sampled_from(NAMES), min_size=3, max_size=7).map(Counter)
networks = st.lists(st.tuples(high, sides, st.floats(0.01, 1)), min_size=1, max_size=4)
options = st.sampled_from(
    [
        {},
        {"products": "original"},
        {"scaling": "paper"},
        {"first_order_start": True},
        {"minimize": "species"},
        {"freeze": True},
    ]
)


def build(network, amount=1.0, time=1.0, volume=1.0):
    lines = [f"compartment V = {volume}"] + [
        f"species {s} in V = {(1.13 + i / 7) * amount}" for i, s in enumerate(NAMES)
    ]
    for index, (left, right, k) in enumerate(network):
        written = [" + ".join(f"{n} {s}" for s, n in side.items()) for side in (left, right)]
        lines.append(f"r{index}: {written[0]} => {written[1]}; V*k{index}*{'*'.join(left.elements())}")
        lines.append(f"k{index} = {k / time / amount ** (left.total() - 1)}")
    return sbml("\n".join(lines))


def reactions_of(text):
    document = libsbml.readSBMLFromString(text)
    return {
        r.getId(): [
            Counter({s.getSpecies(): int(s.getStoichiometry()) for s in side})
            for side in (r.getListOfReactants(), r.getListOfProducts())
        ]
        for r in document.getModel().getListOfReactions()
    }


@pytest.mark.slow
@given(networks, options)
def test_order_conditions_and_conservation(network, chosen):
    original = build(network, volume=2.0)
    result = convert(original, t_end=1e-3, **chosen)
    reactions = reactions_of(result.sbml)
    assert max(left.total() for left, _ in reactions.values()) <= 2
    assert peers.new_complaints(original, result.sbml) == []

    def opened(side):
        return sum((Counter(result.complexes.get(name, {name: 1})) for name in side.elements()), Counter())

    # Stoichiometric condition, and a binding changes nothing once complexes are opened.
    expected = {f"r{index}": (left, right) for index, (left, right, _) in enumerate(network)}
    for name, (left, right) in reactions.items():
        assert (opened(left), opened(right)) == expected.get(name, (opened(left), opened(left)))

    # Kinetic condition: with every binding in balance, each last step runs at its original's rate.
    before, after = peers.load(original), peers.load(result.sbml)
    for name in result.complexes:
        after[name] = 1.0
        after[name] = after[name.replace("_", "_bind_")] / after[name.replace("_", "_unbind_")]
    for name in expected:
        assert after[name] == pytest.approx(before[name], rel=1e-9)

    changes = [[right[s] - left[s] for s in NAMES] for left, right, _ in network]
    for law in null_space(np.array(changes, dtype=float)).T:
        for left, right in reactions.values():
            assert law @ [opened(right)[s] - opened(left)[s] for s in NAMES] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=10)
@given(networks, st.sampled_from([1e-6, 1e3]), st.sampled_from([1 / 60, 60.0]), st.sampled_from([1e-9, 7.0]))
def test_a_change_of_units_does_not_change_the_error(network, amount, time, volume):
    # No reaction adds molecules, so nothing grows without bound, and each takes one away, so something happens.
    network = [(left, Counter(list(right.elements())[: left.total() - 1]), k) for left, right, k in network]
    errors = []
    for scale in ((1.0, 1.0, 1.0), (amount, time, volume)):
        # The horizon is given, as the default of t = 100 is itself in the model's unit of time.
        original, t_end = build(network, *scale), 5 * scale[1]
        errors.append(peers.ode_gap(original, convert(original, epsilon=1e-4, t_end=t_end).sbml, t_end))
    assert errors[1] == pytest.approx(errors[0], rel=0.05, abs=2e-6)


ranged = st.sampled_from(
    [
        {},
        {"levels": 2},
        {"levels": 4, "epsilon": 0.2},
        {"epsilon": 1e-2, "split": 300.0},
        {"products": "recycle", "first_order_start": True},
        {"minimize": "species"},
        {"scaling": "paper"},
    ]
)
shares = st.lists(st.one_of(st.just(1.0), st.floats(0.01, 1)), min_size=8, max_size=8)


def rate_errors(original, result, shares):
    """In libRoadRunner, with the free amounts held at some shares of their limits until the complexes have settled."""
    held = edited(result.sbml, lambda model: [model.getSpecies(name).setBoundaryCondition(True) for name in NAMES])
    before, after = peers.load(original), peers.load(held)
    for name, share in zip(NAMES, shares, strict=False):
        limits = [stated.amounts[name] for stated in result.ranges if name in stated.amounts]
        after[f"[{name}]"] = share * min(limits, default=1.0)
    for stated, share in zip(result.ranges, shares[4:], strict=False):
        before[stated.constant] = after[stated.constant] = share * stated.most
    after.integrator.absolute_tolerance = 1e-60
    slowest = min(step.coefficient for step in result.steps if step.role == "unbinding")
    after.simulate(0, 1e4 / slowest, 2)
    for name in NAMES:
        bound = sum(holds.get(name, 0) * after[complex_] for complex_, holds in result.complexes.items())
        before[name] = after[name] + bound
    return [abs(after[stated.id] / before[stated.id] - 1) for stated in result.ranges]


@pytest.mark.slow
@settings(max_examples=60)
@given(networks, ranged, shares)
def test_anywhere_in_the_stated_range_the_rates_are_within_one_percent(network, chosen, shares):
    network = network[:2] if "minimize" in chosen else network  # Its exact search is slow on more.
    original = build(network, volume=2.0)
    result = convert(original, t_end=1e-3, **chosen)
    assume(result.ranges)
    assert len(result.ranges) == len(network)
    assert max(rate_errors(original, result, shares)) <= 0.01


@pytest.mark.parametrize("levels", [1, 3])
def test_the_stated_range_is_not_far_too_narrow(levels):
    original = build([(Counter("ABCC"), Counter("D"), 0.3)], volume=2.0)
    result = convert(original, levels=levels)
    assert result.ranges[0].amounts["C"] > 1.5 * peers.load(original)["[C]"]
    assert max(rate_errors(original, result, [1.0] * 8)) > 0.004
    assert max(rate_errors(original, result, [2.0] * 8)) > 0.01
