"""Whether the SSA runs the full process or the slow-scale one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.fast.slow_scale import slow_scale
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.ssa.visiting import visit
from sbml_bimol.engines.system import System
from sbml_bimol.errors import unless_refused, warn_unapplied
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose


@dataclass(frozen=True)
class Process:
    """The jump process that the SSA will run, with any note on what became of the fast species."""

    system: System
    neglect: SlowScaleErrorBound | None = None  # Only for the slow-scale process.
    diagnostics: list[Diagnostic] = field(default_factory=list)


def kept(fast: FastSpecies, mode: str, cause: str) -> Process:
    """Return the full process, with a note on why its fast species were kept. `mode` is the option `fast_species`."""
    message = f"The fast species were kept, as {cause}."
    if mode == "eliminate":
        warn_unapplied(message, "--fast-species")
    return Process(fast.system, diagnostics=[diagnose(Code.FAST_SPECIES_KEPT, message)])


def elimination_note(distance: float) -> Diagnostic:
    """Return the note that the fast species were taken out, which changes an l1 distance by at most `distance`."""
    message = (
        "The fast species were taken out (slow-scale runs). The time in complexes that this leaves out "
        f"changes an l1 distance by at most about {distance:.2g}."
    )
    return diagnose(Code.FAST_SPECIES_ELIMINATED, message)


def process_to_sample(
    fast: FastSpecies,
    mode: str,
    times: np.ndarray,
    species: Sequence[str],
    tolerance: float,
    jobs: int | None,
    deadline: float,
) -> Process:
    """`mode` is the option `fast_species`. A few slow-scale runs, looked at over `times`, show what they leave out."""
    if mode == "keep" or not (fast.variables or mode == "eliminate"):
        return Process(fast.system)
    fast.system.exact()
    with unless_refused() as causes:
        slow = slow_scale(fast)
        neglect = SlowScaleErrorBound(fast, visit(slow, times, jobs, deadline))
        distance = neglect.path_error + neglect.expected(species)
        if mode == "auto" and not neglect.is_small(distance, tolerance):
            return Process(fast.system)
        return Process(slow, neglect, diagnostics=[elimination_note(distance)])
    return kept(fast, mode, causes[0])
