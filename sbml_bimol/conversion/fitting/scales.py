"""The typical sizes that the coefficients are fitted to, and where each came from."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sbml_bimol.conversion.fitting.quantities import quantities, volume_of
from sbml_bimol.conversion.fitting.working_range import FEWEST_MOLECULES, NOISE, ScaleEstimate, WorkingRange
from sbml_bimol.explore.molecules import Size
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, factorise
from sbml_bimol.reduce.plan import TypicalSizes
from sbml_bimol.reduce.scaling import DEFAULT_EPSILON, FASTEST, HEADROOM
from sbml_bimol.sbml.read.document import Model


@dataclass(frozen=True)
class Measured:
    scales: TypicalSizes
    sources: list[ScaleEstimate]
    orders: dict[str, list[str]]  # Binding orders that these scales depend on.


def find_scales(
    model: Model, channels: Sequence[Channel], working: WorkingRange, seen: Sequence[ScaleEstimate], given: Size | None
) -> Measured:
    """From the largest of what was `seen`, which is some of the working range. The user may have `given` a size."""
    values, found = model.values, dict[str, ScaleEstimate]()
    for estimate in seen:
        if estimate.id not in found or estimate.value > found[estimate.id].value:
            found[estimate.id] = estimate
    species = list(working.timescales)
    largest = max((each.value for each in working.own if each.id in working.timescales), default=0.0)
    molecule = 1 / given.per_unit if given else 1.0
    counted = bool(given) or values.in_items or (values.counts_molecules and not 0 < largest < FEWEST_MOLECULES)
    _fill_gaps(model, channels, found, counted, molecule)
    scales = TypicalSizes(
        {name: found[name].value for name in species},
        {name: volume_of(model, name) for name in species},
        {channel.label: found[channel.label].value for channel in channels},
        working.timescales,
        counted,
        counted and not given and _is_discrete(model, channels),
        working.restart,
        molecule,
    )
    return Measured(scales, list(found.values()), working.orders | _short_lived_last(channels, found))


def _is_discrete(model: Model, channels: Sequence[Channel]) -> bool:
    """Whole concentrations without units may be meant for an ODE, whose flux is the larger one of plain powers."""
    species = model.network.species
    return all(
        channel.falling or species[name].unit_declared or species[name].is_amount
        for channel in channels
        for name in channel.reactants
    )


def _short_lived_last(channels: Sequence[Channel], found: dict[str, ScaleEstimate]) -> dict[str, list[str]]:
    """Binding orders that keep a reactant out of the complexes, if these would have to be too quick for solvers."""
    orders = {}
    for channel in channels:
        molecules = sorted(Counter(channel.reactants).elements(), key=lambda name: -found[name].value)
        rate = found[channel.label].value * math.prod(found[name].value for name in molecules[:-1])
        if (
            HEADROOM * rate > FASTEST * DEFAULT_EPSILON
            and found[molecules[-1]].value < 0.01 * found[molecules[-2]].value
        ):
            orders[channel.label] = molecules
    return orders


def _fill_gaps(
    model: Model, channels: Sequence[Channel], found: dict[str, ScaleEstimate], counted: bool, molecule: float
) -> None:
    peaks = {name: found[name].value for channel in channels for name in channel.reactants}
    typical, guesses = _typical_amount(model, list(peaks.values())), dict[str, float]()
    for channel in channels:
        largest = max(peaks[name] for name in channel.reactants)
        guessed = {name: largest or typical for name in channel.reactants if peaks[name] <= NOISE * largest}
        if not found[channel.label].value > 0:
            guessed[channel.label] = _assumed_coefficient(model, quantities(model, model, [channel])[channel.label])
        for key, size in _integrable(channel, guessed, found).items():
            guesses[key] = min(size, guesses.get(key, math.inf))
    for key, size in guesses.items():
        basis = "taken from other species" if key in peaks else "fitted for a rate constant of 1"
        found[key] = ScaleEstimate(key, size, f"stays at zero: {basis}, or less if that is too stiff")
    for channel in channels:
        for name, count in channel.reactants.items():
            # The ODE can sit below the fewest molecules with which the reaction happens at all.
            if (counted or channel.falling) and found[name].value < count * molecule:
                found[name] = ScaleEstimate(name, count * molecule, "the fewest molecules that react")


def _integrable(channel: Channel, guessed: dict[str, float], found: dict[str, ScaleEstimate]) -> dict[str, float]:
    """A guess must not buy a file that solvers refuse."""
    sizes = {key: guessed.get(key, found[key].value) for key in (channel.label, *channel.reactants)}
    if not guessed:
        return {}
    flux = math.prod((sizes[name] for name in Counter(channel.reactants).elements()), start=sizes[channel.label])
    scarcest = min(channel.reactants, key=sizes.__getitem__)
    excess = max(HEADROOM * flux / sizes[scarcest] / (FASTEST * DEFAULT_EPSILON), 1.0)
    if channel.label in guessed:
        return guessed | {channel.label: guessed[channel.label] / excess}
    power = sum(channel.reactants[name] for name in guessed) - 1  # One is the scarcest, or soon becomes it.
    return {name: size / excess ** (1 / power) for name, size in guessed.items()} if power else guessed


def _typical_amount(model: Model, peaks: list[float]) -> float:
    """Too large a scale only costs stiffness, while too small a one costs accuracy."""
    amounts = [*peaks, *(model.values.amount(name) for name in model.network.free_species)]
    return max((amount for amount in amounts if 0 < amount < math.inf), default=1.0)


def _assumed_coefficient(model: Model, coefficient: Expr) -> float:
    """The coefficient if each of its factors that is zero were 1."""
    factors = factorise(coefficient).items()
    sizes = [(abs(model.values.of(factor)), exponent) for factor, exponent in factors]
    return math.prod(size**exponent for size, exponent in sizes if 0 < size < math.inf)
