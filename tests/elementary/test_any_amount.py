"""Random rational laws, at amounts over eighteen decades: the rate is within 1% wherever the stated range says so."""

from fractions import Fraction

import numpy as np
import peers
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rational_laws import NAMES, laws, taken
from support import sbml

from sbml_bimol import convert

AMOUNTS = {"A": 2.5, "B": 0.7, "C": 1.3}


def solved(matrix, vector):
    """In exact fractions, since the rates differ by more decades than a float has digits."""
    rows = [[*row, entry] for row, entry in zip(matrix, vector, strict=True)]
    for index in range(len(rows)):
        pivot = next(row for row in rows[index:] if row[index])
        rows.insert(index, rows.pop(rows.index(pivot, index)))
        for row in rows:
            if row is not pivot and (factor := row[index] / pivot[index]):
                row[:] = [entry - factor * other for entry, other in zip(row, pivot, strict=True)]
    return [row[-1] / row[index] for index, row in enumerate(rows)]


def in_balance(result, free, k):
    """With the `free` amounts held and the new species in balance: the rate at which C is made, and the totals."""
    holds = result.tokens | result.complexes
    runner, new = peers.load(result.sbml), list(holds)
    changes = np.zeros((len(result.steps), len(new) + 1), dtype=object)
    for row, step in zip(changes, result.steps, strict=True):
        for sign, side in ((-1, step.reactants), (1, step.products)):
            for name, count in side.items():
                row[:-1] += [sign * count * (name == each) for each in new]
                row[-1] += sign * count * ((name == "C") + holds.get(name, {}).get("C", 0))
    takers = [next((name for name in step.reactants if name in holds), None) for step in result.steps]
    flows = []
    for present in [*new, None]:
        for name, value in (free | {"k": k} | {name: float(name == present) for name in new}).items():
            runner[name] = value
        rates = [Fraction(runner[step.id]) * (by == present) for step, by in zip(result.steps, takers, strict=True)]
        flows.append(np.array(rates) @ changes)
    flows = np.array(flows)
    amounts = solved(flows[:-1, :-1].T, -flows[-1, :-1])
    totals = {
        name: free[name]
        + float(sum(amount * holds[each].get(name, 0) for each, amount in zip(new, amounts, strict=True)))
        for name in NAMES
    }
    return float(np.array([*amounts, 1]) @ flows[:, -1]), totals


def error_at(original, result, free, k=1.0):
    """What the new species hold counts towards the amounts at which the original law is read."""
    rate, totals = in_balance(result, free, k)
    runner = peers.load(original)
    for name, value in (totals | {"k": k}).items():
        runner[name] = value
    return abs(rate / runner["r"] - 1)


def model(takes, law):
    values = ", ".join(f"{name} = {amount}" for name, amount in AMOUNTS.items())
    return sbml(f"species {values}; r: {' + '.join(takes)} => C; k*({law}); k = 1")


def within(ranges, name, amount):
    least = max(each.least.get(name, 0.0) for each in ranges)
    return min(max(amount, least), *(each.amounts.get(name, np.inf) for each in ranges))


decades = st.fixed_dictionaries({name: st.one_of(st.sampled_from([-12, 6]), st.floats(-12, 6)) for name in NAMES})


@pytest.mark.slow
@settings(max_examples=20)
@given(laws, taken, st.lists(decades, min_size=4, max_size=4))
def test_the_rate_is_within_one_percent_in_the_stated_range(law, takes, shifts):
    original = model(takes, law)
    result = convert(original, elementary=True, t_end=0.01)
    assume(0 < len(result.tokens) < 40)
    indirect = {step.origins[0] for step in result.steps if step.role == "last"}
    assert {each.id for each in result.ranges} == indirect
    assert peers.new_complaints(original, result.sbml) == []
    for shift, k in zip(shifts, [1.0, min(each.most for each in result.ranges)] * 2, strict=True):
        free = {name: within(result.ranges, name, AMOUNTS[name] * 10.0 ** shift[name]) for name in NAMES}
        assert error_at(original, result, free, k if all(each.constant == "k" for each in result.ranges) else 1) < 0.01


@pytest.mark.parametrize(
    ("takes", "law"), [("A", "5*A/(2 + A)"), ("A", "A/(0.5 + A + A^2/2)"), ("", "A^4/(3 + A^4)"), ("A", "A*B/(1 + B)")]
)
def test_the_usual_laws_hold_at_any_amount_of_the_substrate(takes, law):
    original = model(takes, law)
    result = convert(original, elementary=True, t_end=1)
    (stated,) = result.ranges
    assert "A" not in stated.amounts | stated.least
    for decade in range(-12, 7, 2):
        assert error_at(original, result, AMOUNTS | {"A": AMOUNTS["A"] * 10.0**decade}) < 0.002


def test_beyond_the_range_the_measure_sees_an_error():
    original = model("AB", "0.01*A")
    result = convert(original, elementary=True, t_end=1)
    assert error_at(original, result, AMOUNTS | {"B": 1e-3 * result.ranges[0].least["B"]}) > 0.1
