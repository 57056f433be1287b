"""Run every benchmark behind docs/reference/figures.md, one after the other, and keep what each prints.

python benchmarks/run_all.py FOLDER

Each check gets a log in the folder, and `machine.txt` says what they ran on. A check whose log exists is passed over,
so a run that was interrupted can be taken up again. The whole takes some hours on two cores. Some checks are timed, so
leave the machine otherwise idle.
"""

import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

# Each entry is a script of this folder, followed by its arguments.
CHECKS = [
    "in_the_tools",
    "verdicts elementary",
    "verdicts sized",
    "verdicts mutants",
    "verdicts elementary_mutants",
    "elementary found",
    "elementary restated",
    "corpus listed",
    "corpus integrable",
    "corpus everything",
    "corpus dsmts",
    "corpus tolerance",
    "corpus headroom",
    "right_or_refused",
    "semantic",
    "networks",
    "coverage_of_bounds",
    "weighted_runs coverage",
    "weighted_runs verdict_time speed",
    "ssa_speed",
    "whole_process",
    "smoldyn_runs",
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


def run_check(check: str, log: Path) -> None:
    """Run one check. Its log gets its name only when the check has ended."""
    script, *arguments = check.split()
    unfinished = log.with_suffix(".unfinished")
    began = time.monotonic()
    with unfinished.open("w") as output:
        command = [sys.executable, str(Path(__file__).with_name(f"{script}.py")), *arguments]
        status = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT).returncode
    unfinished.rename(log)
    print(f"{check}: exit status {status} after {(time.monotonic() - began) / 60:.1f} minutes", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "machine.txt").write_text(describe_machine())
    for check in CHECKS:
        log = folder / f"{check.replace(' ', '-')}.log"
        if not log.exists():
            run_check(check, log)
