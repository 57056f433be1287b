"""`Records` from an SSA in plain Python, which finishes a few short runs before numba would have loaded.

It also spares a conversion the tens of seconds that numba compiles for after an install. The check `plain_ssa` in
`benchmarks/whole_process.py` measures both savings.

For speed, each jump becomes a generated Python function. Only numbers and indices get into that source, and none of a
model's text. In it, `x` is the list of the variables, and `a` that of the propensities.
"""

import math
import random
from bisect import bisect
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.propensities import variables_read_by
from sbml_bimol.engines.ssa.records import RECORD_MARGIN, SEED, Records
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.expression import Expr, Number, Symbol, operators

# The Python source of each operator that this SSA can take.
_TEMPLATES = {
    "plus": "({} + {})",
    "times": "({} * {})",
    "divide": "({} / {})",
    "lt": "({} < {})",
    "leq": "({} <= {})",
    "min": "min({}, {})",
    "max": "max({}, {})",
    "power": "power({}, {})",
    "exp": "exp({})",
    "neg": "(-{})",
    "if": "({1} if {0} else {2})",
}

# Formulas must be less deep than this, which stays well within the 200 nested brackets that Python can parse.
_DEPTH_LIMIT = 60


class _GeneratedCode(NamedTuple):
    """The functions that are generated for a system and the formulas whose records are kept."""

    propensities: Callable[..., list[float]]  # It takes x.
    formula_values: Callable[..., list[float]]  # It takes x.
    fire: list[Callable[..., bool]]  # Each jump's takes x, a and the marks, and returns whether a mark is passed.


class _Run(NamedTuple):
    """One row of each field of `Records`."""

    states: list[list[float]]
    highest: list[float]
    final: list[float]
    fired: int
    last_record: int


def fits(system: System, formulas: Sequence[Expr]) -> bool:
    """Return whether this SSA can take a system and some formulas: no events, and only shallow, common operators."""
    needed = [*formulas, *(jump.rate for jump in system.jumps)]
    return not system.events and all(
        expr.depth < _DEPTH_LIMIT and operators(expr) <= _TEMPLATES.keys() for expr in needed
    )


def _formula_source(expr: Expr, system: System) -> str:
    """Return a formula as a Python expression."""
    if isinstance(expr, Number):
        return repr(float(expr.value))
    if isinstance(expr, Symbol):
        return f"x[{system.variables[expr.id]}]"
    return _TEMPLATES[expr.op].format(*(_formula_source(arg, system) for arg in expr.args))


def _propensity_source(jump: Jump, system: System) -> str:
    """Return a jump's propensity as a Python expression."""
    factors = [f"(x[{variable}] - {taken})" for variable, taken in jump.factors]
    product = " * ".join([_formula_source(jump.rate, system), *factors])
    needs = [*jump.guards, *((variable, taken + 1) for variable, taken in jump.factors if taken)]
    if not needs:
        return product
    has_reactants = " and ".join(f"x[{variable}] >= {need}" for variable, need in needs)
    return f"{product} if {has_reactants} else 0.0"


def _generate_code(system: System, formulas: Sequence[Expr]) -> _GeneratedCode:
    """Return the functions of a system. A firing works out only the propensities and formulas that it can change."""
    propensities = [_propensity_source(jump, system) for jump in system.jumps]
    values = [_formula_source(formula, system) for formula in formulas]
    read_by_jump = [variables_read_by(system, jump) for jump in system.jumps]
    read_by_formula = [variables_read_by(system, formula) for formula in formulas]
    lines = [
        f"def propensities(x): return [{', '.join(propensities)}]",
        f"def formula_values(x): return [{', '.join(values)}]",
    ]
    for index, jump in enumerate(system.jumps):
        change = dict(jump.change)
        lines.append(f"def fire{index}(x, a, marks):")
        lines += [f"    x[{variable}] += {float(step)}" for variable, step in change.items()]
        lines += [
            f"    a[{j}] = {propensities[j]}" for j, read in enumerate(read_by_jump) if not read.isdisjoint(change)
        ]
        tests = [f"{values[i]} > marks[{i}]" for i, read in enumerate(read_by_formula) if not read.isdisjoint(change)]
        lines.append(f"    return {' or '.join(tests) or 'False'}")
    scope: dict[str, Any] = {"power": math.pow, "exp": math.exp, "inf": math.inf, "nan": math.nan}
    exec("\n".join(lines), scope)
    return _GeneratedCode(
        propensities=scope["propensities"],
        formula_values=scope["formula_values"],
        fire=[scope[f"fire{index}"] for index in range(len(system.jumps))],
    )


def _make_run(system: System, code: _GeneratedCode, times: list[float], run: int, firings: int) -> _Run:
    """Make the run with a given number, by Gillespie's direct method."""
    fire = code.fire
    draw = random.Random(SEED + run).random
    state = list(system.initial)
    marks = [RECORD_MARGIN * value for value in code.formula_values(state)]
    propensities = code.propensities(state)
    samples: list[list[float]] = []
    now = 0.0
    next_sample_time = times[0]
    fired = last_record = 0
    while fired < firings:
        sums = [*accumulate(propensities)] or [0.0]
        now += -math.log(1.0 - draw()) / sums[-1] if sums[-1] > 0 else math.inf
        if now > next_sample_time:
            samples += [state.copy()] * (bisect(times, now) - len(samples))
            if len(samples) == len(times):
                break
            next_sample_time = times[len(samples)]
        fired += 1
        jump = bisect(sums, draw() * sums[-1], hi=len(sums) - 1)
        if fire[jump](state, propensities, marks):
            values = code.formula_values(state)
            marks = [max(mark, RECORD_MARGIN * value) for mark, value in zip(marks, values, strict=True)]
            last_record = fired
    samples += [[math.nan] * len(state)] * (len(times) - len(samples))
    highest = [mark / RECORD_MARGIN for mark in marks]
    return _Run(states=samples, highest=highest, final=state, fired=fired, last_record=last_record)


def record(system: System, formulas: Sequence[Expr], times: np.ndarray, runs: range, firings: int) -> Records:
    """Return the records of some formulas in runs that end at the last of the `times`, or after so many `firings`.

    The system and the formulas must pass `fits`. A formula that cannot be computed raises `UnsupportedError`.
    """
    code = _generate_code(system, formulas)
    try:
        rows = [_make_run(system, code, times.tolist(), run, firings) for run in runs]
    except (ArithmeticError, ValueError):
        raise UnsupportedError("a rate is not a number at some counts") from None
    return Records(
        states=np.array([row.states for row in rows], dtype=float),
        highest=np.array([row.highest for row in rows], dtype=float),
        final=np.array([row.final for row in rows], dtype=float),
        fired=np.array([row.fired for row in rows], dtype=float),
        last_record=np.array([row.last_record for row in rows], dtype=float),
    )
