"""Run the product on the public corpus, and judge it with other people's software.

python benchmarks/corpus.py [listed] [headroom] [everything] [dsmts] [tolerance] [integrable] [--models FOLDER]
"""

import math
import time
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from statistics import geometric_mean, median

import inputs
import peers

from sbml_bimol import InputError, OptionWarning, ToleranceError, convert, simulate
from sbml_bimol.sbml.read.document import open_model

NOISE = 1e-5  # Below this, a gap says more about the ODE solver than about the conversion.


def _converted_models() -> dict[str, bytes]:
    return inputs.models_with("chain", "fold")


def _gap(original: str, converted: str) -> float:
    try:
        return peers.ode_gap(original, converted)
    except RuntimeError:
        return math.inf


def _integrates(original: str) -> bool:
    return _gap(original, original) == 0


def listed(models: dict[str, bytes] | None = None) -> bool:
    """The outputs load, and their ODEs stay close. If there is a list of reactions, these are converted."""
    import tellurium

    wanted, counts = inputs.table("biomodels-higher-order.tsv"), Counter[str]()
    if not models:
        models, found = _converted_models(), [each for _, each in inputs.inspected().values()]
        print(
            len(found),
            "models of higher order:",
            dict(Counter(str(f.action) for each in found for f in each.reactions)),
        )
        counts["missed"] = len(
            {f"{row['model']}.xml" for row in wanted} & inputs.files("models").keys() - models.keys()
        )
    for name, data in models.items():
        result, original = convert(data), open_model(data).text
        done = {finding.id for finding in result.reactions if finding.action != "leave"}
        missed = {row["reaction"] for row in wanted if name == f"{row['model']}.xml"} - done
        tellurium.loadSBMLModel(result.sbml)
        for_copasi = convert(data, for_="copasi")  # A model of molecules gets levels, and so other steps.
        functions = peers.copasi_functions(for_copasi.sbml)
        other = [step.id for step in for_copasi.steps if not functions[step.id].startswith(("Mass action", "Constant"))]
        counts.update(models=1, missed=len(missed), steps=len(for_copasi.steps), not_mass_action_in_copasi=len(other))
        if _integrates(original):
            coarse, fine = (_gap(original, convert(data, epsilon=epsilon).sbml) for epsilon in (1e-6, 1e-8))
            close = _gap(original, result.sbml) <= 0.01
            counts.update(integrate=1, within_1_percent=close, with_new_species=result.epsilon is not None)
            counts.update(above_noise=coarse > NOISE, falls_5_to_20_fold=coarse > NOISE and 5 < coarse / fine < 20)
            print(f"{name}  gap {coarse:.1e} at 1e-6, {fine:.1e} at 1e-8", *missed, *other, flush=True)
    print(dict(counts))
    shown = counts["not_mass_action_in_copasi"] < 0.05 * counts["steps"]
    return shown and not counts["missed"] and counts["within_1_percent"] >= 0.95 * counts["integrate"] > 0


def headroom() -> bool:
    """The default beside the same chains with complexes 100 times as full, which cost an SSA as many firings."""
    within = Counter[str]()
    for name, data in _converted_models().items():
        original = open_model(data).text
        default, fuller = (_gap(original, c.sbml) for c in (convert(data), convert(data, epsilon=1e-4, split=10)))
        within.update(default=default <= 0.01, fuller=fuller <= 0.01)
        if fuller > 0.01:
            print(f"{name}  gap {default:.2g} by default, {fuller:.2g} with fuller complexes")
    print("within 1%:", dict(within))
    return within["default"] >= within["fuller"]


def _faults(name: str, data: bytes, files: dict[str, bytes], counts: Counter[str]) -> list[str]:
    result = convert(data, epsilon=1e-12)
    counts["converted" if result.changed else "unchanged"] += 1
    if not result.changed:
        return []
    original = open_model(data).text
    faults = [f"libSBML {number}" for number in peers.new_complaints(original, result.sbml)]
    if convert(result.sbml).changed:
        faults.append("a second conversion changes it")
    case = name.split("-")[0]
    if f"{case}-results.csv" in files:
        settings, results = peers.case_settings(files[f"{case}-settings.txt"]), files[f"{case}-results.csv"]
        counts["against published results"] += 1
        excess = peers.semantic_excess(result.sbml, settings, peers.case_results(results))
        return faults + [f"{excess:.2g} times the published tolerance"] * (not excess <= 1)
    try:
        peers.trajectory(original, peers.species_of(original), 100)
    except RuntimeError:
        counts["original does not integrate"] += 1
        return faults
    try:
        gap = peers.ode_gap(original, convert(data).sbml)
        if gap > 0.01:  # A sensitive model is not a wrong one, if the gap closes.
            gap = peers.ode_gap(original, convert(data, epsilon=1e-8).sbml)
    except RuntimeError:
        return [*faults, "does not integrate"]
    counts["against the original's ODE"] += 1
    return faults + [f"ODE gap {gap:.2g}"] * (not gap <= 0.01)


def check_archive(archive: str) -> bool:
    files, counts = inputs.files(archive), Counter[str]()
    for name in (name for name in files if name.endswith(".xml")):
        try:
            if faults := _faults(name, files[name], files, counts):
                counts["wrong"] += 1
                print(name, faults)
        except InputError as error:
            counts["refused: " + ("HTML" if "HTML" in error.cause else error.cause.split("'")[0].strip())] += 1
    print(archive, dict(counts))
    return counts["converted"] > 0 and not counts["wrong"]


def everything() -> bool:
    """No file gives a traceback or a wrong model."""
    return check_archive("models") & check_archive("semantic")


def dsmts() -> bool:
    """No statistic of the stochastic test suite is out of range at 10,000 runs."""
    files, runs, wrong = inputs.files("stochastic"), 10_000, 0
    for case in sorted({name[:5] for name in files if name.endswith("-sbml-l3v1.xml")}):
        settings = peers.case_settings(files[f"{case}-settings.txt"])
        t_end, points = float(settings["duration"]), int(settings["steps"]) + 1
        result = simulate(files[f"{case}-sbml-l3v1.xml"], t_end=t_end, points=points, runs=runs, seed=1)
        misses, total = peers.dsmts_misses(result.mean, result.sd, runs, files[f"{case}-results.csv"])
        wrong += misses > 0
        print(f"{case}: {misses} of {total} out of range")
    return not wrong


def integrable() -> bool:
    """Default conversions integrate in libRoadRunner and COPASI, each as it comes, wherever the originals do."""
    counts = Counter[str]()
    for name, data in _converted_models().items():
        with suppress(InputError):
            if (result := convert(data)).changed:
                before, after = peers.integrates(open_model(data).text), peers.integrates(result.sbml)
                counts.update(["converted", *(f"originals in {tool}" for tool in before if before[tool])])
                for tool in (tool for tool in before if before[tool] and not after[tool]):
                    counts[f"lost in {tool}"] += 1
                    print(name, "no longer integrates in", tool, flush=True)
    print(dict(counts))
    return counts["converted"] > 0 and not any(key.startswith("lost") for key in counts)


def tolerance() -> bool:
    """Each model meets --tolerance 0.01 --t-end 100 --method ode, as libRoadRunner measures it."""
    met, models, ratios = 0, _converted_models(), list[float]()
    for name, data in models.items():
        began = time.monotonic()
        try:
            result = convert(data, tolerance=0.01, t_end=100, method="ode")
        except (ToleranceError, InputError) as error:
            print(name, error)
            continue
        seconds, gap = time.monotonic() - began, _gap(open_model(data).text, result.sbml)
        met += gap <= 0.01
        assert result.tuning
        events, levels = result.tuning.event_ratio or 1, result.settings.get("levels", 0)
        ratios += [events] * bool(levels)
        print(f"{name}  gap {gap:.1e}, {events:.3g} times the firings, {levels} levels, {seconds:.0f} s", flush=True)
    print(f"{met} of {len(models)} meet it; firing ratios of the {len(ratios)} with chains:", end=" ")
    print(f"median {median(ratios):.3g}, geometric mean {geometric_mean(ratios):.3g}, largest {max(ratios):.3g}")
    return met == len(models)


CHECKS: dict[str, Callable[[], bool]] = {
    f.__name__: f for f in (listed, headroom, everything, dsmts, tolerance, integrable)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", OptionWarning)  # Every model is given an epsilon, chain or no chain.
    inputs.run_checks(CHECKS, __doc__)
