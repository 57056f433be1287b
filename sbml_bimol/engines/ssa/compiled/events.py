"""SBML events in one lane. A triggered event waits in a slot of the lane's queue until it is due."""

import math

import numpy as np

from sbml_bimol.engines.ssa.compiled.jit import compiled
from sbml_bimol.engines.ssa.compiled.random_numbers import uniform
from sbml_bimol.engines.ssa.compiled.stack_machine import as_number, evaluate
from sbml_bimol.engines.ssa.compiled.workspace import BAD_ASSIGNMENT, CULPRIT, DONE, TOO_MANY_EVENTS, Workspace
from sbml_bimol.engines.ssa.tables import TIME_ROW, Events, Programs
from sbml_bimol.numerics import ROUNDING

# After this many events at one time, they are taken to trigger each other without end. It is a rule of thumb.
_LONGEST_CASCADE = 10_000


@compiled
def _evaluate_assignments(programs: Programs, events: Events, work: Workspace, lane: int, slot: int) -> None:
    """Work out, at the present state, the values that a queued event will assign, and keep them in its slot."""
    event, assignments = work.queued_event[lane, slot], events.assignments
    begin = assignments.starts[event]
    for at in range(begin, assignments.starts[event + 1]):
        value = evaluate(programs, assignments.numbers[at], work.state, lane, work.stack)
        work.assigned_values[lane, slot, at - begin] = value


@compiled
def _remove_from_queue(work: Workspace, lane: int, slot: int) -> None:
    """Remove the event in a slot, and move those behind it up."""
    work.queue_length[lane] -= 1
    for place in range(slot, work.queue_length[lane]):
        work.queued_event[lane, place] = work.queued_event[lane, place + 1]
        work.due_time[lane, place] = work.due_time[lane, place + 1]
        for at in range(work.assigned_values.shape[2]):
            work.assigned_values[lane, place, at] = work.assigned_values[lane, place + 1, at]


@compiled
def _update_queue(programs: Programs, events: Events, work: Workspace, lane: int) -> bool:
    """Queue the events whose trigger has turned true, and return False if there is no room for one.

    An event that is not persistent leaves the queue when its trigger turns false.
    """
    state = work.state
    for event in range(len(events.triggers)):
        is_true = evaluate(programs, events.triggers[event], state, lane, work.stack) != 0
        if is_true and state[events.first_row + event, lane] == 0:
            slot = work.queue_length[lane]
            if slot == work.queued_event.shape[1]:
                return False
            work.queue_length[lane] += 1
            work.queued_event[lane, slot] = event
            work.due_time[lane, slot] = state[TIME_ROW, lane]
            if events.delays[event] >= 0:
                work.due_time[lane, slot] += evaluate(programs, events.delays[event], state, lane, work.stack)
            _evaluate_assignments(programs, events, work, lane, slot)
        elif not is_true and not events.persistent[event]:
            for slot in range(work.queue_length[lane] - 1, -1, -1):
                if work.queued_event[lane, slot] == event:
                    _remove_from_queue(work, lane, slot)
        state[events.first_row + event, lane] = as_number(is_true)
    return True


@compiled
def _next_due_slot(programs: Programs, events: Events, work: Workspace, lane: int) -> int:
    """Return the slot of the due event with the highest priority, or -1. SBML breaks ties in priority at random."""
    chosen = -1
    highest = -math.inf
    ties = 1
    for slot in range(work.queue_length[lane]):
        if work.due_time[lane, slot] <= work.state[TIME_ROW, lane]:
            program = events.priorities[work.queued_event[lane, slot]]
            priority = evaluate(programs, program, work.state, lane, work.stack) if program >= 0 else -math.inf
            if chosen < 0 or priority > highest:
                chosen = slot
                highest = priority
                ties = 1
            elif program >= 0 and priority == highest:
                ties += 1
                if uniform(work.random, lane) * ties < 1:  # That leaves each of the tied events equally likely.
                    chosen = slot
    return chosen


@compiled
def _assign(events: Events, work: Workspace, lane: int, slot: int) -> bool:
    """Write a queued event's values into the state. Return False if a count would be negative or not whole.

    With `events.rounds_counts`, counts are rounded instead of having to be whole. On False, earlier assignments stay.
    """
    event, assignments = work.queued_event[lane, slot], events.assignments
    begin = assignments.starts[event]
    for at in range(begin, assignments.starts[event + 1]):
        row, value = assignments.rows[at], work.assigned_values[lane, slot, at - begin]
        if row < events.end_of_counts:
            count = np.rint(value)
            is_whole = abs(count - value) <= ROUNDING * max(1.0, count)
            if not (count >= 0 and (is_whole or events.rounds_counts)):
                return False
            value = count
        work.state[row, lane] = value
    return True


@compiled
def run_due_events(programs: Programs, events: Events, work: Workspace, lane: int) -> int:
    """Run the events that are due in a lane, and those that they set off. Return DONE, or the fault that arose."""
    for _ in range(_LONGEST_CASCADE):
        if not _update_queue(programs, events, work, lane):
            break
        slot = _next_due_slot(programs, events, work, lane)
        if slot < 0:
            return DONE
        event = work.queued_event[lane, slot]
        if not events.values_from_trigger_time[event]:
            _evaluate_assignments(programs, events, work, lane, slot)
        if not _assign(events, work, lane, slot):
            work.progress[CULPRIT] = event
            return BAD_ASSIGNMENT
        _remove_from_queue(work, lane, slot)
    return TOO_MANY_EVENTS
