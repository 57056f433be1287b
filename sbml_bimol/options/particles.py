"""What naming the particle simulator Smoldyn means for the other options.

Resolved options have a `diffusion` exactly if they are for Smoldyn, whether for a conversion or for a validation.
"""

from collections.abc import Mapping
from typing import Any

# This is about the diffusion coefficient of a protein in the cytoplasm, in µm²/s.
DEFAULT_DIFFUSION = 10.0
# A model that gives no usable volume gets that of a bacterium, in litres. It is a cube of 1 µm.
DEFAULT_LITRES = 1e-15
# Means and deviations may be off by this share, unless a tolerance is given.
DEFAULT_TOLERANCE = 0.05
# Smoldyn's own bias gets this share of the tolerance, and the conversion gets the rest. The number of time steps is
# inversely proportional to the product of the two shares, so they are about equal.
SMOLDYN_SHARE_OF_TOLERANCE = 0.4


def is_for_particles(options: Mapping[str, Any]) -> bool:
    """Return whether resolved options are for Smoldyn."""
    return options.get("diffusion") is not None


def implied_by_smoldyn(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that some checked options take because they name Smoldyn. There are none if they do not."""
    implied: dict[str, Any] = {}
    converts_for_smoldyn = values.get("for_") == "smoldyn"
    if converts_for_smoldyn or "smoldyn" in values.get("cross_check", ()):
        implied["diffusion"] = values["diffusion"] or DEFAULT_DIFFUSION
    if converts_for_smoldyn:
        implied["elementary"] = True
        if not (values["epsilon"] or values["tolerance"]):
            implied["tolerance"] = DEFAULT_TOLERANCE
    return implied
