"""The cross-check in Smoldyn, which compares its runs of the converted model with our exact runs of the original."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import NormalDist

import numpy as np

from sbml_bimol.compare.particle_setup import ParticleSetup, set_up_particles
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import CrossCheck
from sbml_bimol.cores import available_cores
from sbml_bimol.engines.particles.configuration import Captions, configuration_text
from sbml_bimol.engines.particles.settings import COMPARED_ROWS, RECORDED_TIMES
from sbml_bimol.engines.solver_time import solver_budget
from sbml_bimol.engines.ssa.moments import STATISTICS, Moments, MomentTally, moment_gaps
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.tools.runner import SMOLDYN_COUNTS_FILE, ToolRequest, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.options.catalogue import ConvertOptions, for_validation
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_percent

# Smoldyn is asked for the first number of runs, unless the option `runs` gives another. Its deviations are then known
# to about 2%. With fewer than the second they are not even known to 10%, and the check confirms nothing.
_DEFAULT_RUNS = 1000
_FEWEST_RUNS = 50
# Our SSA makes this many runs for each of Smoldyn's, so that most of the sampling error is Smoldyn's own.
_OWN_RUNS_PER_TOOL_RUN = 10

_SEED_LIMIT = 2**63  # A seed must fit a signed integer of 64 bits.


def check_in_smoldyn(reference: Reference, converted: Model, made_with: ConvertOptions | None) -> CrossCheck:
    """Return whether Smoldyn gives the original's means and deviations, within the tolerance and its sampling error.

    If the conversion was `made_with` options for Smoldyn, those set the run up, so that it is the run of the
    configuration that the user gets. A conversion that Smoldyn cannot run, or not often enough within the budget,
    prevents a pass.
    """
    as_converted = reference
    if made_with and is_for_particles(made_with):
        as_converted = reference.with_options(for_validation(made_with))
    try:
        setup = set_up_particles(as_converted, converted)
        species = [name for name in reference.species if name in setup.network.species]
        if not species:
            raise UnsupportedError("none of the compared species reacts")
        found = _moments_in_smoldyn(reference, setup, species)
        expected = _own_moments(reference, converted, setup, species, _OWN_RUNS_PER_TOOL_RUN * found.runs)
    except UnsupportedError as error:
        return CrossCheck(tool="smoldyn", agrees=None, runs=0, distance=None, detail=error.cause, prevents_pass=True)

    gaps, errors = moment_gaps(expected, found)
    # Any one of the gaps could raise a false alarm, so they share the risk.
    margins = -NormalDist().inv_cdf((1 - reference.options["confidence"]) / gaps.size) * errors
    agrees = are_within_tolerance(gaps, margins, reference.options["tolerance"], setup.settings.bias)
    detail = _describe_gaps(gaps, margins, expected.times, species, agrees=agrees)
    baseline = "the inferred reactions" if reference.reacting_rules else "the original"
    runs = f"{found.runs:,} runs of {setup.settings.steps:,} time steps were compared with our SSA of {baseline}"
    return CrossCheck(
        tool="smoldyn",
        agrees=agrees,
        runs=found.runs,
        distance=float(gaps.max()),
        detail=f"{runs}. {detail}",
        prevents_pass=not agrees,
    )


def are_within_tolerance(gaps: np.ndarray, margins: np.ndarray, tolerance: float, expected_bias: float) -> bool:
    """Return whether all gaps are within the tolerance, up to the `margins` of their sampling error.

    Where the bias is expected to miss the tolerance, a gap gets no benefit of the doubt once it is clearly not zero.
    """
    limits = np.maximum(tolerance, margins) if expected_bias > tolerance else tolerance + margins
    return bool((gaps <= limits).all())


def _describe_gaps(
    gaps: np.ndarray, margins: np.ndarray, times: np.ndarray, species: list[str], *, agrees: bool
) -> str:
    """Name the worst gap in a mean and in a deviation. If Smoldyn agrees, also say which errors the runs rule out."""
    ranks = gaps if agrees else gaps - margins
    parts = []
    for index, statistic in enumerate(STATISTICS):
        row, column = np.unravel_index(ranks[index].argmax(), ranks[index].shape)
        gap, margin = (format_percent(shares[index, row, column]) for shares in (gaps, margins))
        parts.append(f"{gap} ± {margin} in a {statistic} ({species[column]} at t = {times[row]:.3g})")
    text = f"The worst gaps are {' and '.join(parts)}"
    if not agrees:
        return text
    of_means, of_deviations = map(format_percent, (gaps + margins).max(axis=(1, 2)))
    return f"{text}. That rules out errors above {of_means} in a mean and {of_deviations} in a deviation"


def _moments_in_smoldyn(reference: Reference, setup: ParticleSetup, species: list[str]) -> Moments:
    """Run Smoldyn in one process for each core, for up to the budget. Too few runs raise an `OutOfTimeError`."""
    options = reference.options
    text = configuration_text(setup.network, setup.settings, Captions(counts_file=SMOLDYN_COUNTS_FILE))
    wanted = options["runs"] or _DEFAULT_RUNS
    processes = min(options["jobs"] or available_cores(), wanted)

    def runs_of(process: int) -> np.ndarray:
        request = ToolRequest(
            model_text=text,
            species=species,
            t_end=setup.settings.t_end,
            points=RECORDED_TIMES,
            runs=len(range(process, wanted, processes)),
            seed=(reference.seed + process) % _SEED_LIMIT,
            seconds=options["budget"],
        )
        with solver_budget(request.time_limit):
            return run_tool("smoldyn", request)

    remedy = f"a run takes {setup.settings.steps:,} time steps, so shorten --t-end or raise --budget"
    try:
        with ThreadPoolExecutor(processes) as pool:
            samples = np.concatenate(list(pool.map(runs_of, range(processes))))
    except OutOfTimeError as error:
        raise OutOfTimeError(f"{error.cause}; {remedy}") from None
    if len(samples) < _FEWEST_RUNS:
        shortage = f"it made only {len(samples)} of the {_FEWEST_RUNS} runs that the check needs"
        raise OutOfTimeError(f"{shortage}; {'raise --runs' if len(samples) == wanted else remedy}")
    return MomentTally(setup.settings.compared_times).add(samples[:, COMPARED_ROWS]).moments()


def _own_moments(
    reference: Reference, converted: Model, setup: ParticleSetup, species: list[str], runs: int
) -> Moments:
    """Return the moments of our exact runs of the original, which get a budget of their own.

    An original with rate rules defines no noise, so there the converted model is run in its place.
    """
    options = reference.options
    model = converted if reference.reacting_rules else reference.model
    system = build_system(model, setup.size.per_unit, options["literal"], two_way=setup.size.is_given)
    times = setup.settings.compared_times
    tally = MomentTally(times)
    sampler = Sampler(system, species, options["jobs"])
    deadline = time.monotonic() + options["budget"]
    for chunk in sampler.sample(times, range(runs), reference.seed, deadline=deadline):
        tally.add(chunk.samples)
    return tally.moments()
