"""The driver, which makes the runs of a job with either kernel.

A kernel advances each lane until its stop time or until a trigger changes. The driver then runs events, records the
state, and gives the lane its next stop or its next run. Stopping is exact, as waiting times have no memory. Each
stretch between two stops has its own seed, so a run does not depend on its lane or its thread.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sbml_bimol.engines.ssa.compiled import graph_kernel
from sbml_bimol.engines.ssa.compiled.events import run_due_events
from sbml_bimol.engines.ssa.compiled.jit import compiled, inlined
from sbml_bimol.engines.ssa.compiled.random_numbers import seed_next_stretch
from sbml_bimol.engines.ssa.compiled.stack_machine import evaluate
from sbml_bimol.engines.ssa.compiled.workspace import (
    BAD_PROPENSITY,
    BETWEEN_RUNS,
    CULPRIT,
    DONE,
    FIRINGS,
    PAUSED,
    RETIRED,
    RUNS_FINISHED,
    RUNS_STARTED,
    Job,
    Workspace,
)
from sbml_bimol.engines.ssa.tables import (
    FIRED_ROW,
    FIRST_VARIABLE,
    HEALTH_ROW,
    LOG_WEIGHT_ROW,
    RATIO_ROW,
    STOP_ROW,
    TIME_ROW,
    Programs,
    Tables,
)

# This takes the place of a lane kernel's address to choose the dependency-graph kernel.
GRAPH_KERNEL = 0


@intrinsic
def _call_lane_kernel(_context: Any, address: Any, state: Any, random: Any, constants: Any) -> Any:
    """Call a lane kernel by its address, so that the driver is compiled once for all networks."""

    def generate(_: Any, builder: Any, _signature: Any, args: Any) -> None:
        kernel_type = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
        builder.call(builder.inttoptr(args[0], kernel_type.as_pointer()), args[1:])

    return types.void(types.intp, types.uintp, types.uintp, types.uintp), generate


@compiled
def _start_run(work: Workspace, job: Job, lane: int) -> bool:
    """Start the job's next run in a lane. If none is left, retire the lane and return False."""
    if work.progress[RUNS_STARTED] == job.samples.shape[0]:
        work.run[lane] = RETIRED
        return False
    work.run[lane] = work.progress[RUNS_STARTED]
    work.progress[RUNS_STARTED] += 1
    work.next_sample[lane] = work.stretch[lane] = work.queue_length[lane] = 0
    work.state[TIME_ROW, lane] = work.state[FIRED_ROW, lane] = work.state[LOG_WEIGHT_ROW, lane] = 0.0
    work.state[RATIO_ROW, lane] = 1.0
    start = (job.first_run + work.run[lane]) % job.starts.shape[0]
    for column in range(job.starts.shape[1]):
        work.state[FIRST_VARIABLE + column, lane] = job.starts[start, column]
    return True


@inlined
def _record_samples(programs: Programs, observed: np.ndarray, work: Workspace, job: Job, lane: int) -> None:
    """Record the values of the `observed` programs for each sample time that a lane has reached."""
    while work.next_sample[lane] < len(job.times) and job.times[work.next_sample[lane]] <= work.state[TIME_ROW, lane]:
        for column in range(len(observed)):
            value = evaluate(programs, observed[column], work.state, lane, work.stack)
            job.samples[work.run[lane], work.next_sample[lane], column] = value
        work.next_sample[lane] += 1


@inlined
def _next_stop(programs: Programs, switch_times: np.ndarray, work: Workspace, job: Job, lane: int) -> float:
    """Return the first time at which a lane is sampled, a formula steps with the clock, or a queued event is due."""
    stop = job.times[work.next_sample[lane]]
    for program in switch_times:
        switch_time = evaluate(programs, program, work.state, lane, work.stack)
        if work.state[TIME_ROW, lane] < switch_time < stop:
            stop = switch_time
    for slot in range(work.queue_length[lane]):
        stop = min(stop, work.due_time[lane, slot])
    return stop


@compiled
def _serve_stopped_lane(tables: Tables, work: Workspace, job: Job, lane: int) -> int:
    """Run a lane's events, record its samples, and give it a new stop or a new run. Return DONE or a fault."""
    state = work.state
    while work.run[lane] >= 0 or _start_run(work, job, lane):
        seed_next_stretch(work, job, lane)
        outcome = run_due_events(tables.programs, tables.events, work, lane)
        if outcome != DONE:
            return outcome
        _record_samples(tables.programs, tables.observed, work, job, lane)
        if work.next_sample[lane] < len(job.times):
            state[STOP_ROW, lane] = _next_stop(tables.programs, tables.events.switch_times, work, job, lane)
            break
        work.run[lane] = BETWEEN_RUNS
        state[STOP_ROW, lane] = state[TIME_ROW, lane]
        work.progress[RUNS_FINISHED] += 1
        work.progress[FIRINGS] += int(state[FIRED_ROW, lane])
    return DONE


@compiled
def drive(tables: Tables, work: Workspace, job: Job, kernel: int, single_lane: bool, rounds: int) -> int:
    """Work on a job for some rounds, and return DONE, PAUSED or a fault. Pausing lets Python cancel the job.

    A round serves the stopped lanes and calls the kernel. `kernel` is the address of a lane kernel, or `GRAPH_KERNEL`.
    With `single_lane`, it is a lane kernel that has to be called for each lane that still has a run.
    """
    state = work.state
    weighted = len(tables.contrasts.timed) > 0
    constants = tables.jumps.constants.ctypes.data
    for _ in range(rounds):
        for lane in range(state.shape[1]):
            if state[HEALTH_ROW, lane] != 0:
                work.progress[CULPRIT] = lane
                return BAD_PROPENSITY
            if weighted:
                graph_kernel.keep_ratio_in_range(state, lane)
            if state[TIME_ROW, lane] >= state[STOP_ROW, lane] and work.run[lane] != RETIRED:
                outcome = _serve_stopped_lane(tables, work, job, lane)
                if outcome != DONE:
                    return outcome
        if work.progress[RUNS_FINISHED] == job.samples.shape[0]:
            return DONE
        if single_lane:
            for lane in range(state.shape[1]):
                if work.run[lane] >= 0:
                    _call_lane_kernel(kernel, state[0, lane:].ctypes.data, work.random[0, lane:].ctypes.data, constants)
        elif kernel == GRAPH_KERNEL:
            graph_kernel.advance(tables, work)
        else:
            _call_lane_kernel(kernel, state.ctypes.data, work.random.ctypes.data, constants)
    return PAUSED
