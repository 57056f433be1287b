"""The formulas in stated ranges and in warnings show a negative term as a subtraction."""

import pytest

from sbml_bimol.conversion.stated_ranges import formula_text
from sbml_bimol.network.expression import ONE, Number, Symbol, divide, plus, times

A, B, LOCAL = Symbol("a"), Symbol("b"), Symbol("r.k")
MINUS_ONE = Number(-1.0)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (times(LOCAL, plus(ONE, times(MINUS_ONE, A, B))), "r_k * (1 - a * b)"),
        (plus(ONE, times(MINUS_ONE, A), B), "(1 - a) + b"),
        (plus(ONE, times(MINUS_ONE, plus(A, B))), "1 - (a + b)"),
        (plus(ONE, times(MINUS_ONE, divide(A, B))), "1 - a / b"),
    ],
)
def test_a_negative_term_is_subtracted(formula, text):
    assert formula_text(formula) == text
