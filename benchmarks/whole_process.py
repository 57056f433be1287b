"""Time and memory of whole commands, each beside a peer in the same run.

python benchmarks/whole_process.py [batch] [scaling] [enzymes] [validate] [plain_ssa] [--models FOLDER]
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import inputs
import libsbml

MODELS = Path(__file__).resolve().parents[1] / "models"
SCHLOGL = MODELS / "schlogl.xml"
COMMAND = ("-m", "sbml_bimol")
READ_ALL = """
import pathlib, sys, zipfile, libsbml
place = pathlib.Path(sys.argv[1])
for file in place.rglob("*.xml") if place.is_dir() else zipfile.Path(place).iterdir():
    libsbml.readSBMLFromString(file.read_bytes().decode("utf-8", "replace"))
"""
READ_AND_WRITE = "import sys, libsbml; libsbml.writeSBMLToString(libsbml.readSBMLFromFile(sys.argv[1]))"
COMMAND_WITHOUT_PLAIN_SSA = """
import runpy
from sbml_bimol.engines.ssa import records_plain
assert records_plain.fits
records_plain.fits = lambda system, formulas: False
runpy.run_module("sbml_bimol", run_name="__main__")
"""


class Cost(NamedTuple):
    """What a process took: seconds by the clock, seconds of CPU time, and peak memory in MiB."""

    seconds: float
    cpu_seconds: float
    memory: float


def measure(*arguments: object, worst: int = 0, environment: dict[str, str] | None = None) -> Cost:
    """Run one Python process and return its cost. An exit code above `worst` ends the benchmark."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, env=environment)
    _, ended, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ended)
    if not 0 <= process.returncode <= worst:
        sys.exit(f"{arguments} exited with {process.returncode}")
    return Cost(
        seconds=time.perf_counter() - began, cpu_seconds=usage.ru_utime + usage.ru_stime, memory=usage.ru_maxrss / 1024
    )


def batch(folder: Path) -> bool:
    """Check that converting the corpus takes at most three times as long as libSBML takes to read it."""
    archive, ratios = inputs.PLACES["models"], []
    for attempt in range(3):
        reading = measure("-c", READ_ALL, archive).seconds
        ours = measure(*COMMAND, "batch", archive, "-o", folder / str(attempt), "--jobs", 2, worst=1).seconds
        ratios.append(ours / reading)
        print(f"batch, two workers: {ours:.1f} s; libSBML only reading: {reading:.1f} s; ratio {ratios[-1]:.2f}")
    print(f"run again: {measure(*COMMAND, 'batch', archive, '-o', folder / '0', '--jobs', 2, worst=1).seconds:.1f} s")
    return median(ratios) <= 3


def generate(path: Path, count: int) -> None:
    """Write `count` reactions of order 3 to 5 on as many species, each turning its reactants into as many others."""
    choose, document = random.Random(count), libsbml.SBMLDocument(2, 4)
    model = document.createModel()
    compartment = model.createCompartment()
    compartment.setId("cell")
    compartment.setSize(1)
    for index in range(count):
        species, parameter, reaction = model.createSpecies(), model.createParameter(), model.createReaction()
        species.setId(f"S{index}")
        species.setCompartment("cell")
        species.setInitialConcentration(choose.uniform(0.5, 2))
        parameter.setId(f"k{index}")
        parameter.setValue(choose.uniform(0.01, 1))
        reaction.setId(f"r{index}")
        reaction.setReversible(False)
        reactants = [f"S{choose.randrange(count)}" for _ in range(choose.randint(3, 5))]
        for name in reactants:
            reaction.createReactant().setSpecies(name)
            reaction.createProduct().setSpecies(f"S{choose.randrange(count)}")
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula("*".join(["cell", f"k{index}", *reactants])))
    libsbml.writeSBMLToFile(document, str(path))


def scaling(folder: Path) -> None:
    """Print how the time and memory of a conversion grow with the number of mass-action reactions."""
    results = []
    for count in (1000, 10_000):
        generate(folder / "in.xml", count)
        seconds, _, memory = measure(*COMMAND, "convert", folder / "in.xml", "-o", folder / "out.xml", "--strict")
        peer_seconds, _, peer_memory = measure("-c", READ_AND_WRITE, folder / "out.xml")
        print(f"{count:,} reactions: {seconds:.1f} s, {memory:.0f} MiB", end="; ")
        print(f"libSBML reading and writing the result: {peer_seconds:.1f} s, {peer_memory:.0f} MiB")
        results.append((seconds, memory))
    print(f"ratios: {results[1][0] / results[0][0]:.1f} in time, {results[1][1] / results[0][1]:.1f} in memory")


def generate_enzymes(path: Path, count: int) -> None:
    """Write a ring of `count` Michaelis-Menten reactions. In every second one, a random species is the enzyme."""
    choose, lines = random.Random(count), []
    for index in range(count):
        enzyme = f"*S{choose.randrange(count)}" if index % 2 else ""
        law = f"V{index}{enzyme}*S{index}/(K{index} + S{index})"
        lines.append(f"r{index}: S{index} => S{(index + 1) % count}; {law}")
        lines += [f"{name}{index} = {choose.uniform(0.5, 2):.3g}" for name in "SVK"]
    path.write_text("\n".join(lines))


def enzymes(folder: Path) -> bool:
    """Check that the time of an elementary conversion grows about linearly with the number of reactions."""
    seconds = {}
    for count in (10, 30, 100, 300, 1000, 3000):
        generate_enzymes(folder / "in.ant", count)
        flags = "--elementary", "--strict"
        seconds[count] = measure(*COMMAND, "convert", folder / "in.ant", "-o", folder / "out.xml", *flags).seconds
        peer = measure("-c", READ_AND_WRITE, folder / "out.xml").seconds
        print(f"{count:,} reactions: {seconds[count]:.1f} s; libSBML reading and writing the result: {peer:.1f} s")
    ratios = [seconds[10 * count] / seconds[count] for count in seconds if 10 * count in seconds]
    print("ten times the reactions take", ", ".join(f"{ratio:.1f}" for ratio in ratios), "times as long")
    return max(ratios) <= 12


def validate(_folder: Path) -> None:
    """Print the time of a whole validation beside the time that importing Tellurium takes."""
    ours = min(measure(*COMMAND, "validate", SCHLOGL, "--stationary").seconds for _ in range(3))
    peer = min(measure("-c", "import tellurium").seconds for _ in range(3))
    print(f"validate Schlögl at stationarity: {ours:.2f} s; importing Tellurium: {peer:.2f} s; ratio {ours / peer:.2f}")


def plain_ssa(folder: Path) -> bool:
    """Check that the SSA in plain Python makes `convert` faster, and five times so while numba's cache is cold.

    It is a third implementation of the SSA, and should be deleted if it no longer does that.
    """
    cold_speedups, warm_speedups = [], []
    for name in ("schlogl", "trimodal", "kronecker"):
        cache = str(folder / f"cache of {name}")
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "SBML_BIMOL_CACHE": cache}
        arguments = ("convert", MODELS / f"{name}.xml", "-o", folder / "out.xml")
        with_it = partial(measure, *COMMAND, *arguments, environment=environment)
        without_it = partial(measure, "-c", COMMAND_WITHOUT_PLAIN_SSA, *arguments, environment=environment)
        cold_with = with_it().cpu_seconds
        shutil.rmtree(cache, ignore_errors=True)
        cold_without = without_it().cpu_seconds
        warm_with = min(with_it().cpu_seconds for _ in range(3))
        warm_without = min(without_it().cpu_seconds for _ in range(3))
        print(f"convert {name}, CPU time with and without the plain SSA:", end=" ")
        print(f"cold cache {cold_with:.2f} and {cold_without:.2f} s; warm {warm_with:.2f} and {warm_without:.2f} s")
        cold_speedups.append(cold_without / cold_with)
        warm_speedups.append(warm_without / warm_with)
    return min(cold_speedups) >= 5 and min(warm_speedups) > 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        checks = (batch, scaling, enzymes, validate, plain_ssa)
        inputs.run_checks({check.__name__: partial(check, Path(scratch)) for check in checks}, __doc__)
