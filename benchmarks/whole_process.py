"""Time and memory of whole commands, each beside a peer in the same run.

python benchmarks/whole_process.py [batch] [scaling] [enzymes] [validate] [--models FOLDER]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import inputs
import libsbml

SCHLOGL = Path(__file__).resolve().parents[1] / "models" / "schlogl.xml"
COMMAND = ("-m", "sbml_bimol")
READ_ALL = """
import pathlib, sys, zipfile, libsbml
place = pathlib.Path(sys.argv[1])
for file in place.rglob("*.xml") if place.is_dir() else zipfile.Path(place).iterdir():
    libsbml.readSBMLFromString(file.read_bytes().decode("utf-8", "replace"))
"""
READ_AND_WRITE = "import sys, libsbml; libsbml.writeSBMLToString(libsbml.readSBMLFromFile(sys.argv[1]))"


def measure(*arguments: object, worst: int = 0) -> tuple[float, float]:
    """Seconds and peak MiB of one Python process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, ended, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ended)
    if not 0 <= process.returncode <= worst:
        sys.exit(f"{arguments} exited with {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def batch(folder: Path) -> bool:
    archive, ratios = inputs.PLACES["models"], []
    for attempt in range(3):
        reading, _ = measure("-c", READ_ALL, archive)
        ours, _ = measure(*COMMAND, "batch", archive, "-o", folder / str(attempt), "--jobs", 2, worst=1)
        ratios.append(ours / reading)
        print(f"batch, two workers: {ours:.1f} s; libSBML only reading: {reading:.1f} s; ratio {ratios[-1]:.2f}")
    print(f"run again: {measure(*COMMAND, 'batch', archive, '-o', folder / '0', '--jobs', 2, worst=1)[0]:.1f} s")
    return median(ratios) <= 3


def generate(path: Path, count: int) -> None:
    """`count` reactions of order 3 to 5 on as many species, each turning its reactants into as many others."""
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
    results = []
    for count in (1000, 10_000):
        generate(folder / "in.xml", count)
        seconds, memory = measure(*COMMAND, "convert", folder / "in.xml", "-o", folder / "out.xml", "--strict")
        peer_seconds, peer_memory = measure("-c", READ_AND_WRITE, folder / "out.xml")
        print(f"{count:,} reactions: {seconds:.1f} s, {memory:.0f} MiB", end="; ")
        print(f"libSBML reading and writing the result: {peer_seconds:.1f} s, {peer_memory:.0f} MiB")
        results.append((seconds, memory))
    print(f"ratios: {results[1][0] / results[0][0]:.1f} in time, {results[1][1] / results[0][1]:.1f} in memory")


def generate_enzymes(path: Path, count: int) -> None:
    """A ring of `count` Michaelis-Menten reactions. In every second one, a random species is the enzyme."""
    choose, lines = random.Random(count), []
    for index in range(count):
        enzyme = f"*S{choose.randrange(count)}" if index % 2 else ""
        law = f"V{index}{enzyme}*S{index}/(K{index} + S{index})"
        lines.append(f"r{index}: S{index} => S{(index + 1) % count}; {law}")
        lines += [f"{name}{index} = {choose.uniform(0.5, 2):.3g}" for name in "SVK"]
    path.write_text("\n".join(lines))


def enzymes(folder: Path) -> bool:
    seconds = {}
    for count in (10, 30, 100, 300, 1000, 3000):
        generate_enzymes(folder / "in.ant", count)
        flags = "--elementary", "--strict"
        seconds[count], _ = measure(*COMMAND, "convert", folder / "in.ant", "-o", folder / "out.xml", *flags)
        peer, _ = measure("-c", READ_AND_WRITE, folder / "out.xml")
        print(f"{count:,} reactions: {seconds[count]:.1f} s; libSBML reading and writing the result: {peer:.1f} s")
    ratios = [seconds[10 * count] / seconds[count] for count in seconds if 10 * count in seconds]
    print("ten times the reactions take", ", ".join(f"{ratio:.1f}" for ratio in ratios), "times as long")
    return max(ratios) <= 12


def validate(_folder: Path) -> None:
    ours = min(measure(*COMMAND, "validate", SCHLOGL, "--stationary")[0] for _ in range(3))
    peer = min(measure("-c", "import tellurium")[0] for _ in range(3))
    print(f"validate Schlögl at stationarity: {ours:.2f} s; importing Tellurium: {peer:.2f} s; ratio {ours / peer:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        checks = (batch, scaling, enzymes, validate)
        inputs.run_checks({each.__name__: partial(each, Path(scratch)) for each in checks}, __doc__)
