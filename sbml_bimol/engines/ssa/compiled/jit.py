"""numba's compiler, with its cache wherever one can be written."""

import os
from collections.abc import Callable
from typing import Any

from numba import config, njit

CACHE_VARIABLE = "SBML_BIMOL_CACHE"


def cached_njit(**options: Any) -> Callable[[Any], Any]:
    """numba tries the package's folder and the user's home. After those come our own cache, and then none."""

    def decorate(function: Any) -> Any:
        usual = vars(config)["CACHE_DIR"]
        for folder in (usual, os.environ.get(CACHE_VARIABLE, "")):
            vars(config)["CACHE_DIR"] = folder
            try:
                return njit(cache=True, **options)(function)
            except RuntimeError:
                continue
            finally:
                vars(config)["CACHE_DIR"] = usual
        return njit(**options)(function)

    return decorate
