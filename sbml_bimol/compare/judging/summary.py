"""A verdict's grounds, in words."""

from sbml_bimol.compare.result import Evidence, RateCheck
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.wording import listed, percent

ENGINE_NAMES = {"cme": "master equation", "ssa": "exact simulation", "lna": "Gaussian marginals", "ode": "ODEs"}

_LIMITS = {
    "ode": " Only ODEs were compared, not distributions.",
    "lna": " These are Gaussian marginals, which are an approximation.",
}


def _fault(check: RateCheck) -> str:
    if check.kind == "reaction":
        return f"the rate of {check.id} is off by {percent(check.error)}"
    if check.kind.startswith("new"):
        return f"the original has nothing like the {check.kind.removeprefix('new ')} {check.id}"
    return f"the {check.kind} {check.id} differs"


def of_large_errors(checks: list[RateCheck], tolerance: float) -> str:
    large = sorted((check for check in checks if (check.error or 0) > tolerance), key=lambda check: -(check.error or 0))
    return f" Rate check: {listed([_fault(check) for check in large])}." if large else ""


def _of_rates(checks: list[RateCheck], tolerance: float) -> str:
    sentences = []
    if idle := [check for check in checks if not check.fired and check.error is not None]:
        largest = percent(max(check.error or 0.0 for check in idle))
        sentences.append(
            f"Idle, and so judged by rates alone: {listed([check.id for check in idle])} (off by {largest} at most)."
        )
    if off := [check.id for check in checks if check.error is None]:
        sentences.append(f"Switched off in both models, and so not tested: {listed(off)}.")
    return of_large_errors(checks, tolerance) + "".join(f" {sentence}" for sentence in sentences)


def _of_whole_runs(evidence: Evidence, tolerance: float) -> str:
    if evidence.path_distance is None or evidence.path_distance > tolerance:
        return ""
    apart = ", but for the moments in which molecules are bound" if evidence.eliminated else ""
    return (
        f" Whole runs are alike too{apart}: for any statistic of a run, such as a peak or a waiting time, "
        f"no probability differs by more than {50 * evidence.path_distance:.2g} percentage points."
    )


def summary(evidence: Evidence, verdict: Verdict, tolerance: float, t_end: float | None) -> str:
    rates = _of_rates(evidence.rates.checks if evidence.rates else [], tolerance)
    if not evidence.comparisons:
        opening = "No verdict" if verdict == Verdict.INCONCLUSIVE else "Nothing was compared"
        return f"{opening}: {evidence.shortfall}.{rates}"
    worst = max(evidence.comparisons, key=lambda each: each.lower if verdict == Verdict.FAIL else each.upper)
    where = f"{', '.join(worst.species)} at {'stationarity' if worst.time is None else f't = {worst.time:.4g}'}"
    measure = "gap, as a share of the peak," if evidence.method == "ode" else "l1 distance"
    size = f"{worst.distance:.3g}"
    if evidence.method in ("ssa", "lna") or evidence.eliminated or verdict == Verdict.INCONCLUSIVE:
        size = f"between {worst.lower:.3g} and {worst.upper:.3g}"
    span = f" up to t = {t_end:g}" if t_end else ""
    text = f"The worst {measure}{span} is {size} ({where}); the tolerance is {tolerance:g}."
    if verdict == Verdict.INCONCLUSIVE:
        text += f" No verdict: {evidence.shortfall}."
    whole_runs = _of_whole_runs(evidence, tolerance) if t_end else ""
    return text + whole_runs + rates + _LIMITS.get(evidence.method, "")
