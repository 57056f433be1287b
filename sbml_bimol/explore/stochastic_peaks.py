"""The highest values that some formulas reach in exact runs, found with a fixed amount of work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.ssa import records_plain
from sbml_bimol.engines.ssa.records import Records
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.explore.attractors import END_OF_TIME
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.network.expression import Expr, operators, symbols
from sbml_bimol.numerics import ROUNDING

# The numbers of this module are rules of thumb. They trade the chance of seeing a rare burst against the time of a
# conversion.

# This many runs are made at first.
_RUNS = 16
# If they end before their firings are used up, more are made, up to this many in all.
_MOST_RUNS = 128
# The runs in plain Python share this many firings. With many scenarios, each gets a part of them.
_PLAIN_FIRINGS = 64_000
# That part is at least this many firings.
_FEWEST_PLAIN_FIRINGS = 16_000
# Compiled runs make at least this many times the firings of the plain ones.
_COMPILED_OVER_PLAIN = 8
# They also make at least this multiple of the firings that the ODE predicts they need.
_MARGIN_ON_FIRINGS = 1.2
# Compiled runs are not made if their firings times their number of jumps would exceed this.
_MOST_COMPILED_WORK = 4e8
# A rate that depends on time makes a firing this many times dearer.
_COST_OF_TIMED_RATES = 30

# The runs are long enough if the rarest reaction fires this often in all of them together.
_FIRINGS_OF_THE_RAREST = 40
# A reaction that fires fewer times than this in one run does not count as the rarest.
_HARDLY_FIRES = 0.01

# The states of a run are kept at so many even times, and at five times in each of the six decades below its span.
_EVEN_TIMES = np.linspace(0, 1, 101)
_EARLY_TIMES = np.geomspace(1e-6, 1, 31)

# A run has run away only if some count rose by this share of its firings.
_RUNAWAY_RISE = 0.05
# It must also have set a record after this share of its firings.
_RUNAWAY_LATE = 0.9

Recorder = Callable[[System, Sequence[Expr], np.ndarray, range, int], Records]


@dataclass(frozen=True)
class StochasticPeaks:
    """What a few exact runs showed.

    Attributes:
        peaks: The peak of each of the system's `watched` formulas. For a formula of species alone, it is that of the
            second highest run among those that did not run away, or zero if there are not two such runs.
        visits: The states of the runs, up to the span of the ODE's averages or as far as each run came.
        covered_time: The time that those states stand for, in all runs together.
    """

    peaks: np.ndarray
    visits: VisitedStates
    covered_time: float


class PeakSearch(NamedTuple):
    """The peaks, if any runs were affordable, and whether those runs were long enough for the rarest reaction."""

    found: StochasticPeaks | None
    is_complete: bool


def search_peaks(watched: WatchedFormulas, system: System, work_share: float, thorough: bool) -> PeakSearch:
    """Look for the highest values of a system's watched formulas in exact runs, with a share of the usual work.

    The ODE behind `watched` tells how long the runs must be. Reactions with no bearing on the formulas are left out.
    Short runs in plain Python come first, where the system allows them. If they are too short, compiled runs follow
    only if the search is to be `thorough`, and if they are affordable.
    """
    system = replace(
        system.require_exact(), jumps=[jump for jump in system.jumps if jump.reaction in watched.influences]
    )
    is_timed = any(jump.timed for jump in system.jumps)
    # Where nothing changes for good, a run goes on beyond the span for as long as its firings last.
    may_go_on = not (watched.exploration.t_end or system.events or is_timed or watched.is_unbounded.any())
    span = watched.span
    end = END_OF_TIME if may_go_on else span

    rates = np.array([rate * system.size for name, rate in watched.mean_fluxes.items() if name in watched.influences])
    rarest = rates[rates * span > _HARDLY_FIRES].min(initial=np.inf)
    needed_time = min(_FIRINGS_OF_THE_RAREST / rarest, _RUNS * span)

    found = None
    plain_firings = max(int(work_share * _PLAIN_FIRINGS), _FEWEST_PLAIN_FIRINGS)
    if records_plain.fits(system, system.watched):
        found = _peaks_of_runs(records_plain.record, system, span, end, plain_firings)
        is_complete = found.covered_time >= needed_time / 2
        if is_complete or not thorough:
            return PeakSearch(found, is_complete)

    firings = max(_MARGIN_ON_FIRINGS * needed_time * rates.sum(), _COMPILED_OVER_PLAIN * plain_firings)
    work = firings * len(system.jumps) * (_COST_OF_TIMED_RATES if is_timed else 1)
    if work > work_share * _MOST_COMPILED_WORK:
        return PeakSearch(found, is_complete=False)
    from sbml_bimol.engines.ssa import records_compiled

    return PeakSearch(_peaks_of_runs(records_compiled.record, system, span, end, int(firings)), is_complete=True)


def _peaks_of_runs(record: Recorder, system: System, span: float, end: float, firings: int) -> StochasticPeaks:
    """Make runs that share so many firings and go on to `end` at most. Their states are kept up to `span`."""
    # A formula of the species alone gets a record at every firing. Any other is read off at the times that are kept.
    recorded = [i for i, formula in enumerate(system.watched) if symbols(formula) and "time" not in operators(formula)]
    formulas = [system.watched[i] for i in recorded]
    firings_per_run = firings // _RUNS
    kept_times = span * np.union1d(_EVEN_TIMES, _EARLY_TIMES)
    times = np.append(kept_times, max(end, span * (1 + ROUNDING)))

    records = record(system, formulas, times, range(_RUNS), firings_per_run)
    affordable_runs = min(int(firings / (records.fired.mean() + 1)), _MOST_RUNS)
    if affordable_runs > 2 * _RUNS:
        records = _joined(records, record(system, formulas, times, range(_RUNS, affordable_runs), firings_per_run))

    visits = VisitedStates.along(system, kept_times, records.states[:, :-1])
    visits = visits.only(~np.isnan(visits.states).any(axis=1))
    peaks = np.array(
        [np.nan_to_num(visits.formulas(formula), posinf=0.0).max(initial=0.0) for formula in system.watched]
    )
    highest = np.nan_to_num(records.highest[~_has_run_away(records, system, firings_per_run)], posinf=0.0)
    # The second highest record counts. The very highest can be a fluke, for which every later run would pay.
    peaks[recorded] = np.sort(highest, axis=0)[-2] if len(highest) > 1 else 0.0
    return StochasticPeaks(peaks=peaks, visits=visits, covered_time=float(visits.weights.sum()) * len(records.fired))


def _joined(first: Records, second: Records) -> Records:
    """Return the records of two sets of runs as one."""
    names = [field.name for field in fields(Records)]
    return Records(**{name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names})


def _has_run_away(records: Records, system: System, firings_per_run: int) -> np.ndarray:
    """Tell for each run whether a count was still climbing when its firings were used up, so that it has no peak."""
    largest_rise = (records.final - system.initial)[:, : system.counts].max(axis=1)
    has_risen = largest_rise > _RUNAWAY_RISE * firings_per_run
    return np.asarray(has_risen & (records.last_record > _RUNAWAY_LATE * firings_per_run))
