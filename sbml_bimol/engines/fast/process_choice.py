"""Choosing whether the SSA runs a model's full process, or the slow-scale one that leaves its fast species out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.fast.slow_scale import slow_scale_system
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.ssa.visiting import sample_visited_states
from sbml_bimol.engines.system import System
from sbml_bimol.errors import unless_refused, warn_unapplied
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose


@dataclass(frozen=True)
class Process:
    """The jump process that the SSA will run, with any note on what became of the fast species.

    Attributes:
        system: The system to simulate.
        error_bound: The bound on what the slow-scale process leaves out, or None for the full process.
        diagnostics: The note that the fast species were taken out, or on why they could not be.
    """

    system: System
    error_bound: SlowScaleErrorBound | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


def full_process_with_note(fast: FastSpecies, mode: str, cause: str) -> Process:
    """Return the full process, with a note on why its fast species were kept.

    `mode` is the option `fast_species`. If that asked to eliminate them, the user is warned as well.
    """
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
    """Return the full or the slow-scale process, as `mode`, the option `fast_species`, asks.

    A few slow-scale runs, looked at over `times`, show how much they change the marginals of the `species`. Under
    `auto`, the slow-scale process is taken only if the saving is worth that change, given the `tolerance`. If the
    elimination is refused, the full process is returned with a note. `deadline` is a `time.monotonic()` value.
    """
    if mode == "keep" or (mode != "eliminate" and not fast.variables):
        return Process(fast.system)
    # A model that the SSA cannot run at all is an error, and no cause to keep its fast species.
    fast.system.require_exact()
    with unless_refused() as causes:
        slow = slow_scale_system(fast)
        error_bound = SlowScaleErrorBound(fast, sample_visited_states(slow, times, jobs, deadline))
        distance = error_bound.path_error + error_bound.expected_marginal_error(species)
        if mode == "auto" and not error_bound.is_worth_error(distance, tolerance):
            return Process(fast.system)
        return Process(system=slow, error_bound=error_bound, diagnostics=[elimination_note(distance)])
    return full_process_with_note(fast, mode, causes[0])
