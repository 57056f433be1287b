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

from sbml_bimol.engines.ssa import lanes, tables, vectors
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

_loaded: dict[str, Any] = {}
_loading = threading.Lock()  # A kernel that was loaded twice would be freed while one thread still runs it.


@cache
def _generator_source() -> bytes:
    return b"".join(Path(module.__file__ or "").read_bytes() for module in (lanes, tables, vectors))


def _load(folder: Path, name: str, body: Any) -> Any:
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


def lane_kernel(system: System, single_lane: bool = False) -> int:
    """The address of the system's kernel for all lanes, or of that for a single one."""
    digest = hashlib.sha256(_generator_source() + f"{lanes.fingerprint(system)} {single_lane}".encode()).hexdigest()
    name = f"sbml_bimol_kernel_{digest[:32]}"
    with _loading:
        if name not in _loaded:
            body = lanes.kernel_body(system, single_lane)
            try:
                _loaded[name] = _load(Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("sbml-bimol")), name, body)
            except Exception:  # A cache that is read-only or damaged may cost time, but not the run.
                with tempfile.TemporaryDirectory() as folder:
                    _loaded[name] = _load(Path(folder), name, body)
    return int(_loaded[name].address)
