"""Repeating a comparison in Tellurium or COPASI, and asking whether the tool sees what our engines see."""

import time

import numpy as np

from sbml_bimol.compare.methods.bounds import indistinguishable, marginals_of
from sbml_bimol.compare.methods.odes import gaps
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import CrossCheck, Evidence
from sbml_bimol.compare.times import ODE_POINTS, significant
from sbml_bimol.engines.tools.runner import START_UP_SECONDS, Request, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import respelled

_RUNS = 2000
_FEWEST_RUNS = 20


class _ConversionError(UnsupportedError):
    """The tool runs the original, but not the conversion."""


def time_for_a_tool(budget: float) -> float:
    """A cross-check has a budget of its own, and the tool must start up for each of the two models."""
    return budget + 2 * START_UP_SECONDS


def cross_check(tool: str, engines: MethodSelector, converted: Model, evidence: Evidence) -> CrossCheck:
    reference = engines.reference
    reference.progress(f"cross-check in {tool}", 0.0)
    species = [name for name in reference.species if name in reference.model.network.free_species]
    try:
        if not species or not evidence.comparisons:
            raise UnsupportedError("there is no comparison to repeat")
        # The tool reads the file's own amounts, so at another size only its ODEs can be compared.
        if evidence.method in ("cme", "ssa") and reference.system.size == 1:
            return _stochastic(tool, reference, converted, species)
        return _deterministic(tool, engines, converted, species)
    except UnsupportedError as error:
        return CrossCheck(tool, None, 0, None, error.cause, isinstance(error, _ConversionError | OutOfTimeError))


def _run(tool: str, request: Request, is_conversion: bool) -> np.ndarray:
    try:
        runs = run_tool(tool, request)
        if len(runs) < min(request.runs, _FEWEST_RUNS):
            raise OutOfTimeError(f"only {len(runs)} runs fit the time; shorten --t-end")
    except UnsupportedError as error:
        if is_conversion:
            raise _ConversionError(f"it runs the original, but not the conversion ({error.cause})") from None
        raise
    return runs


def _deterministic(tool: str, engines: MethodSelector, converted: Model, species: list[str]) -> CrossCheck:
    options, original = engines.reference.options, engines.ode.original()
    ours, end = (original.trajectory, engines.ode.converted(converted)[0]), original.trajectory.times[-1]
    tables = []
    for side, trajectory in enumerate(ours):
        request = Request(trajectory.model.text, species, float(end), ODE_POINTS - 1, 0, 0, options["budget"])
        tables.append(_run(tool, request, bool(side))[0].T)
    _, even, shared = np.intersect1d(
        original.trajectory.times, significant(np.linspace(0, end, ODE_POINTS), 12), return_indices=True
    )
    distance = deviation = 0.0
    for name, one, other in zip(species, *tables, strict=True):
        distance = max(distance, gaps(one, other, scale := original.scales[name]).max())
        for theirs, trajectory in zip((one, other), ours, strict=True):
            deviation = max(deviation, gaps(trajectory.amounts[name][even], theirs[shared], scale).max())
    detail = f"its ODE trajectories are within {deviation:.2g} of ours, as a share of each peak"
    agrees = bool(deviation <= options["tolerance"] / 2)
    return CrossCheck(tool, agrees, 1, float(distance), detail, not agrees)


def _stochastic(tool: str, reference: Reference, converted: Model, species: list[str]) -> CrossCheck:
    from sbml_bimol.compare.methods.sampling.mixing import NotMixedError, mixing_time
    from sbml_bimol.engines.ssa.sampler import Sampler

    options, seconds = reference.options, reference.options["budget"] / 3
    t_end, points = reference.t_end, reference.points
    tables, agrees = [], True
    try:
        if t_end is None:
            deadline = time.monotonic() + seconds
            t_end, points = mixing_time(reference.system, options["jobs"], reference.seed, deadline, lambda _: None), 1
        times = np.linspace(0, t_end, points + 1)[1:]
        for side, model in enumerate((reference.model, converted)):
            text = (
                model.text if options["literal"] else respelled(model, tool == "tellurium", split_reversible=True).text
            )
            request = Request(
                text, species, t_end, points, options["runs"] or _RUNS, (reference.seed + side) % 2**63, seconds
            )
            tables.append(theirs := _run(tool, request, bool(side))[:, 1:].round(6))
            sampler = Sampler(reference.system_of(model), species, options["jobs"])
            chunks = sampler.sample(
                times, range(4 * len(theirs)), reference.seed, deadline=time.monotonic() + 3 * seconds
            )
            agrees &= indistinguishable(
                np.concatenate([chunk.samples for chunk in chunks]), theirs, (1 - options["confidence"]) / 2
            )
    except NotMixedError as error:
        raise OutOfTimeError(str(error)) from None
    distance = max(one.distance(other) for one, other in zip(*map(marginals_of, tables), strict=True))
    detail = f"its samples of both models {'cannot be told from' if agrees else 'differ from'} those of our SSA"
    return CrossCheck(tool, agrees, min(map(len, tables)), distance, detail, not agrees)
