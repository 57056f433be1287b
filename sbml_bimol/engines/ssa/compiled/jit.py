"""The decorators that compile this folder's functions with numba, and cache them safely.

numba discards a cached function only when the function's own file changes, although the machine code also contains
the functions and constants that it takes from other files. So each function is cached under a name that ends in a
digest of everything that it can contain, and a change or an upgrade of any part leads to a fresh compilation.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import config, njit

from sbml_bimol import numerics
from sbml_bimol.engines.ssa import tables

# The environment variable with which a user chooses the folder for compiled code.
CACHE_VARIABLE = "SBML_BIMOL_CACHE"

# Compiled code may import from these files and from no other file of the package. A test holds it to that.
WATCHED_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(tables.__file__), Path(numerics.__file__)]


def _source_digest() -> str:
    """Return a short digest of the watched files, and of the opcodes, whose order is set outside them."""
    digest = hashlib.sha256(repr(tables.OPCODES).encode())
    for path in WATCHED_FILES:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


_SOURCE_DIGEST = _source_digest()


def _cached_njit(**options: Any) -> Callable[[Any], Any]:
    """Return a decorator that compiles with these options, and caches the result wherever it can be written.

    numba itself tries the package's folder and the user's home. After those comes the folder that `CACHE_VARIABLE`
    names. If that fails too, the function is compiled anew in each process.
    """

    def decorate(function: Any) -> Any:
        function.__qualname__ += f"_{_SOURCE_DIGEST}"  # numba names its cache files after this.
        usual_folder = vars(config)["CACHE_DIR"]
        for folder in (usual_folder, os.environ.get(CACHE_VARIABLE, "")):
            vars(config)["CACHE_DIR"] = folder
            try:
                return njit(cache=True, **options)(function)
            except RuntimeError:
                continue
            finally:
                vars(config)["CACHE_DIR"] = usual_folder
        return njit(**options)(function)

    return decorate


# Reference counting is off: nothing in this folder allocates, and counting would cost more than the work itself.
compiled = _cached_njit(nogil=True, error_model="numpy", _nrt=False)

# This is for the parts of the innermost loop, where a call would cost much beside the work that it does.
inlined = _cached_njit(error_model="numpy", _nrt=False, forceinline=True)
