"""This module does arithmetic on sparse polynomials, whose variables are numbered.

Exponents may be negative, so a polynomial can be divided by a single term.
"""

import math
from collections.abc import Iterable

from sbml_bimol.numerics import HUGE

# A monomial is a product of variables, as sorted (variable, exponent) pairs. The empty monomial is 1.
Monomial = tuple[tuple[int, int], ...]
# A polynomial maps each of its monomials to the number that multiplies it. The empty polynomial is 0.
Polynomial = dict[Monomial, float]

# A product of n sums has 2^n terms, so a law is refused once it has more than this many. It is a rule of thumb, which
# trades the size of the laws that can be read against the time that is lost on one that cannot.
_MAX_TERMS = 3000
_TOO_MANY_TERMS = "its law is a sum of many terms"

# Two like terms cancel if less than this share of them is left. It is a rule of thumb: some thousand times the
# rounding error of a double, and small enough to keep any difference that a modeller would write on purpose.
_CANCELLATION_SHARE = 1e-12

# A power of a number must stay within this many decades of 1, or it would come close to overflow or underflow.
_MAX_DECADES = math.log10(HUGE)


class NotPolynomialError(Exception):
    """A law cannot be multiplied out. The message says what in it is not a polynomial of the species."""


def from_variable(variable: int) -> Polynomial:
    """Return the polynomial that consists of one variable."""
    return {((variable, 1),): 1.0}


def degree(monomial: Monomial) -> int:
    """Return the sum of the exponents of a monomial."""
    return sum(exponent for _, exponent in monomial)


def has_negative_exponent(monomial: Monomial) -> bool:
    """Return whether a monomial divides by one of its variables."""
    return any(exponent < 0 for _, exponent in monomial)


def count_negative_terms(polynomial: Polynomial) -> int:
    """Return how many of the monomials are multiplied by a negative number."""
    return sum(number < 0 for number in polynomial.values())


def add(left: Polynomial, right: Polynomial, scale: float = 1.0) -> Polynomial:
    """Return `left + scale * right`, without the terms that cancel to within `_CANCELLATION_SHARE`."""
    total = dict(left)
    _add_in_place(total, right, scale)
    return total


def subtract(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return `left - right`, without the terms that cancel to within `_CANCELLATION_SHARE`."""
    return add(left, right, scale=-1.0)


def negate(polynomial: Polynomial) -> Polynomial:
    """Return a polynomial with the sign of each term reversed."""
    return subtract({}, polynomial)


def add_all(summands: Iterable[Polynomial]) -> Polynomial:
    """Return the sum of polynomials, or raise `NotPolynomialError` as soon as it has too many terms."""
    total: Polynomial = {}
    for summand in summands:
        _add_in_place(total, summand, scale=1.0)
        if len(total) > _MAX_TERMS:
            raise NotPolynomialError(_TOO_MANY_TERMS)
    return total


def _add_in_place(total: Polynomial, summand: Polynomial, scale: float) -> None:
    """Add `scale * summand` to `total`, and drop the terms that cancel."""
    for monomial, number in summand.items():
        total[monomial] = total.get(monomial, 0.0) + scale * number
        if abs(total[monomial]) <= _CANCELLATION_SHARE * abs(number):
            del total[monomial]


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the product of two polynomials, or raise `NotPolynomialError` if it could have too many terms."""
    if len(left) * len(right) > _MAX_TERMS:
        raise NotPolynomialError(_TOO_MANY_TERMS)
    total: Polynomial = {}
    for left_monomial, left_number in left.items():
        for right_monomial, right_number in right.items():
            monomial = _multiply_monomials(left_monomial, right_monomial)
            total[monomial] = total.get(monomial, 0.0) + left_number * right_number
    return {monomial: number for monomial, number in total.items() if number}


def _multiply_monomials(left: Monomial, right: Monomial) -> Monomial:
    """Return the product of two monomials, without the variables that cancel."""
    exponents = dict(left)
    for variable, exponent in right:
        exponents[variable] = exponents.get(variable, 0) + exponent
    return tuple(sorted((variable, exponent) for variable, exponent in exponents.items() if exponent))


def power(base: Polynomial, exponent: int) -> Polynomial:
    """Return a whole power of a polynomial. Only a single term can have a negative exponent.

    Raises:
        NotPolynomialError: The result is no polynomial, has too many terms, or holds a number that is out of range.
    """
    if len(base) == 1:
        ((monomial, number),) = base.items()
        return _power_of_term(monomial, number, exponent)
    if exponent < 0:
        cause = "saturates: it divides by a sum that holds a species" if base else "divides by zero"
        raise NotPolynomialError(f"its law {cause}")
    if exponent > _MAX_TERMS:
        raise NotPolynomialError(_TOO_MANY_TERMS)
    total: Polynomial = {(): 1.0}
    for _ in range(exponent):
        total = multiply(total, base)
    return total


def _power_of_term(monomial: Monomial, number: float, exponent: int) -> Polynomial:
    """Return a whole power of `number * monomial`."""
    if number and abs(exponent * math.log10(abs(number))) > _MAX_DECADES:
        raise NotPolynomialError("a number in its law is out of range")
    if exponent == 0:
        return {(): 1.0}
    raised = tuple((variable, own_exponent * exponent) for variable, own_exponent in monomial)
    return {raised: number**exponent}
