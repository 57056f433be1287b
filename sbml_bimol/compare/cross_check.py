"""Repeating a comparison in Tellurium or COPASI, and asking whether the tool sees what our engines see."""

import time

import numpy as np

from sbml_bimol.compare.bounds import indistinguishable, marginals_of
from sbml_bimol.compare.deterministic import EVEN, DeterministicEngine, gaps
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import CrossCheck, Curves, Evidence
from sbml_bimol.engines.tools.runner import Request, run_tool
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.sbml.document import Model
from sbml_bimol.sbml.respell import respelled

_RUNS = 2000
_FEWEST_RUNS = 20


def cross_check(
    tool: str, reference: Reference, converted: Model, evidence: Evidence, ode: DeterministicEngine
) -> CrossCheck:
    reference.progress(f"cross-check in {tool}", 0.0)
    species = [name for name in reference.species if name in reference.model.network.free_species]
    try:
        if not species or not evidence.comparisons:
            raise UnsupportedError("there is no comparison to repeat")
        if evidence.method == "ode":
            return _deterministic(tool, reference, converted, species, evidence, ode)
        return _stochastic(tool, reference, converted, species)
    except UnsupportedError as error:
        return CrossCheck(tool, None, 0, None, error.cause)


def _deterministic(
    tool: str, reference: Reference, converted: Model, species: list[str], evidence: Evidence, ode: DeterministicEngine
) -> CrossCheck:
    _, scales, _ = ode.original
    curves = {c.species[0]: c.data for c in evidence.comparisons if isinstance(c.data, Curves)}
    texts = (respelled(model, falling=False).text for model in (reference.model, converted))
    requests = (
        Request(text, species, ode.times[-1], len(EVEN) - 1, 0, 0, reference.options["budget"]) for text in texts
    )
    before, after = (run_tool(tool, request)[0].T for request in requests)
    distance = deviation = 0.0
    for name, one, other in zip(species, before, after, strict=True):
        distance = max(distance, gaps(one, other, scales[name]).max())
        for theirs, ours in ((one, curves[name].original), (other, curves[name].converted)):
            deviation = max(deviation, gaps(ours[EVEN], theirs, scales[name]).max())
    detail = f"its ODE trajectories are within {deviation:.2g} of ours, as a share of each peak"
    return CrossCheck(tool, bool(deviation <= reference.options["tolerance"] / 2), 1, float(distance), detail)


def _stochastic(tool: str, reference: Reference, converted: Model, species: list[str]) -> CrossCheck:
    from sbml_bimol.compare.mixing import NotMixedError, mixing_time
    from sbml_bimol.engines.ssa.sampler import OutOfTimeError, Sampler

    options, seconds = reference.options, reference.options["budget"] / 3
    if reference.size[0] != 1:
        raise UnsupportedError("the tool reads the file's own amounts, so it cannot take --molecules or --volume")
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
            tables.append(theirs := run_tool(tool, request)[:, 1:].round(6))
            if len(theirs) < _FEWEST_RUNS:
                raise UnsupportedError(f"only {len(theirs)} runs fit the time; shorten --t-end or raise epsilon")
            sampler = Sampler(reference.system_of(model), species, options["jobs"])
            chunks = sampler.sample(
                times, range(4 * len(theirs)), reference.seed, deadline=time.monotonic() + 3 * seconds
            )
            agrees &= indistinguishable(
                np.concatenate([chunk.samples for chunk in chunks]), theirs, (1 - options["confidence"]) / 2
            )
    except NotMixedError as error:
        raise UnsupportedError(str(error)) from None
    except OutOfTimeError:
        raise UnsupportedError("our own runs did not fit the time") from None
    distance = max(one.distance(other) for one, other in zip(*map(marginals_of, tables), strict=True))
    detail = f"its samples of both models {'cannot be told from' if agrees else 'differ from'} those of our SSA"
    return CrossCheck(tool, agrees, min(map(len, tables)), distance, detail)
