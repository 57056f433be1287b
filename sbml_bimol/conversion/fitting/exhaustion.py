"""Reactions that use up one reactant, after which their other reactants grow enormously.

Fitted to such late peaks, binding would be so fast that its rounding errors drown the model. So the peaks are taken up
to the exhaustion, and the exhausted reactant is bound first, so that its absence keeps the complexes empty.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.channel import Channel

# A reactant is used up below this share of its own peak, which is the ODE solver's relative tolerance. The later growth
# of the others is enormous if it raises their product by more than the inverse.
_EXHAUSTED = 1e-6


class Exhaustions(NamedTuple):
    """The binding order of each channel that exhausts a reactant, and each peak that is lower for that."""

    binding_orders: dict[str, list[str]]
    lowered_peaks: dict[str, float]


def find_exhaustions(channels: Sequence[Channel], amounts: Mapping[str, np.ndarray]) -> Exhaustions:
    """Find the channels whose reactants need only be fitted up to an exhaustion. `amounts` are those of one run."""
    binding_orders = {}
    needed: dict[str, float] = {}
    for channel in channels:
        peaks = {name: float(amounts[name].max()) for name in channel.reactants}
        for name in channel.reactants:
            if early_peaks := _peaks_until_used_up(channel, name, amounts, peaks):
                others = list(Counter(channel.reactants).elements())
                others.remove(name)
                binding_orders[channel.label] = [name, *others]
                peaks = early_peaks
                break
        needed |= {name: max(peak, needed.get(name, 0.0)) for name, peak in peaks.items()}
    lowered_peaks = {name: peak for name, peak in needed.items() if peak < amounts[name].max()}
    return Exhaustions(binding_orders=binding_orders, lowered_peaks=lowered_peaks)


def _peaks_until_used_up(
    channel: Channel, species: str, amounts: Mapping[str, np.ndarray], peaks: Mapping[str, float]
) -> dict[str, float] | None:
    """Return the reactants' peaks until a channel has used up one species, or None unless they then soar."""
    is_consumed = channel.products.get(species, 0) < channel.reactants[species]
    if not is_consumed or not all(peaks.values()):
        return None
    last_present = int(np.flatnonzero(amounts[species] >= _EXHAUSTED * peaks[species])[-1])
    early_peaks = {name: float(amounts[name][: last_present + 1].max()) for name in peaks}
    share = math.prod((early_peaks[name] / peaks[name]) ** count for name, count in channel.reactants.items())
    return early_peaks if 0 < share < _EXHAUSTED else None
