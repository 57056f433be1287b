"""Cross-checks, which run both models in Tellurium or COPASI, and test whether the tool sees what our engines see."""

import time

import numpy as np

from sbml_bimol.compare.evidence import EXACT_METHODS, Evidence
from sbml_bimol.compare.methods.bounds import are_indistinguishable, marginals_of
from sbml_bimol.compare.methods.odes import relative_gaps
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import CrossCheck
from sbml_bimol.compare.times import ODE_POINTS, TIME_DIGITS, round_to_digits
from sbml_bimol.engines.ode.trajectory import Trajectory
from sbml_bimol.engines.tools.runner import START_UP_SECONDS, ToolRequest, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import respell_model

# A tool is asked for the first number of runs unless the option `runs` gives another. If the time allows fewer than the
# second, there is no cross-check. Both are rules of thumb, which trade the power of the test against the tools' speed.
_DEFAULT_RUNS = 2000
_FEWEST_RUNS = 20

# Our SSA makes this many runs for each of the tool's. It is a rule of thumb: ours are cheap, so most of the sampling
# noise is left to the tool's.
_OWN_RUNS_PER_TOOL_RUN = 4

# The budget of a stochastic cross-check has so many equal parts: for the mixing time, and for the tool's runs of each
# model.
_BUDGET_PARTS = 3

# A tool's counts are rounded to so many decimals, as they may have been computed from concentrations. It is a rule of
# thumb, which removes rounding errors but leaves a count that is really broken.
_COUNT_DECIMALS = 6

# A tool's ODE solution of each model may be off by this share of the tolerance, so the two together stay within it.
_ODE_SHARE_OF_TOLERANCE = 0.5

_SEED_LIMIT = 2**63  # A seed must fit a signed integer of 64 bits.


class _ConversionNotRunError(UnsupportedError):
    """The tool runs the original, but not the conversion."""


def time_for_a_tool(budget: float) -> float:
    """Return the seconds that a cross-check may take: a budget of its own, and the tool's start for each model."""
    return budget + 2 * START_UP_SECONDS


def cross_check(
    tool: str, selector: MethodSelector, converted: Model, evidence: Evidence, made_with: ConvertOptions | None
) -> CrossCheck:
    """Run both models in a tool, and return a `CrossCheck` that says whether it agrees with our own engines.

    Stochastic runs are compared only after the master equation or the SSA at a size of 1, and otherwise ODEs. If the
    tool cannot run the models, `agrees` is None and nothing is raised. Such a check still `prevents_pass` if only the
    conversion fails to run, or if the time runs out. Smoldyn cannot run an original, and so has a check of its own,
    which takes its settings from the options that the conversion was `made_with`, if they are known.
    """
    reference = selector.reference
    reference.progress(f"cross-check in {tool}", 0.0)
    if tool == "smoldyn":
        from sbml_bimol.compare.methods.in_particles import check_in_smoldyn

        return check_in_smoldyn(reference, converted, made_with)
    species = [name for name in reference.species if name in reference.reacting_ids]
    try:
        if not species or not evidence.comparisons:
            raise UnsupportedError("there is no comparison to repeat")
        # The tool reads the file's own amounts, so at another size only its ODEs can be compared.
        if evidence.method in EXACT_METHODS and reference.system.size == 1:
            return _check_samples(tool, reference, converted, species)
        return _check_odes(tool, selector, converted, species)
    except UnsupportedError as error:
        prevents_pass = isinstance(error, _ConversionNotRunError | OutOfTimeError)
        return CrossCheck(
            tool=tool, agrees=None, runs=0, distance=None, detail=error.cause, prevents_pass=prevents_pass
        )


def _run_in_tool(tool: str, request: ToolRequest, *, is_conversion: bool) -> np.ndarray:
    """Return the tool's amounts by run, time and species. The original must have been run before the conversion.

    Too few runs raise `OutOfTimeError`. For the conversion, every `UnsupportedError` becomes a
    `_ConversionNotRunError`.
    """
    try:
        runs = run_tool(tool, request)
        if len(runs) < min(request.runs, _FEWEST_RUNS):
            raise OutOfTimeError(f"only {len(runs)} runs fit the time; shorten --t-end")
    except UnsupportedError as error:
        if is_conversion:
            raise _ConversionNotRunError(f"it runs the original, but not the conversion ({error.cause})") from None
        raise
    return runs


def _check_odes(tool: str, selector: MethodSelector, converted: Model, species: list[str]) -> CrossCheck:
    """Compare the tool's ODE solution of each model with ours, at the even times that both have."""
    options = selector.reference.options
    solution = selector.ode.original_solution()
    own_original = solution.trajectory
    own_converted = selector.ode.converted_solution(converted).at_same_times
    end = float(own_original.times[-1])

    def solve_in_tool(own: Trajectory, *, is_conversion: bool) -> dict[str, np.ndarray]:
        """Return the tool's series of each species, for the model that `own` is a solution of."""
        request = ToolRequest(
            model_text=own.model.text,
            species=species,
            t_end=end,
            points=ODE_POINTS - 1,
            runs=0,
            seed=0,
            seconds=options["budget"],
        )
        table = _run_in_tool(tool, request, is_conversion=is_conversion)[0]
        return dict(zip(species, table.T, strict=True))

    tool_original = solve_in_tool(own_original, is_conversion=False)
    tool_converted = solve_in_tool(own_converted, is_conversion=True)
    tool_times = round_to_digits(np.linspace(0, end, ODE_POINTS), TIME_DIGITS)
    _, own_rows, tool_rows = np.intersect1d(own_original.times, tool_times, return_indices=True)
    distance = 0.0  # The largest gap between the two models, in the tool.
    deviation = 0.0  # The largest gap between the tool and our solver, on the same model.
    for name in species:
        scale = solution.scales[name]
        distance = max(distance, relative_gaps(tool_original[name], tool_converted[name], scale).max())
        for own, in_tool in ((own_original, tool_original), (own_converted, tool_converted)):
            gaps = relative_gaps(own.amounts[name][own_rows], in_tool[name][tool_rows], scale)
            deviation = max(deviation, gaps.max())
    agrees = bool(deviation <= options["tolerance"] * _ODE_SHARE_OF_TOLERANCE)
    detail = f"its ODE trajectories are within {deviation:.2g} of ours, as a share of each peak"
    return CrossCheck(
        tool=tool, agrees=agrees, runs=1, distance=float(distance), detail=detail, prevents_pass=not agrees
    )


def _check_samples(tool: str, reference: Reference, converted: Model, species: list[str]) -> CrossCheck:
    """Test the tool's stochastic runs of each model against those of our SSA."""
    options = reference.options
    seconds = options["budget"] / _BUDGET_PARTS
    if reference.t_end is None:
        t_end = _time_to_mix(reference, seconds)
        points = 1
    else:
        t_end = reference.t_end
        points = reference.points
    times = np.linspace(0, t_end, points + 1)[1:]
    samples = []
    agrees = True
    for position, model in enumerate((reference.model, converted)):
        request = ToolRequest(
            model_text=model.text if options["literal"] else _spelled_for(tool, model),
            species=species,
            t_end=t_end,
            points=points,
            runs=options["runs"] or _DEFAULT_RUNS,
            seed=(reference.seed + position) % _SEED_LIMIT,
            seconds=seconds,
        )
        runs = _run_in_tool(tool, request, is_conversion=position == 1)
        samples.append(runs[:, 1:].round(_COUNT_DECIMALS))  # The row for time zero is left out.
        agrees &= _matches_own_runs(reference, model, species, times, samples[-1])
    original_samples, converted_samples = samples
    marginal_pairs = zip(marginals_of(original_samples), marginals_of(converted_samples), strict=True)
    return CrossCheck(
        tool=tool,
        agrees=agrees,
        runs=min(len(original_samples), len(converted_samples)),
        distance=max(of_original.distance(of_converted) for of_original, of_converted in marginal_pairs),
        detail=f"its samples of both models {'cannot be told from' if agrees else 'differ from'} those of our SSA",
        prevents_pass=not agrees,
    )


def _spelled_for(tool: str, model: Model) -> str:
    """Return the model's SBML, spelled so that the tool's SSA has the same propensities as ours.

    Tellurium reads a law as it is written, and so needs falling factorials. COPASI makes them from powers by itself.
    """
    return respell_model(model, falling=tool == "tellurium", split_reversible=True).text


def _time_to_mix(reference: Reference, seconds: float) -> float:
    """Return a time at which runs of the original are stationary. Raise an `OutOfTimeError` if none is found."""
    from sbml_bimol.compare.methods.sampling.mixing import NotMixedError, find_mixing_time

    deadline = time.monotonic() + seconds
    try:
        return find_mixing_time(reference.system, reference.options["jobs"], reference.seed, deadline, lambda _: None)
    except NotMixedError as error:
        raise OutOfTimeError(str(error)) from None


def _matches_own_runs(
    reference: Reference, model: Model, species: list[str], times: np.ndarray, tool_samples: np.ndarray
) -> bool:
    """Return whether a tool's samples of a model, by run, time and species, cannot be told from those of our SSA.

    Our runs get a whole budget of their own, and raise `OutOfTimeError` beyond it.
    """
    from sbml_bimol.engines.ssa.sampler import Sampler

    options = reference.options
    sampler = Sampler(reference.system_of(model), species, options["jobs"])
    runs = range(_OWN_RUNS_PER_TOOL_RUN * len(tool_samples))
    chunks = sampler.sample(times, runs, reference.seed, deadline=time.monotonic() + options["budget"])
    own_samples = np.concatenate([chunk.samples for chunk in chunks])
    risk = (1 - options["confidence"]) / 2  # The two models share the risk of a false alarm.
    return are_indistinguishable(own_samples, tool_samples, risk)
