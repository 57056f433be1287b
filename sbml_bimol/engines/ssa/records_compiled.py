"""`Records` from the compiled SSA. Added events keep them, so that no peak is missed between two sample times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbml_bimol.engines.ssa.records import RECORD_MARGIN, SEED, Records
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import System
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import ZERO, Expr, Number, Symbol, call
from sbml_bimol.network.model import Event

# These variables are added to the system. No SBML id can have such a name.
_FIRED, _RUNNING, _LAST_RECORD = "#fired", "#running", "#last record"


def _with_record_keeping(system: System, marks: dict[str, Expr], firings: int) -> System:
    """Return a system that also counts its firings, stops after so many, and has a variable for each formula's mark."""
    added = {_FIRED: 0.0, _RUNNING: 1.0, _LAST_RECORD: 0.0} | dict.fromkeys(marks, 0.0)
    variables = {name: index for index, name in enumerate([*system.variables, *added])}
    jumps = [
        replace(jump, guards=(*jump.guards, (variables[_RUNNING], 1)), change=(*jump.change, (variables[_FIRED], 1)))
        for jump in system.jumps
    ]
    is_mark_passed = lower(call("or", *(call("lt", Symbol(mark), formula) for mark, formula in marks.items())))
    assignments: list[tuple[str, Expr]] = [
        (mark, call("max", Symbol(mark), call("times", Number(RECORD_MARGIN), formula)))
        for mark, formula in marks.items()
    ]
    assignments.append((_LAST_RECORD, Symbol(_FIRED)))
    events = [
        *system.events,
        Event(id="#record", trigger=is_mark_passed, assignments=tuple(assignments), initially_true=False),
        Event(id="#stop", trigger=call("leq", Number(firings), Symbol(_FIRED)), assignments=((_RUNNING, ZERO),)),
    ]
    return replace(system, variables=variables, initial=[*system.initial, *added.values()], jumps=jumps, events=events)


def record(system: System, formulas: Sequence[Expr], times: np.ndarray, runs: range, firings: int) -> Records:
    """Return the records of some formulas in runs that end at the last of the `times`, or after so many `firings`.

    A record is never below 0.
    """
    marks = {f"#mark {index}": formula for index, formula in enumerate(formulas)}
    recording = _with_record_keeping(system, marks, firings)
    columns = recording.variables
    chunks = Sampler(recording, list(columns), jobs=1).sample(times, runs, SEED)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    states = samples[:, :, : len(system.variables)]
    at_end = samples[:, -1]
    return Records(
        states=np.where(samples[:, :, [columns[_RUNNING]]] > 0, states, np.nan),
        highest=at_end[:, [columns[mark] for mark in marks]] / RECORD_MARGIN,
        final=states[:, -1],
        fired=at_end[:, columns[_FIRED]],
        last_record=at_end[:, columns[_LAST_RECORD]],
    )
