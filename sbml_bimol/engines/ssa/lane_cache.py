"""Compiled lane kernels, kept on disk between processes."""

import hashlib
import os
import sys
import tempfile
import threading
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

from sbml_bimol.engines.ssa import lane_step, lanes, tables, vectors
from sbml_bimol.engines.ssa.compiled.jit import CACHE_VARIABLE
from sbml_bimol.engines.system import System
from sbml_bimol.files.atomic import write

# numba stores compiled code beside a source file, so each network gets a copy of this one under its own name.
# `body` is put in before it runs: nothing of a model is ever written as source.
_STUB = """from numba import cfunc


@cfunc("void(uintp, uintp, uintp)", cache=True)
def advance(state, random, constants):
    body(state, random, constants)
"""

# The kernels of this process by name. They are loaded under a lock, because a kernel that was loaded twice would be
# freed while one thread still runs it.
_loaded_kernels: dict[str, Any] = {}
_loading = threading.Lock()


@cache
def _generator_source() -> bytes:
    """Return the source of the modules that generate a kernel. It is part of a kernel's name, so none goes stale."""
    return b"".join(Path(module.__file__ or "").read_bytes() for module in (lanes, lane_step, tables, vectors))


def _load_kernel(folder: Path, name: str, body: Any) -> Any:
    """Return the kernel of this name from a cache folder. If it is not there, it is compiled from `body` and stored."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.py"
    with FileLock(folder / f"{name}.lock"):
        if not path.is_file() or path.read_bytes() != _STUB.encode():
            write(path, _STUB)
        spec = spec_from_file_location(name, path)
        assert spec and spec.loader
        module = sys.modules[name] = module_from_spec(spec)
        vars(module)["body"] = body
        spec.loader.exec_module(module)
        return module.advance


def lane_kernel_address(system: System, *, single_lane: bool = False) -> int:
    """Return the address of a system's kernel for all lanes, or of that for a single lane.

    A kernel that is not cached is compiled, and written to the folder that `CACHE_VARIABLE` names or the user's cache.
    """
    digest = hashlib.sha256(_generator_source() + f"{lanes.fingerprint(system)} {single_lane}".encode()).hexdigest()
    name = f"sbml_bimol_kernel_{digest[:32]}"
    with _loading:
        if name not in _loaded_kernels:
            body = lanes.kernel_body(system, single_lane=single_lane)
            try:
                folder = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("sbml-bimol"))
                _loaded_kernels[name] = _load_kernel(folder, name, body)
            except Exception:  # A cache that is read-only or damaged may cost time, but not the run.
                with tempfile.TemporaryDirectory() as scratch:
                    _loaded_kernels[name] = _load_kernel(Path(scratch), name, body)
    return int(_loaded_kernels[name].address)
