"""Check the package's own reading of a model, and its SSA, against the semantic cases of the SBML Test Suite.

`equations` integrates the continuous `System` of each case. `ssa` runs the compiled SSA at a large system size, and
`lanes` does so for a sample of the cases in the lane kernel. Each compares with the published results, or with
libRoadRunner where there are none, and fails if any case is wrong.
"""

import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache, partial
from typing import NamedTuple

import inputs
import numpy as np
from rate_equations import OrderOfEventsError, Solution, integrate, reads_counts
from scipy import stats
from semantic_cases import Case, Expectation, all_cases

from sbml_bimol import InputError
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.ssa import lanes
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.arithmetic import CORE
from sbml_bimol.network.expression import Expr, Number, Symbol, call, operators
from sbml_bimol.sbml.read.document import Model, open_model

SEED = 1
# These rules of thumb trade time against the smallest error that shows. The system size is the largest power of ten at
# which a run fires at most `USUAL_FIRINGS` reactions, but the most abundant species starts with `FEWEST_MOLECULES` or
# more. If a run would then fire more than `MOST_FIRINGS`, it ends early.
RUNS = 16
USUAL_FIRINGS = 1e5
FEWEST_MOLECULES = 1e3
MOST_FIRINGS = 1e6
# No count exceeds this, which is a thousandth of where doubles stop being exact. It sets the size if nothing reacts.
LARGEST_COUNT = 1e13
# A right mean leaves its allowance with this chance. Some 200,000 means are compared, so a false alarm is rare.
RISK = 1e-8
# Noise sets off an event early if a count nears its threshold slowly. A case that misses and has such a trigger is run
# again at so many times the size, which makes the noise, and with it the allowance, ten times smaller.
RETRY_FACTOR = 100
# One case in so many goes through the lane kernel, which has to be compiled for each network.
LANE_STRIDE = 5


class Outcome(Enum):
    """The classes into which a check sorts the cases. Each value is the rule for it, as it is printed."""

    RIGHT = "right"
    REFUSED = "refused"
    WRONG = "wrong"
    RANDOM = "random by design: the order of simultaneous events is left open, and changes the state"
    KNIFE_EDGE = "on a knife's edge: right until reactions turn a trigger false, where noise can turn it true again"
    DISPUTED = "disputed: it misses the published results, but meets libRoadRunner's"
    NOT_COMPARED = "not compared"


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check for one case."""

    outcome: Outcome
    detail: str = ""  # This is the cause of a refusal, the first miss, or what a right case has left out.
    first_miss: float = math.inf  # This is the time of the first miss.
    noise_share: float = 0.0  # This is the median allowance for noise, as a share of the peaks of the noisy variables.


Check = Callable[[Case], Verdict]
NO_REFERENCE = Verdict(Outcome.NOT_COMPARED, "it has no published results, and libRoadRunner cannot run it")
NO_VARIABLE = Verdict(Outcome.NOT_COMPARED, "the system gives none of its variables")


class Reading(NamedTuple):
    """A system, and its formula for each variable of a case that it can give, by the variable's column."""

    system: System
    formulas: dict[int, Expr]

    def values_at(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the values of the formulas, with a row for each state."""
        evaluate = FormulaEvaluator(self.system, states, times)
        return np.column_stack([evaluate(formula) for formula in self.formulas.values()])


def read(model: Model, variables: Sequence[str], size: float, *, continuous: bool) -> Reading:
    """Build a model's system, with formulas for some variables in the model's own units.

    A variable whose formula uses `delay` or `rateOf` is left out. No engine computes those, and the system refuses them
    only where they bear on its state.
    """
    network = model.network
    ids = [*network.compartments, *network.parameters, *network.reactions]
    system = build_system(model, size, continuous=continuous, watched=[Symbol(name) for name in ids])
    by_name = dict(zip(ids, system.watched, strict=True)) | system.rules
    for name, species in network.species.items():
        by_name[name] = call("divide", system.amounts[name], Number(size))
        by_name[f"[{name}]"] = call("divide", by_name[name], by_name[species.compartment])
    formulas = {column: by_name[name] for column, name in enumerate(variables)}
    computable = {column: formula for column, formula in formulas.items() if operators(formula) <= {*CORE, "time"}}
    return Reading(system=system, formulas=computable)


def compare(expected: Expectation, columns: list[int], values: np.ndarray, noise: np.ndarray | float = 0.0) -> Verdict:
    """Judge the values of some columns, which may be off by the case's tolerance plus `noise`."""
    wanted = expected.values[:, columns]
    allowed = expected.tolerances[:, columns] + noise
    with np.errstate(invalid="ignore"):
        agrees = (np.abs(values - wanted) <= allowed) | (values == wanted) | (np.isnan(values) & np.isnan(wanted))
    if agrees.all():
        is_whole_case = len(columns) == len(expected.variables)
        return Verdict(Outcome.RIGHT, "" if is_whole_case else "without the variables that use `delay` or `rateOf`")
    row, column = np.argwhere(~agrees)[0]
    miss = f"{values[row, column]:.7g}, not {wanted[row, column]:.7g} ± {allowed[row, column]:.2g}"
    detail = f"at time {expected.times[row]:.4g}, {expected.variables[columns[column]]} is {miss}"
    return Verdict(Outcome.WRONG, detail, first_miss=expected.times[row])


def check_equations(case: Case) -> Verdict:
    """Judge the rate equations of a case's continuous system."""
    model = open_model(case.sbml)
    obstacle = build_system(model, continuous=True).not_gaussian
    if obstacle:
        return Verdict(Outcome.REFUSED, obstacle)  # The Gaussian approximation raises this as an `UnsupportedError`.
    expected = case.expected
    if expected is None:
        return NO_REFERENCE
    reading = read(model, expected.variables, 1.0, continuous=True)
    if not reading.formulas:
        return NO_VARIABLE
    states = integrate(reading.system, expected.times).states
    return compare(expected, list(reading.formulas), reading.values_at(states, expected.times))


class RunPlan(NamedTuple):
    """How the SSA is run for a case."""

    size: float
    points: int  # So many of the case's times are compared.
    reacts: bool  # Without firings, a run is deterministic, and gets no allowance for noise.
    left_out: str  # This says why the later times are not compared, if they are not.


def plan_runs(limit: System, times: np.ndarray, solution: Solution) -> RunPlan:
    """Choose the system size and the horizon from the solution of a case's rate equations."""
    counts = np.nan_to_num(solution.states[:, : limit.counts])
    peaks = np.abs(counts).max(axis=0)
    # The SSA fires no reaction whose reactants have run out, so it has no counterpart of a negative amount.
    is_negative = (counts < -peaks / USUAL_FIRINGS).any(axis=1)
    points = int(is_negative.argmax()) if is_negative.any() else len(times)
    left_out = "up to where an amount turns negative" if is_negative.any() else ""
    visits = VisitedStates.along(limit, times[:points], solution.states[None, :points])
    firings = np.cumsum(visits.weights * visits.fluxes().sum(axis=1))  # These are for a size of 1, up to each time.
    size = 10.0 ** math.floor(math.log10(LARGEST_COUNT / (peaks.max(initial=0.0) or 1.0)))
    if not firings[-1]:
        return RunPlan(size=size, points=points, reacts=False, left_out=left_out)
    size = min(size, 10.0 ** math.floor(math.log10(USUAL_FIRINGS / firings[-1])))
    if counts[0].any():
        size = max(size, 10.0 ** math.ceil(math.log10(FEWEST_MOLECULES / counts[0].max())))
    affordable = int(np.count_nonzero(firings * size <= MOST_FIRINGS))
    if affordable < points:
        return RunPlan(size=size, points=affordable, reacts=True, left_out="up to a million firings")
    return RunPlan(size=size, points=points, reacts=True, left_out=left_out)


def noise_allowance(reading: Reading, times: np.ndarray, states: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return how far noise can move the mean of some runs from the rate equations, by time and variable.

    At a size Ω, runs are nearly normal about the rate equations, with a spread of order 1/√Ω and a bias of order 1/Ω,
    which is negligible beside it. So the mean is within Student's quantile for `RISK` times its standard error.
    That fails for a count so low that all runs agree. A Poisson count of mean m is zero in all of them with the chance
    exp(−m·RUNS), so the effect of −ln(RISK)/RUNS molecules of each species, which is about one, is allowed as well.
    """
    with np.errstate(invalid="ignore"):
        standard_error = np.nan_to_num(values.std(axis=0, ddof=1), posinf=0.0) / math.sqrt(RUNS)
        allowance = stats.t.isf(RISK / 2, RUNS - 1) * standard_error
        unshifted = reading.values_at(states[0], times)
        for variable in range(reading.system.counts):
            shifted = states[0].copy()
            shifted[:, variable] -= math.log(RISK) / RUNS
            allowance += np.nan_to_num(np.abs(reading.values_at(shifted, times) - unshifted), posinf=0.0)
    return np.asarray(allowance)


def judge_runs(model: Model, expected: Expectation, plan: RunPlan, kernel: str) -> Verdict:
    """Run the SSA as planned, and judge the mean of its runs."""
    reading = read(model, expected.variables, plan.size, continuous=False)
    if not reading.formulas:
        return NO_VARIABLE
    system = reading.system
    # The formulas are observed as if they were species, so that it is the compiled code that evaluates them.
    observed = {f"#{column}": formula for column, formula in reading.formulas.items()}
    sampler = Sampler(replace(system, amounts=observed), [*system.variables, *observed], jobs=1, kernel=kernel)
    samples = np.concatenate([chunk.samples for chunk in sampler.sample(expected.times, range(RUNS), SEED)])
    states, values = np.split(samples, [len(system.variables)], axis=2)
    columns = list(reading.formulas)
    if not plan.reacts:
        return compare(expected, columns, values.mean(axis=0))
    noise = noise_allowance(reading, expected.times, states, values)
    peaks = np.abs(expected.values[:, columns]).max(axis=0)
    noisy = noise.any(axis=0) & (peaks > 0)
    share = float(np.median(noise[:, noisy] / peaks[noisy])) if noisy.any() else 0.0
    return replace(compare(expected, columns, values.mean(axis=0), noise), noise_share=share)


def check_ssa(case: Case, kernel: str = "graph") -> Verdict:
    """Judge exact runs of a case in one of the compiled kernels, "graph" or "lanes"."""
    model = open_model(case.sbml)
    system = build_system(model).require_exact()
    if kernel == "lanes" and not lanes.fits(system):
        return Verdict(Outcome.NOT_COMPARED, "the lane kernel is not used for it")
    if case.expected is None:
        return NO_REFERENCE
    limit = build_system(model, continuous=True)
    solution = integrate(limit, case.expected.times)
    plan = plan_runs(limit, case.expected.times, solution)
    if plan.points <= 1:
        return Verdict(Outcome.NOT_COMPARED, f"only its start lies in the part {plan.left_out}")
    expected = case.expected.until(plan.points)
    verdict = judge_runs(model, expected, plan, kernel)
    if verdict.outcome is Outcome.WRONG and plan.reacts and any(reads_counts(limit, event) for event in limit.events):
        if verdict.first_miss < solution.first_release:
            verdict = judge_runs(model, expected, plan._replace(size=plan.size * RETRY_FACTOR), kernel)
        # A count crosses a threshold back and forth at any size, so an event can fire where the ODE only rearms it.
        if verdict.outcome is Outcome.WRONG and verdict.first_miss >= solution.first_release:
            return Verdict(Outcome.KNIFE_EDGE)
    if verdict.outcome is Outcome.RIGHT:
        return replace(verdict, detail=", and ".join(filter(None, [verdict.detail, plan.left_out])))
    return verdict


def verdict_of(check: Check, case: Case) -> Verdict:
    """Run a check on a case. An `InputError` of the package is a refusal, and any other exception is wrong."""
    try:
        verdict = check(case)
    except InputError as error:
        return Verdict(Outcome.REFUSED, error.cause)
    except OrderOfEventsError:
        return Verdict(Outcome.RANDOM)
    except Exception as error:
        return Verdict(Outcome.WRONG, repr(error))
    if verdict.outcome is Outcome.WRONG and case.results and _meets_roadrunner(check, case):
        return Verdict(Outcome.DISPUTED)
    return verdict


def _meets_roadrunner(check: Check, case: Case) -> bool:
    """Return whether a case is right against libRoadRunner's results in the place of the published ones."""
    try:
        return check(case.with_roadrunner_results()).outcome is Outcome.RIGHT
    except RuntimeError:
        return False


def _without_ids(cause: str) -> str:
    """Return the cause of a refusal without the ids and the numbers of its case, so that causes can be counted."""
    cause = cause.removesuffix(", which an exact SSA cannot follow")
    cause = re.sub(r"^\S+ (has|starts) ", r"_ \1 ", cause)
    return re.sub(r"\b(reaction|event|changes(?= \S+ by)|by|source|concentration of|starts at) [^\s,]+", r"\1 _", cause)


def report(name: str, check: Check, cases: Sequence[Case]) -> bool:
    """Run a check on some cases and print its counts. Return whether some are right and none is wrong."""
    began = time.monotonic()
    by_outcome: dict[Outcome, dict[str, Verdict]] = defaultdict(dict)
    for case in cases:
        verdict = verdict_of(check, case)
        by_outcome[verdict.outcome][case.name] = verdict
    right = by_outcome[Outcome.RIGHT]
    published = sum(bool(case.results) for case in cases if case.name in right)
    print(f"{name}: {len(cases)} model files in {time.monotonic() - began:.0f} s")
    for outcome in Outcome:
        verdicts = by_outcome[outcome]
        print(f"{len(verdicts):6} {outcome.value}")
        if outcome in (Outcome.RIGHT, Outcome.REFUSED, Outcome.NOT_COMPARED):
            details = (verdict.detail for verdict in verdicts.values() if verdict.detail)
            for detail, count in Counter(
                map(_without_ids, details) if outcome is Outcome.REFUSED else details
            ).most_common():
                print(f"{count:12} {detail}")
        else:
            for case_name, verdict in verdicts.items():
                print(f"{'':12} {case_name} {verdict.detail}")
    print(f"Of those that are right, {published} were compared with published results.")
    shares = [verdict.noise_share for verdict in right.values() if verdict.noise_share]
    if shares:
        median, ninth_decile = np.quantile(shares, [0.5, 0.9])
        print(f"{len(shares)} have noise. Its allowance is {median:.1%} of the peak in the median case,", end=" ")
        print(f"under {ninth_decile:.1%} in nine of ten, and at most {max(shares):.0%}.")
    return bool(right) and not by_outcome[Outcome.WRONG]


check_lanes = partial(check_ssa, kernel="lanes")


def main() -> None:
    """Run the checks that the command line names. They share the cases, so that libRoadRunner runs each only once."""
    cases = cache(all_cases)
    checks = {
        "equations": lambda: report("equations", check_equations, cases()),
        "ssa": lambda: report("ssa", check_ssa, cases()),
        "lanes": lambda: report("lanes", check_lanes, cases()[::LANE_STRIDE]),
    }
    inputs.run_checks(checks, __doc__)


if __name__ == "__main__":
    main()
