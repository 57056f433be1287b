"""The formulas in stated ranges and in warnings show a negative term as a subtraction."""

import pytest

from sbml_bimol.network.expression import ONE, Number, Symbol, call, divide, plus, times
from sbml_bimol.sbml.formula_text import formula_text

A, B, LOCAL = Symbol("a"), Symbol("b"), Symbol("r.k")
MINUS_ONE = Number(-1.0)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (times(LOCAL, plus(ONE, times(MINUS_ONE, A, B))), "r_k * (1 - a * b)"),
        (plus(ONE, times(MINUS_ONE, A), B), "(1 - a) + b"),
        (plus(ONE, times(MINUS_ONE, plus(A, B))), "1 - (a + b)"),
        (plus(ONE, times(MINUS_ONE, divide(A, B))), "1 - a / b"),
        (plus(ONE, call("neg", times(A, B)), B), "(1 - a * b) + b"),
    ],
)
def test_a_negative_term_is_subtracted(formula, text):
    assert formula_text(formula) == text
