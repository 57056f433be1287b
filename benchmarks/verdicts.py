"""What `validate` says of some counted models, and of the curated models.

python benchmarks/verdicts.py [counted] [defaults] [sized] [elementary] [mutants] [elementary_mutants] [--models FOLDER]

For `sized`, each validation has all cores, as it does by default. For the other checks each has one, side by side.
"""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import inputs
import libsbml
import numpy as np
import peers

from sbml_bimol import Conversion, Validation, convert, validate
from sbml_bimol.sbml.read.document import open_model

CASES = Path(__file__).resolve().parents[1] / "tests" / "compare" / "cases"
# Each kind of mutant, and the roles of the steps that it can be made at.
MUTATIONS = {
    "halve a last step": ("last",),
    "double a last step": ("last",),
    "drop an unbinding": ("unbinding", "release"),
    "change a product": ("last",),
    "halve a token's start": ("start",),
}
BEYOND = "passed, though libRoadRunner finds a larger gap"
EXACT_METHODS = ("cme", "ssa")


class Outcome(NamedTuple):
    verdict: str
    method: str
    seconds: float


def _validated(name: str, data: bytes, options: dict[str, Any]) -> Outcome:
    began, result = time.monotonic(), validate(data, seed=1, **options)
    outcome = Outcome(result.verdict, result.method, time.monotonic() - began)
    why = f" [{result.method_reason}]" if result.verdict != "pass" else ""
    print(f"{name}  {result.verdict} by {result.method} in {outcome.seconds:.0f} s. {result.summary}{why}", flush=True)
    return outcome


def _outcomes(models: Mapping[str, bytes], **options: Any) -> list[Outcome]:
    with ProcessPoolExecutor(None if options.get("jobs") == 1 else 1) as pool:
        outcomes = list(pool.map(partial(_validated, options=options), models, models.values()))
    print(dict(sorted(Counter(f"{each.verdict} by {each.method}" for each in outcomes).items())))
    return outcomes


def _convertible() -> dict[str, bytes]:
    """The models that `--elementary` changes, and in which nothing must stay."""
    inspected = inputs.inspected(elementary=True).items()
    return {name: data for name, (data, found) in inspected if all(f.action != "leave" for f in found.reactions)}


def counted() -> bool:
    """Small models of molecules get a pass from the master equation or the SSA, within the default budget."""
    questions = [(name, False) for name in ("bruss", "bruss_small_ss", "schnak", "nucl", "toggle")] + [("bruss", True)]
    results = [validate(CASES / f"{name}.ant", stationary=stationary, seed=1) for name, stationary in questions]
    for (name, _), result in zip(questions, results, strict=True):
        print(f"{name}  {result.verdict} by {result.method} in {result.seconds:.0f} s. {result.summary}")
    return all(result.passed and result.method in EXACT_METHODS for result in results)


def defaults() -> bool:
    """The models with chains, and no options."""
    return any(each.verdict == "pass" for each in _outcomes(inputs.models_with("chain"), jobs=1))


def sized() -> bool:
    """With --molecules 1000 --t-end 100, 85% get a verdict on marginals, and half of all an exact one."""
    outcomes = _outcomes(inputs.models_with("chain"), molecules=1000, t_end=100)
    decided = [each.method for each in outcomes if each.verdict in ("pass", "fail") and each.method != "ode"]
    exact = sum(method in EXACT_METHODS for method in decided)
    print(f"Of {len(outcomes)}, {len(decided)} are decided on marginals, and {exact} of those exactly.")
    return len(decided) >= 0.85 * len(outcomes) and exact >= 0.5 * len(outcomes)


def elementary() -> bool:
    """With --elementary --budget 15, 95% of the convertible models pass, and none takes over 45 s."""
    outcomes = _outcomes(_convertible(), jobs=1, budget=15, convert_options={"elementary": True})
    passed, longest = sum(each.verdict == "pass" for each in outcomes), max(each.seconds for each in outcomes)
    print(f"Of {len(outcomes)}, {passed} pass. The longest takes {longest:.0f} s.")
    return passed >= 0.95 * len(outcomes) and longest <= 45


def mutated(conversion: Conversion, seed: str) -> Iterator[tuple[str, str]]:
    """One mutant of each kind, each at a step drawn at random."""
    draw, holdings = random.Random(seed), conversion.complexes | conversion.tokens
    for kind, roles in MUTATIONS.items():
        if not (candidates := [step for step in conversion.steps if step.role in roles]):
            continue
        step = draw.choice(candidates)
        document = conversion.document
        model = document.getModel()
        reaction = model.getReaction(step.id)
        if "unbinding" in kind:
            model.removeReaction(step.id)
        elif "product" in kind:  # One more of a product that can change, or else of a reactant.
            held = [name for part in step.reactants for name in holdings.get(part, [part])]
            free = open_model(conversion).network.free_species - holdings.keys()
            extra = reaction.createProduct()
            extra.setSpecies(next(name for name in (*step.products, *held) if name in free))
            extra.setStoichiometry(1)
            extra.setConstant(True)
        else:
            law = libsbml.formulaToL3String(reaction.getKineticLaw().getMath())
            reaction.getKineticLaw().setMath(
                libsbml.parseL3FormulaWithModel(f"{2 if 'double' in kind else 0.5}*({law})", model)
            )
        yield kind, libsbml.writeSBMLToString(document)


def outcome_of_mutant(result: Validation) -> str:
    named = any((check.error or 0) > result.tolerance for check in result.rates)
    return str(result.verdict) if result.verdict == "fail" else f"{result.verdict}, {'named' if named else 'SILENT'}"


def rate_change(original: str, conversion: Conversion, mutant: str, t_end: float) -> float:
    """The largest share by which a mutation changes the flux through a last step, as libRoadRunner has it.

    A race that is nearly always won, or a way out that is hardly ever taken, can be changed with no effect on any rate.
    """
    steps = [step.id for step in conversion.steps if step.role == "last"]
    before, after = (peers.clamped_rates(original, text, steps, t_end) for text in (conversion.sbml, mutant))
    fluxes = np.abs(before).sum(axis=0)
    return float((np.abs(after - before).sum(axis=0) / np.maximum(fluxes, 1e-12 * fluxes.max())).max())


def _judged_mutants(name: str, data: bytes, elementary: bool) -> Counter[str]:
    counts, conversion, original = Counter[str](), convert(data, elementary=elementary), open_model(data).text
    for kind, text in mutated(conversion, name):
        result = validate(data, text, seed=1, jobs=1, budget=15)
        outcome, found = outcome_of_mutant(result), ""
        if result.verdict == "pass" and result.method == "ode" and result.t_end:
            gap = peers.ode_gap(original, text, result.t_end)
            counts[BEYOND] += gap > result.tolerance
            found += f" a gap of {gap:.2g}"
        if outcome == "pass, SILENT" and result.t_end and "product" not in kind:
            with suppress(RuntimeError):
                change = rate_change(original, conversion, text, result.t_end)
                outcome = "pass, with no rate beyond the tolerance" if change <= result.tolerance else outcome
                found += f" a rate changed by {change:.2g}"
        counts[outcome] += 1
        if outcome != "fail":
            found = found and f" libRoadRunner finds{found}."
            print(f"{name}  {kind}: {outcome}, by {result.method}.{found} {result.summary}", flush=True)
    return counts


def _mutants(models: Mapping[str, bytes], elementary: bool) -> bool:
    """Each fails, or is named by the rate check. libRoadRunner measures the true effect of one that passes.

    The budget is short, which can only cost fails.
    """
    with ProcessPoolExecutor() as pool:
        counts = sum(pool.map(partial(_judged_mutants, elementary=elementary), models, models.values()), Counter[str]())
    print(dict(counts))
    return not counts["pass, SILENT"] and not counts[BEYOND]


def mutants() -> bool:
    return _mutants(inputs.models_with("chain"), elementary=False)


def elementary_mutants() -> bool:
    """Judge the mutants of the convertible models that get tokens."""
    inspected = inputs.inspected(elementary=True)
    names = [name for name in _convertible() if any(f.action == "tokens" for f in inspected[name][1].reactions)]
    return _mutants({name: inspected[name][0] for name in names}, elementary=True)


CHECKS: dict[str, Callable[[], bool]] = {
    check.__name__: check for check in (counted, defaults, sized, elementary, mutants, elementary_mutants)
}

if __name__ == "__main__":
    inputs.run_checks(CHECKS, __doc__)
