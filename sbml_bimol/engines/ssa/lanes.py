"""The lane kernel: code for one network that steps many trajectories at once, each in a SIMD lane.

Its body is a numba intrinsic that emits vector instructions. That compiles far faster than the same code as Python
source, and does not depend on the optimiser choosing to vectorise.
"""

from dataclasses import replace
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sbml_bimol.engines.ssa.lane_step import StepEmitter
from sbml_bimol.engines.ssa.tables import LANE_STEPS
from sbml_bimol.engines.ssa.vectors import SUPPORTED_OPERATORS, WORD, Addresses, Layout
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import ONE, Number, operators

# Every lane computes every propensity at every step. Beyond so many jumps the dependency graph is faster.
_MOST_JUMPS = 1000

# This rule of thumb limits the size of the code, and so the time that it takes to compile.
_MOST_FORMULA_NODES = 20_000

# Among few jumps it is quicker to test every jump in all lanes at once than to let each lane search for its own.
# Both ways give the same runs. These limits are where their speeds cross, with AVX-512's mask registers and without.
_MOST_JUMPS_TESTED_WITH_AVX512, _MOST_JUMPS_TESTED = 24, 12

# Small networks get more lanes or more vectors than those that are searched, to hide the latency of a step.
# Without mask registers their vectors are narrow, because a vector of several registers is slow to choose from.
_SEARCH_LAYOUT = Layout(width=8, vectors=2, searches=True)
_AVX512_LAYOUT = Layout(width=16, vectors=2, searches=False)
_NARROW_LAYOUT = Layout(width=4, vectors=4, searches=False)


def fits(system: System) -> bool:
    """Return whether a lane kernel suits a system.

    It must be within the limits on jumps and formula nodes, have no timed rate, and use only `SUPPORTED_OPERATORS`.
    """
    formulas = system.stepping_formulas()
    return (
        len(system.jumps) <= _MOST_JUMPS
        and sum(formula.size for formula in formulas) <= _MOST_FORMULA_NODES
        and not any(jump.timed for jump in system.jumps)
        and all(operators(formula) <= SUPPORTED_OPERATORS for formula in formulas)
    )


@cache
def _has_avx512() -> bool:
    """Return whether this processor is known to have AVX-512."""
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on every processor.
        return False


def layout(system: System) -> Layout:
    """Return the layout of lanes that suits a system on this processor."""
    if _has_avx512():
        return _AVX512_LAYOUT if len(system.jumps) <= _MOST_JUMPS_TESTED_WITH_AVX512 else _SEARCH_LAYOUT
    return _NARROW_LAYOUT if len(system.jumps) <= _MOST_JUMPS_TESTED else _SEARCH_LAYOUT


def fingerprint(system: System) -> str:
    """Return a text of all that a system's kernel depends on.

    Constant rates are left out. They are read from memory, so one kernel serves every ε.
    """
    jumps = [
        replace(jump, reaction="", rate=ONE if isinstance(jump.rate, Number) else jump.rate) for jump in system.jumps
    ]
    triggers = [event.trigger for event in system.events]
    return repr((system.variables, system.counts, jumps, triggers, system.shared, system.contrasts, layout(system)))


def kernel_body(system: System, *, single_lane: bool) -> Any:
    """Return the intrinsic that takes `LANE_STEPS` steps in every lane, given the three `Addresses`.

    With `single_lane` it steps only the lane that its addresses point at, and makes the very same run there.
    """
    block = layout(system)
    width = 1 if single_lane else block.width
    vectors = 1 if single_lane else block.vectors

    @intrinsic
    def body(_context: Any, state: Any, random: Any, constants: Any) -> Any:
        def generate(_: Any, builder: Any, _signature: Any, args: Any) -> None:
            addresses = Addresses(state=args[0], random=args[1], constants=args[2])
            # There are three short loops, as the processor overlaps their passes better than those of one long one.
            for emit_stage in (StepEmitter.draw, StepEmitter.take_logarithm, StepEmitter.react):
                with cgutils.for_range(builder, WORD(LANE_STEPS)) as step:  # noqa: SIM117
                    with cgutils.for_range(builder, WORD(vectors)) as vector:
                        first_lane = builder.mul(vector.index, WORD(width))
                        emit_stage(StepEmitter(builder, system, addresses, block, width, first_lane, step.index))

        return types.void(types.uintp, types.uintp, types.uintp), generate

    return body
