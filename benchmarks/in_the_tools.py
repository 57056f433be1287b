"""Does the output of `convert --elementary --for copasi` run in libRoadRunner and COPASI, at their own settings?

It takes every curated model whose output has new species. A run counts wherever the original gets through it.

python benchmarks/in_the_tools.py [--models FOLDER]
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import inputs
import numpy as np
import peers
from pebble import ProcessExpired, ProcessPool

from sbml_bimol import InputError, convert
from sbml_bimol.sbml.read.document import open_model

HORIZONS = (100.0, 10_000.0)
TARGETS = (0.97, 0.94)  # The share of the models that must reach each horizon in both tools.
SECONDS_FOR_A_RUN = 30  # A solver that takes longer counts as hung.
SECONDS_FOR_A_CONVERSION = 600
STOP_WARNINGS = ("result does not run to t = 100 ", "very stiff", "would take the solvers too long")
GAP_WARNINGS = ("differs from the original by", "below zero")


@dataclass
class Outcome:
    name: str
    original: str = field(repr=False)
    converted: str = field(repr=False)
    warnings: list[str] = field(repr=False)
    fastest_rate: float
    firings: float | None  # As a multiple of the original's.
    gap: float | None = None  # None if the original does not integrate.
    # What the tools do wrong, for each horizon that counts.
    failures: dict[float, list[str]] = field(default_factory=dict)

    def warns(self, phrases: tuple[str, ...]) -> bool:
        return any(phrase in warning for warning in self.warnings for phrase in phrases)


def converted(name: str, data: bytes) -> Outcome | None:
    """None unless the conversion has new species."""
    try:
        result = convert(data, elementary=True, for_="copasi")
    except InputError:
        return None
    if not (result.tokens or result.complexes):
        return None
    return Outcome(
        name, open_model(data).text, result.sbml, result.warnings, result.fastest_rate or 0, result.event_ratio
    )


def runs(tool: str, sbml: str, t_end: float) -> bool:
    return peers.ODE_TOOLS[tool](sbml, t_end) is not None


def gap(original: str, converted: str) -> float | None:
    """At tight tolerances, so that it measures the conversion and not the solver."""
    species = peers.variables_of(original)
    try:
        before = peers.trajectory(original, species, HORIZONS[0])
    except RuntimeError:
        return None
    try:
        return peers.worst_gap(before, peers.trajectory(converted, species, HORIZONS[0]))
    except RuntimeError:
        return np.inf


def isolated(function: Callable[..., Any], calls: list[tuple[Any, ...]], seconds: float, otherwise: Any) -> list[Any]:
    """Makes each call in a worker process. One that hangs or crashes gives `otherwise`."""
    results = []
    with ProcessPool() as pool:
        for future in [pool.schedule(function, list(call), timeout=seconds) for call in calls]:
            try:
                results.append(future.result())
            except (TimeoutError, ProcessExpired):
                results.append(otherwise)
    return results


def measured(models: dict[str, bytes]) -> list[Outcome]:
    outcomes = isolated(converted, list(models.items()), SECONDS_FOR_A_CONVERSION, "no end")
    for name, outcome in zip(models, outcomes, strict=True):
        if outcome == "no end":
            print(f"{name}: the conversion hung or crashed")
    outcomes = [outcome for outcome in outcomes if isinstance(outcome, Outcome)]
    gaps = isolated(gap, [(each.original, each.converted) for each in outcomes], 2 * SECONDS_FOR_A_RUN, np.inf)
    for outcome, found in zip(outcomes, gaps, strict=True):
        outcome.gap = found
    for horizon in HORIZONS:
        calls = [(tool, each.original, horizon) for each in outcomes for tool in peers.ODE_TOOLS]
        before = np.reshape(isolated(runs, calls, SECONDS_FOR_A_RUN, False), (len(outcomes), -1))
        counting = [each for each, ran in zip(outcomes, before, strict=True) if ran.all()]
        for outcome in counting:  # What stops early is not tried again, as each hung run costs its whole time.
            outcome.failures[horizon] = list(outcome.failures.get(HORIZONS[0], ()))
        open_runs = [(each, tool) for each in counting for tool in peers.ODE_TOOLS if not each.failures[horizon]]
        calls = [(tool, each.converted, horizon) for each, tool in open_runs]
        for (outcome, tool), ran in zip(open_runs, isolated(runs, calls, SECONDS_FOR_A_RUN, None), strict=True):
            if not ran:
                outcome.failures[horizon].append(f"{tool} {'hangs' if ran is None else 'stops'}")
    return outcomes


def report(outcomes: list[Outcome]) -> bool:
    for each in outcomes:
        if any(each.failures.values()) or (each.gap or 0) > 0.01:
            print(each, "(warned of)" if each.warns((*STOP_WARNINGS, *GAP_WARNINGS, "does not run")) else "")
    print(f"{len(outcomes)} models have new species")
    met = []
    for horizon, target in zip(HORIZONS, TARGETS, strict=True):
        counting = [each for each in outcomes if horizon in each.failures]
        ran = sum(not each.failures[horizon] for each in counting)
        print(f"to t = {horizon:g}: {ran} of {len(counting)} run in both tools ({ran / len(counting):.1%})")
        missed = [each.failures[horizon] for each in counting if each.failures[horizon]]
        hung = sum(all("hangs" in words for words in failures) for failures in missed)
        print(f"  of the others, {hung} only take over {SECONDS_FOR_A_RUN} s")
        met.append(ran >= target * len(counting))
    silent = [each.name for each in outcomes if each.failures.get(HORIZONS[0]) and not each.warns(STOP_WARNINGS)]
    print(f"{len(silent)} stop before t = {HORIZONS[0]:g} without a warning")
    gaps = [each.gap for each in outcomes if each.gap is not None]
    print(f"{sum(found <= 0.01 for found in gaps)} of {len(gaps)} are within 1%")
    rates, firings = [each.fastest_rate for each in outcomes], [each.firings for each in outcomes if each.firings]
    for words, numbers in (("fastest rate", rates), ("firings", firings)):
        print(f"{words}: median {np.median(numbers):.2g}, 90th percentile {np.percentile(numbers, 90):.2g}")
    return all(met) and not silent


def curated() -> bool:
    return report(measured({name: data for name, data in inputs.files("models").items() if name.endswith(".xml")}))


if __name__ == "__main__":
    inputs.run_checks({"curated": curated}, __doc__)
