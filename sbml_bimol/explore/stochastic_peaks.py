"""The highest values that exact runs reach, for a fixed amount of work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sbml_bimol.engines.ssa import records_plain
from sbml_bimol.engines.ssa.records import Records
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.explore.pilot import LONGEST_HORIZON, Pilot
from sbml_bimol.network.expression import Expr, operators, symbols

_RUNS, _MOST_RUNS = 16, 128
_FIRINGS, _FEWEST_FIRINGS = 64_000, 16_000  # Of all runs together, in plain Python.
_MOST_FIRINGS = 4e8  # Compiled, times the number of jumps.
_SEEN = 40  # Firings of the rarest reaction.
_NEVER = 0.01  # Firings in a run.

Recorder = Callable[[System, Sequence[Expr], np.ndarray, range, int], Records]


@dataclass(frozen=True)
class Highs:
    peaks: np.ndarray  # Of the system's `watched` formulas.
    visits: VisitedStates  # Up to the pilot's span, or as far as each run came.
    covered: float  # The time that these stand for, in all runs together.


def _highest(record: Recorder, system: System, span: float, end: float, firings: int) -> Highs:
    """Runs go on to `end`. If they cost little, there are more of them."""
    recorded = [i for i, expr in enumerate(system.watched) if symbols(expr) and "time" not in operators(expr)]
    formulas, each = [system.watched[i] for i in recorded], firings // _RUNS
    grid = np.union1d(np.linspace(0, span, 101), np.geomspace(span * 1e-6, span, 31))
    times = np.append(grid, max(end, span * (1 + 1e-9)))
    found = record(system, formulas, times, range(_RUNS), each)
    if (runs := min(int(firings / (found.fired.mean() + 1)), _MOST_RUNS)) > 2 * _RUNS:
        more = record(system, formulas, times, range(_RUNS, runs), each)
        found = Records(*(np.concatenate([getattr(part, f.name) for part in (found, more)]) for f in fields(Records)))
    visits = VisitedStates.along(system, grid, found.states[:, :-1])
    visits = visits.only(~np.isnan(visits.states).any(axis=1))
    peaks = np.array([np.nan_to_num(visits.formulas(expr), posinf=0.0).max(initial=0.0) for expr in system.watched])
    # A count that was still climbing when the firings were used up has run away, and has no peak.
    risen = (found.final - system.initial)[:, : system.counts].max(axis=1) > each / 20
    highest = np.nan_to_num(found.highest[~(risen & (found.last_record > 0.9 * each))], posinf=0.0)
    # The very highest can be a fluke, for which every later run would pay.
    peaks[recorded] = np.sort(highest, axis=0)[-2] if len(highest) > 1 else 0.0
    return Highs(peaks, visits, float(visits.weights.sum()) * len(found.fired))


def exact_highs(
    pilot: Pilot, system: System, open_ended: bool, share: float, thorough: bool
) -> tuple[Highs | None, bool]:
    """And whether the runs were long enough for the rarest reaction. `share` is that of the usual work.

    Unless it is to be `thorough`, a few short runs will do. Reactions with no bearing on what is watched are left out.
    """
    system = replace(system.exact(), jumps=[jump for jump in system.jumps if jump.reaction in pilot.influences])
    steady = open_ended and not (system.events or pilot.unbounded.any() or any(jump.timed for jump in system.jumps))
    times = pilot.span, LONGEST_HORIZON if steady else pilot.span
    rates = np.array([rate * system.size for name, rate in pilot.fluxes.items() if name in pilot.influences])
    needed = min(_SEEN / rates[rates * pilot.span > _NEVER].min(initial=np.inf), _RUNS * pilot.span)
    highs, usual = None, max(int(share * _FIRINGS), _FEWEST_FIRINGS)
    if records_plain.fits(system, system.watched):
        highs = _highest(records_plain.record, system, *times, usual)
        if (complete := highs.covered >= 0.5 * needed) or not thorough:
            return highs, complete
    firings = max(1.2 * needed * rates.sum(), 8 * usual)
    slowness = 30 if any(jump.timed for jump in system.jumps) else 1
    if firings * len(system.jumps) * slowness > share * _MOST_FIRINGS:
        return highs, False
    from sbml_bimol.engines.ssa import records_compiled

    return _highest(records_compiled.record, system, *times, int(firings)), True
