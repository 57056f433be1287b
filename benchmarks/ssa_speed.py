"""Events a second of our SSA, rebop, libRoadRunner and COPASI, on the same converted networks.

python benchmarks/ssa_speed.py [large] [exact] [effective] [--models FOLDER]    (needs the `bench` extra)

Every engine gets the same numbers of molecules and the same horizon, and no rules. Only ours counts its
events, so the others are credited with our mean number for a run. Each figure is the best of three.
"""

import importlib.util
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import antimony
import inputs
import numpy as np
import psutil
import rebop

from sbml_bimol import ReactionList, convert, export, simulate
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.tools import in_copasi, in_tellurium
from sbml_bimol.engines.tools.runner import ToolRequest
from sbml_bimol.network.model import equation
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.targets.reaction_list import PlainReaction

MODELS = Path(__file__).resolve().parents[1] / "models"
BIOMODEL = "BIOMD0000000407"
SECONDS = 1.5


def in_molecules(sbml: str, largest: float | None = None, **initial: float) -> ReactionList:
    listed = export(sbml, basis="amount")
    size = largest / max(listed.species.values()) if largest else 1.0
    reactions = [replace(r, k=r.k * size ** (1 - sum(r.reactants.values()))) for r in listed.reactions]
    species = {name: float(round(amount * size)) for name, amount in listed.species.items()}
    return ReactionList("amount", species | initial, reactions)


def as_sbml(network: ReactionList, falling: bool) -> str:
    lines = [f"species s_{name} = {count}" for name, count in network.species.items()]
    for index, reaction in enumerate(network.reactions):
        left, right = ({f"s_{s}": n for s, n in side.items()} for side in (reaction.reactants, reaction.products))
        factors = [f"({s} - {i})" if i and falling else s for s, n in left.items() for i in range(n)]
        law = "*".join(["default_compartment", f"k{index}", *factors])
        lines.append(f"r{index}: {equation(left, right, '=>')}; {law}; k{index} = {reaction.k!r}")
    antimony.clearPreviousLoads()
    antimony.loadAntimonyString("\n".join(lines))
    return str(antimony.getSBMLString(antimony.getMainModuleName()))


def runs_a_second(one_run: Callable[[int], Any]) -> float:
    began, runs = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < SECONDS:
        runs += 1
        one_run(runs)
    return runs / elapsed


def rebop_runner(network: ReactionList, t_end: float, sparse: bool) -> Callable[[int], Any]:
    model = rebop.Gillespie()
    for reaction in network.reactions:
        left, right = (
            [s for s, n in side.items() for _ in range(n)] for side in (reaction.reactants, reaction.products)
        )
        model.add_reaction(reaction.k, left, right)
    used = {name for r in network.reactions for name in (*r.reactants, *r.products)}
    initial = {name: int(count) for name, count in network.species.items() if name in used}
    return lambda seed: model.run(initial, tmax=t_end, nb_steps=1, rng=seed, sparse=sparse, var_names=[min(used)])


def ours(sampler: Sampler, t_end: float, runs: int) -> tuple[float, float]:
    """Events a second, and events a run."""
    began = time.perf_counter()
    events = sum(chunk.fired for chunk in sampler.sample(np.array([t_end]), range(runs), seed=1))
    return events / (time.perf_counter() - began), events / runs


def compare(title: str, network: ReactionList, t_end: float, runs: int) -> None:
    system, first = build_system(open_model(as_sbml(network, falling=False))), [f"s_{next(iter(network.species))}"]
    began = time.perf_counter()
    one_core = Sampler(system, first, 1)
    compiling, two_cores = time.perf_counter() - began, Sampler(system, first, 2)
    runners = [("rebop", rebop_runner(network, t_end, sparse)) for sparse in (False, True)]
    for name, tool, falling in (("libRoadRunner", in_tellurium, True), ("COPASI", in_copasi, False)):
        runners.append((name, tool.prepare(ToolRequest(as_sbml(network, falling), first, t_end, 1, 1, 1, SECONDS))))
    best: dict[str, float] = {}
    for _ in range(3):
        speed, events = ours(one_core, t_end, runs)
        speeds = [("ours, one core", speed), ("ours, two cores", ours(two_cores, t_end, 2 * runs)[0])]
        for name, value in speeds + [(name, events * runs_a_second(runner)) for name, runner in runners]:
            best[name] = max(best.get(name, 0.0), value)
    print(f"\n{title}: {len(system.jumps)} reactions, {events:,.0f} events a run, compiled in {compiling:.2f} s")
    for name, value in best.items():
        print(f"  {name:16} {value / 1e6:8.1f} million events a second  {value / best['rebop']:6.2f} x rebop")
    sizes = []
    for factor in (0.01, 1, 10):
        ours(one_core, factor * t_end, 64)
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    print(f"  memory at 0.01, 1 and 10 times the horizon: {', '.join(f'{size:.0f}' for size in sizes)} MiB")


def random_network(reactions: int) -> ReactionList:
    """Each species is born and decays, and there are as many reversible bindings as species, between random ones."""
    draw, names = np.random.default_rng(reactions), [f"X{index}" for index in range(reactions // 4)]
    steps: list[tuple[dict[str, int], dict[str, int], float]] = []
    for name in names:
        one, other = map(str, draw.choice([each for each in names if each != name], 2, replace=False))
        steps += [({}, {name: 1}, 10.0), ({name: 1}, {}, 0.1)]
        steps += [({one: 1, other: 1}, {name: 1}, 1e-3), ({name: 1}, {one: 1, other: 1}, 0.1)]
    listed = [
        PlainReaction(f"r{index}", left, right, k * draw.uniform(0.5, 2))
        for index, (left, right, k) in enumerate(steps)
    ]
    return ReactionList("amount", dict.fromkeys(names, 100.0), listed)


def bngsim_runner(network: ReactionList, t_end: float) -> Callable[[int], Any]:
    import bngsim

    model = bngsim.Model.from_sbml_string(as_sbml(network, falling=False))
    simulator = bngsim.Simulator(model, method="ssa")
    return lambda seed: simulator.run(t_span=(0, t_end), n_points=2, seed=seed, start="initial")


def large() -> bool:
    """On one core, ours is ten times as fast as rebop's sparse mode at 200 reactions and at 800."""
    ratios = []
    for reactions in (200, 800):
        network, t_end = random_network(reactions), 40_000 / reactions
        sampler = Sampler(build_system(open_model(as_sbml(network, falling=False))), ["s_X0"], 1)
        runners = {"rebop": rebop_runner(network, t_end, sparse=True)}
        if importlib.util.find_spec("bngsim"):
            runners["BNGsim"] = bngsim_runner(network, t_end)
        best: dict[str, float] = {}
        for _ in range(3):
            speed, events = ours(sampler, t_end, 32)
            speeds = {"ours": speed} | {name: events * runs_a_second(runner) for name, runner in runners.items()}
            best = {name: max(best.get(name, 0.0), value) for name, value in speeds.items()}
        print(
            f"\nA random network of {reactions} reactions, {events:,.0f} events a run, by the {sampler.kernel} kernel"
        )
        for name, value in best.items():
            print(f"  {name:16} {value / 1e6:8.2f} million events a second  {value / best['rebop']:6.2f} x rebop")
        ratios.append(best["ours"] / best["rebop"])
    return min(ratios) >= 10


def slow_scale(title: str, path: Path, t_end: float, runs: int) -> None:
    """Runs a second of a default conversion, on one core. Ours are whole calls of `simulate`, once compiled."""
    converted = convert(path)

    def ours_per_second(count: int, mode: Any) -> float:
        began = time.perf_counter()
        simulate(converted, t_end=t_end, points=2, runs=count, seed=1, jobs=1, fast_species=mode)
        return count / (time.perf_counter() - began)

    for mode in ("keep", "auto"):
        simulate(converted, t_end=t_end / 100, points=2, runs=1, jobs=1, fast_species=mode)
    peer = max(runs_a_second(rebop_runner(in_molecules(converted.sbml), t_end, sparse)) for sparse in (False, True))
    print(f"\n{title}, default conversion, to t = {t_end:g}: rebop makes {peer:.3g} runs a second")
    for name, speed in (("exact", ours_per_second(64, "keep")), ("slow-scale", ours_per_second(runs, "auto"))):
        print(f"  {name:16} {speed:10,.1f} runs a second  {speed / peer:10,.1f} x rebop")


def effective() -> None:
    slow_scale("Schlögl", MODELS / "schlogl.xml", 1.0, 40_000)
    slow_scale("Tri-modal", MODELS / "trimodal.xml", 0.5, 400_000)


def exact() -> None:
    Sampler(build_system(open_model(MODELS / "kronecker.xml")), [], 1)  # Loads the code that all networks share.
    compare("Schlögl", in_molecules(convert(MODELS / "schlogl.xml", scaling="paper").sbml, X=190), 0.5, 1024)
    trimodal = convert(MODELS / "trimodal.xml", scaling="paper", beta=1 / 12, products="original")
    compare("Tri-modal", in_molecules(trimodal.sbml), 2.0, 1024)
    files = inputs.files("models") if inputs.PLACES["models"].exists() else {}
    for data in [data for name, data in files.items() if BIOMODEL in name and name.endswith(".xml")][:1]:
        converted = convert(data, epsilon=1e-4)
        compare(BIOMODEL, in_molecules(converted.sbml, largest=1e5), 2000.0, 256)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SBML_BIMOL_CACHE"] = folder
        # `large` comes first, as BNGsim cannot read a model once `exact` has loaded the other tools into the process.
        inputs.run_checks({"large": large, "exact": exact, "effective": effective}, __doc__)
