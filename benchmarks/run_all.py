"""Run every benchmark behind docs/reference/figures.md, and keep what each prints.

python benchmarks/run_all.py FOLDER

Each check gets a log in the folder, and `machine.txt` says what they ran on. A check whose log exists is passed over,
so a run that was interrupted can be taken up again. The whole takes up to two hours on two cores. Some checks are
timed, so leave the machine otherwise idle.
"""

import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path

# Each check is a script of this folder, followed by its arguments. Those that take hours on all curated models are
# given a sample. The results of the first group do not depend on the clock, so several of them run side by side.
UNTIMED_CHECKS = [
    "semantic",
    "corpus listed",
    "corpus everything",
    "weighted_runs coverage",
    "coverage_of_bounds",
    "corpus headroom",
    "corpus tolerance --every 3",
    "corpus integrable",
    "corpus dsmts",
    "networks",
]
# These measure times, or have a time limit for each model, so each has the machine to itself.
TIMED_CHECKS = [
    "in_the_tools --every 3",
    "verdicts elementary --every 3",
    "elementary found --every 3",
    "right_or_refused --every 3",
    "verdicts sized --every 3",
    "verdicts mutants --every 3",
    "verdicts elementary_mutants --every 9",
    "weighted_runs verdict_time speed",
    "ssa_speed",
    "whole_process",
    "smoldyn_runs --runs 300",
]
PEERS = ["python-libsbml", "libroadrunner", "python-copasi", "gillespy2", "bioscrape", "smoldyn", "rebop", "bngsim"]


def describe_machine() -> str:
    """Return the processor, and the versions of Python, of this package and of the tools that it is compared with."""
    cpu_info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    names = [line.partition(":")[2].strip() for line in cpu_info.splitlines() if line.startswith("model name")]
    vectors = [flag for flag in ("avx2", "avx512f") if flag in cpu_info]
    lines = [f"{os.cpu_count()} cores of {names[0] if names else platform.processor()}, with {', '.join(vectors)}"]
    lines.append(f"Python {platform.python_version()}")
    lines += [f"{name} {version(name)}" for name in ("sbml-bimol", *PEERS)]
    return "\n".join(lines) + "\n"


def run_check(folder: Path, check: str) -> None:
    """Run one check, unless the folder has its log. The log gets its name only when the check has ended."""
    script, *arguments = check.split()
    log = folder / f"{'-'.join(check.replace('--', '').split())}.log"
    if log.exists():
        return
    unfinished = log.with_suffix(".unfinished")
    began = time.monotonic()
    with unfinished.open("w") as output:
        command = [sys.executable, "-u", str(Path(__file__).with_name(f"{script}.py")), *arguments]
        status = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT).returncode
    unfinished.rename(log)
    print(f"{check}: exit status {status} after {(time.monotonic() - began) / 60:.1f} minutes", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "machine.txt").write_text(describe_machine())
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(partial(run_check, folder), UNTIMED_CHECKS))
    for check in TIMED_CHECKS:
        run_check(folder, check)
