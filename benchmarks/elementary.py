"""`convert --elementary` on the curated models with rational laws, judged by libSBML and libRoadRunner alone.

python benchmarks/elementary.py [found] [listed] [restated] [--models FOLDER]
"""

import time
from collections import Counter
from dataclasses import dataclass
from statistics import median

import inputs
import libsbml
import numpy as np
import peers
from pebble import ProcessPool

from sbml_bimol import convert
from sbml_bimol.sbml.read.document import open_model

SECONDS = 300  # For one model. One that takes longer is a miss.


def not_elementary(sbml: str) -> list[str]:
    """The reactions that are reversible, list over two reactants, or whose rate is not in proportion to just those.

    That is tried on the file as libRoadRunner reads it, with every species moved by a random factor.
    """
    document, runner, random = libsbml.readSBMLFromString(sbml), peers.load(sbml), np.random.default_rng(1)
    model = document.getModel()
    free = [s.getId() for s in model.getListOfSpecies() if not (s.getBoundaryCondition() or s.getConstant())]
    free = [name for name in free if model.getRule(name) is None]
    listed = {
        reaction.getId(): [(each.getSpecies(), each.getStoichiometry()) for each in reaction.getListOfReactants()]
        for reaction in model.getListOfReactions()
    }
    coefficients = []
    for _ in range(3):
        amounts = dict(zip(free, random.uniform(0.5, 20, len(free)), strict=True))
        for name, amount in amounts.items():
            runner.model.setValue(name, amount)
        rates = dict(zip(runner.model.getReactionIds(), runner.model.getReactionRates(), strict=True))
        with np.errstate(over="ignore"):  # A reaction with hundreds of reactants is reported by its count alone.
            products = {r: np.prod([amounts.get(s, 1) ** n for s, n in listed[r]]) for r in listed}
        coefficients.append({r: rates[r] / products[r] for r in listed})
    return [rule.getVariable() for rule in model.getListOfRules() if rule.isRate()] + [
        name
        for name, reactants in listed.items()
        if model.getReaction(name).getReversible()
        or sum(count for _, count in reactants) > 2
        or not np.allclose([each[name] for each in coefficients], coefficients[0][name], rtol=1e-9, atol=0)
    ]


@dataclass
class Outcome:
    name: str
    left: list[str]  # Why it is not elementary.
    complaints: list[int]
    gap: float | None = None  # None if the original does not integrate.
    events: float | None = None
    species: int = 0
    seconds: float = 0.0  # Of the conversion.


def judged(name: str, data: bytes) -> Outcome:
    original, began = open_model(data).text, time.monotonic()
    result, seconds = convert(data, elementary=True), time.monotonic() - began
    if result.remaining:
        return Outcome(name, sorted({finding.reason for finding in result.remaining}), [])
    outcome = Outcome(name, not_elementary(result.sbml), peers.new_complaints(original, result.sbml), seconds=seconds)
    outcome.events, outcome.species = result.event_ratio or 1.0, len(result.tokens) + len(result.complexes)
    if convert(result.sbml, elementary=True).changed:
        outcome.left.append("a second conversion changes it")
    species = peers.variables_of(original)
    try:
        before = peers.trajectory(original, species, 100)
    except RuntimeError:
        return outcome
    try:
        outcome.gap = peers.worst_gap(before, peers.trajectory(result.sbml, species, 100))
    except RuntimeError:
        outcome.gap = np.inf
    return outcome


def report(outcomes: list[Outcome]) -> Counter[str]:
    """Print and return how many models are elementary, and how many of those follow their originals."""
    done = [each for each in outcomes if not each.left and not each.complaints]
    gaps = [each.gap for each in done if each.gap is not None]
    counts = Counter(models=len(outcomes), elementary=len(done), originals_integrate=len(gaps))
    counts.update({f"within {bound:.2%}": sum(gap <= bound for gap in gaps) for bound in (0.01, 0.0001)})
    print(dict(counts))
    for words, some in (("all", done), ("with new species", [each for each in done if each.species])):
        events, species = median(each.events or 1 for each in some), median(each.species for each in some)
        print(f"{words} ({len(some)}): median event ratio {events:.2g}, median of {species:g} new species")
    return counts


def _nine_in_ten(counts: Counter[str]) -> bool:
    """Return whether 90% of some models are elementary, and 90% of those whose originals integrate are within 1%."""
    is_close = counts["within 1.00%"] >= 0.9 * counts["originals_integrate"]
    return counts["elementary"] >= 0.9 * counts["models"] and is_close


def _measured(models: dict[str, bytes]) -> Counter[str]:
    outcomes = []
    with ProcessPool() as pool:
        for name, future in [
            (name, pool.schedule(judged, [name, data], timeout=SECONDS)) for name, data in models.items()
        ]:
            try:
                outcomes.append(future.result())
            except TimeoutError:
                outcomes.append(Outcome(name, ["out of time"], []))
            print(outcomes[-1], flush=True)
    return report(outcomes)


def found() -> bool:
    """The models that are not elementary, and of which `inspect` would leave nothing."""
    models = inputs.inspected(elementary=True)
    whole = {name: data for name, (data, each) in models.items() if all(f.action != "leave" for f in each.reactions)}
    print(f"{len(models)} models are not elementary; {len(whole)} can be made so")
    return _nine_in_ten(_measured(whole))


def listed_models(table: str = "biomodels-rational.tsv") -> dict[str, bytes]:
    files = inputs.files("models")
    return {name: files[name] for name in (f"{row['model']}.xml" for row in inputs.table(table))}


def listed() -> bool | None:
    """Those that another program has found to be rational, if there is such a list."""
    return _nine_in_ten(_measured(models)) if (models := listed_models()) else None


def restated() -> bool | None:
    """Those that another program has found to need only complements, or reactions for their rate rules."""
    models = listed_models("biomodels-rules-and-complements.tsv")
    return _measured(models)["within 1.00%"] >= 0.75 * len(models) if models else None


if __name__ == "__main__":
    inputs.run_checks({"found": found, "listed": listed, "restated": restated}, __doc__)
