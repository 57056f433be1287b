"""The grounds of a verdict, in words.

A function that may have nothing to say returns whole sentences with a space before each, or else an empty text.
"""

from sbml_bimol.compare.distances import format_distance, format_distance_value
from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.result import RateCheck
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.wording import format_list, format_percent

# Reports call each method by this name.
ENGINE_NAMES = {
    "cme": "master equation",
    "ssa": "exact simulation",
    "lna": "Gaussian marginals",
    "ode": "ODEs",
    "moments": "means and deviations of exact runs",
}

# These methods measure something else than the ℓ1 distance.
_MEASURES = {"ode": "gap", "moments": "relative gap in a mean or a deviation"}

# A summary ends with this sentence if its method shows less than exact marginals do.
_CAVEATS = {
    "ode": " Only ODEs were compared, not distributions.",
    "lna": " These are Gaussian marginals, which are an approximation.",
    "moments": " Only means and deviations were compared, not whole distributions.",
}

# No probability differs by more than half of the ℓ1 distance, which is so many percentage points for each unit of it.
_PERCENTAGE_POINTS_PER_DISTANCE = 50


def summarise(evidence: Evidence, verdict: Verdict, tolerance: float, t_end: float | None) -> str:
    """Return the grounds of a verdict: the worst distance, the findings of the rate check, and the method's limits."""
    rates = _describe_rate_check(evidence.rates.checks if evidence.rates else [], tolerance)
    if not evidence.comparisons:
        opening = "No verdict" if verdict == Verdict.INCONCLUSIVE else "Nothing was compared"
        return f"{opening}: {evidence.why_undecided}.{rates}"
    text = _worst_distance_sentence(evidence, verdict, tolerance, t_end)
    if verdict == Verdict.INCONCLUSIVE:
        text += f" No verdict: {evidence.why_undecided}."
    if t_end:
        text += _describe_whole_runs(evidence, tolerance)
    return text + rates + _CAVEATS.get(evidence.method, "")


def _worst_distance_sentence(evidence: Evidence, verdict: Verdict, tolerance: float, t_end: float | None) -> str:
    """Return a sentence on the worst distance, which names the comparison that decides.

    That is the one with the highest lower bound after a fail, and else with the highest upper bound. The evidence must
    have a comparison.
    """
    if verdict == Verdict.FAIL:
        worst = max(evidence.comparisons, key=lambda comparison: comparison.lower)
    else:
        worst = max(evidence.comparisons, key=lambda comparison: comparison.upper)
    measure = _MEASURES.get(evidence.method, "l1 distance")
    span = f" up to t = {t_end:g}" if t_end else " at stationarity"
    when = "" if worst.time is None else f" at t = {worst.time:.4g}"
    species = ", ".join(worst.species)
    distance = format_distance(evidence.worst(), evidence.method)
    if evidence.method == "ode":
        distance += " of a peak"
    allowed = format_distance_value(tolerance, evidence.method)
    # If no difference was shown at all, the highest bound says nothing about where the models differ most.
    place = f" ({species}{when})" if verdict != Verdict.PASS or evidence.worst().lower else ""
    return f"The worst {measure}{span} is {distance}{place}; the tolerance is {allowed}."


def describe_ode_gap(gap: float) -> str:
    """Return a sentence on the worst gap between the ODEs of two models whose marginals were compared."""
    return f"As ODEs the models differ by {format_distance_value(gap, 'ode')} of a peak."


def _describe_whole_runs(evidence: Evidence, tolerance: float) -> str:
    """Say that whole runs are alike, if weighted runs bound their distance within the tolerance."""
    if evidence.path_distance is None or evidence.path_distance > tolerance:
        return ""
    exception = ", but for the moments in which molecules are bound" if evidence.fast_species_eliminated else ""
    points = _PERCENTAGE_POINTS_PER_DISTANCE * evidence.path_distance
    return (
        f" Whole runs are alike too{exception}: for any statistic of a run, such as a peak or a waiting time, "
        f"no probability differs by more than {points:.2g} percentage points."
    )


def _describe_rate_check(checks: list[RateCheck], tolerance: float) -> str:
    """Name the large errors, the idle reactions that only their rates judge, and those that were not tested.

    Each list names only its first few, and counts the rest.
    """
    text = describe_large_rate_errors(checks, tolerance)
    idle = [check for check in checks if not check.fired and check.error is not None]
    if idle:
        largest = format_percent(max(check.error or 0.0 for check in idle))
        names = format_list([check.id for check in idle])
        text += f" Idle, and so judged by rates alone: {names} (off by {largest} at most)."
    switched_off = [check.id for check in checks if check.error is None]
    if switched_off:
        text += f" Switched off in both models, and so not tested: {format_list(switched_off)}."
    return text


def describe_large_rate_errors(checks: list[RateCheck], tolerance: float) -> str:
    """Name the reactions, rules and events whose error is beyond the tolerance, from the largest error down.

    Only the first few are named, and the rest are counted.
    """
    large = [check for check in checks if (check.error or 0) > tolerance]
    if not large:
        return ""
    large.sort(key=lambda check: check.error or 0, reverse=True)
    return f" Rate check: {format_list([_fault_clause(check) for check in large])}."


def _fault_clause(check: RateCheck) -> str:
    """Return a clause that says what is wrong with one reaction, rule or event."""
    if check.kind == "reaction":
        return f"the rate of {check.id} is off by {format_percent(check.error)}"
    if check.kind.startswith("new"):
        return f"the original has nothing like the {check.kind.removeprefix('new ')} {check.id}"
    return f"the {check.kind} {check.id} differs"
