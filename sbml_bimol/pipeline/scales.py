"""The typical sizes that the coefficients are fitted to, and where each came from."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.ode.pilot import DEFAULT_HORIZON, Pilot, run_pilot
from sbml_bimol.engines.ode.trajectory import amount_of
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ONE, Expr, Number, Symbol, call, cancel, divide, factorise, times
from sbml_bimol.reduce.plan import TypicalSizes
from sbml_bimol.reduce.scaling import HEADROOM, STIFFEST
from sbml_bimol.sbml.document import Model

# Below this share of its co-reactants, a peak is taken for the solver's noise.
_NOISE = 1e-24
# Below this share of its own peak, a reactant is used up.
_EXHAUSTED = 1e-6
# Amounts without a unit that all stay below this are concentrations, even if they start whole.
_FEWEST_MOLECULES = 0.01


@dataclass(frozen=True)
class ScaleEstimate:
    """One size that the coefficients were fitted to.

    Attributes:
        id: A species, or a reaction.
        value: The species' amount, or the reaction's coefficient for a law in amounts.
        source: Where the value came from.
    """

    id: str
    value: float
    source: str


@dataclass(frozen=True)
class Measured:
    scales: TypicalSizes
    sources: list[ScaleEstimate]
    orders: dict[str, list[str]]  # Binding orders that these scales depend on.
    warnings: list[str]


def _crowding(model: Model, species: str) -> Expr:
    """Binding follows concentrations, so in a volume that changes, amounts are referred to its initial size."""
    volume = Symbol(model.network.species[species].compartment)
    return ONE if model.network.is_constant(volume) else divide(Number(_volume(model, species)), volume)


def _events_per_value(model: Model, species: str) -> Expr:
    """The factor from a species' value in formulas to its amount, counted in reaction events."""
    factor = model.network.species[species].conversion_factor
    per_value = times(divide(amount_of(model, species), Symbol(species)), _crowding(model, species))
    return divide(per_value, Symbol(factor) if factor else ONE)


def _coefficient_on_amounts(model: Model, channel: Channel) -> Expr:
    crowding = _crowding(model, next(iter(channel.reactants)))
    expr = times(channel.coefficient, ONE if crowding == ONE else call("max", ONE, crowding))
    for species, count in channel.reactants.items():
        expr = divide(expr, times(*[_events_per_value(model, species)] * count))
    return cancel(expr)


def find_scales(model: Model, channels: Sequence[Channel], t_end: float | None, with_pilot: bool) -> Measured:
    values = model.values
    species = list(dict.fromkeys(name for channel in channels for name in channel.reactants))
    watched = {name: cancel(times(Symbol(name), _events_per_value(model, name))) for name in species}
    watched |= {channel.label: _coefficient_on_amounts(model, channel) for channel in channels}
    warnings: list[str] = []
    orders: dict[str, list[str]] = {}
    timescales = dict.fromkeys(species, t_end or DEFAULT_HORIZON)
    if with_pilot:
        pilot = run_pilot(model, list(watched.values()), t_end)
        rows = dict(zip(watched, pilot.sizes, strict=True))
        found = _peaks(model, watched, pilot)
        orders = _stop_at_exhaustion(channels, rows, found)
        timescales = {name: min(timescales[name], _timescale(rows[name], pilot.times)) for name in species}
        warnings = _pilot_warnings(pilot, [key for key, on in zip(watched, pilot.unbounded, strict=True) if on])
    else:
        sizes = {key: size if 0 < (size := values.of(expr)) < math.inf else 0.0 for key, expr in watched.items()}
        found = {key: ScaleEstimate(key, size, "initial value") for key, size in sizes.items()}
    largest = max((found[name].value for name in species), default=0.0)
    counted = values.in_items or (values.counts_molecules and not 0 < largest < _FEWEST_MOLECULES)
    _fill_gaps(model, channels, found, counted)
    if with_pilot:
        orders |= _short_lived_last(channels, found)
    scales = TypicalSizes(
        {name: found[name].value for name in species},
        {name: _volume(model, name) for name in species},
        {channel.label: found[channel.label].value for channel in channels},
        timescales,
        counted,
        counted and _is_discrete(model, channels),
    )
    return Measured(scales, list(found.values()), orders, warnings)


def _is_discrete(model: Model, channels: Sequence[Channel]) -> bool:
    """Whole concentrations without units may be meant for an ODE, whose flux is the larger one of plain powers."""
    species = model.network.species
    return all(
        channel.falling or species[name].unit_declared or species[name].is_amount
        for channel in channels
        for name in channel.reactants
    )


def _peaks(model: Model, watched: dict[str, Expr], pilot: Pilot) -> dict[str, ScaleEstimate]:
    found = {}
    for (key, expr), peak, unbounded in zip(watched.items(), pilot.peaks, pilot.unbounded, strict=True):
        source = f"peak of the pilot run to t = {pilot.horizon if unbounded else pilot.reached:g}"
        if model.network.is_constant(expr):
            source = "constant"
        found[key] = ScaleEstimate(key, float(peak), source if pilot.reached else "initial value")
    return found


def _pilot_warnings(pilot: Pilot, growing: list[str]) -> list[str]:
    warnings = []
    if pilot.problem and pilot.reached < min(pilot.horizon, DEFAULT_HORIZON):
        basis = f"the run up to t = {pilot.reached:g}" if pilot.reached else "initial values"
        warnings.append(f"The pilot run failed ({pilot.problem}), so the coefficients rest on {basis}.")
    if growing:
        warnings.append(
            f"{', '.join(growing[:5])} kept growing in the pilot run. The coefficients suit t up to "
            f"{pilot.horizon:g}; give --t-end for longer runs."
        )
    return warnings


def _timescale(sizes: np.ndarray, moments: np.ndarray) -> float:
    steps = np.diff(moments)
    slope = np.max(np.abs(np.diff(sizes))[steps > 0] / steps[steps > 0], initial=0.0)
    return float(sizes.max() / slope) if slope else math.inf


def _stop_at_exhaustion(
    channels: Sequence[Channel], rows: dict[str, np.ndarray], found: dict[str, ScaleEstimate]
) -> dict[str, list[str]]:
    """Ignore what a channel's reactants do after it has used one of them up, if they then grow enormously.

    Fitted to such peaks, binding would be so fast that its rounding errors drown the model. The exhausted
    reactant is bound first, so that its absence keeps the complexes empty. Returns those binding orders.
    """
    orders: dict[str, list[str]] = {}
    needed: dict[str, float] = {}
    for channel in channels:
        sizes = {name: found[name].value for name in channel.reactants}
        for name, count in channel.reactants.items():
            if channel.products.get(name, 0) >= count or not all(sizes.values()):
                continue
            end = int(np.flatnonzero(rows[name] >= _EXHAUSTED * sizes[name])[-1]) + 1
            early = {other: min(float(rows[other][:end].max()), size) for other, size in sizes.items()}
            if 0 < math.prod((early[s] / sizes[s]) ** n for s, n in channel.reactants.items()) < _EXHAUSTED:
                molecules = list(Counter(channel.reactants).elements())
                molecules.remove(name)
                orders[channel.label], sizes = [name, *molecules], early
                break
        needed |= {name: max(size, needed.get(name, 0.0)) for name, size in sizes.items()}
    for name, size in needed.items():
        if size < found[name].value:
            found[name] = ScaleEstimate(name, size, "peak of the pilot run until a co-reactant was used up")
    return orders


def _short_lived_last(channels: Sequence[Channel], found: dict[str, ScaleEstimate]) -> dict[str, list[str]]:
    """Binding orders that keep a reactant out of the complexes, if these would have to be too quick for solvers."""
    orders = {}
    for channel in channels:
        molecules = sorted(Counter(channel.reactants).elements(), key=lambda name: -found[name].value)
        rate = found[channel.label].value * math.prod(found[name].value for name in molecules[:-1])
        if HEADROOM * rate > STIFFEST and found[molecules[-1]].value < 0.01 * found[molecules[-2]].value:
            orders[channel.label] = molecules
    return orders


def _fill_gaps(model: Model, channels: Sequence[Channel], found: dict[str, ScaleEstimate], counted: bool) -> None:
    peaks = {name: found[name].value for channel in channels for name in channel.reactants}
    typical = _typical_amount(model, list(peaks.values()))
    for channel in channels:
        largest = max(peaks[name] for name in channel.reactants)
        for name, count in channel.reactants.items():
            if peaks[name] <= _NOISE * largest:
                stand_in = max(largest or typical, found[name].value)
                found[name] = ScaleEstimate(name, stand_in, "stays at zero: taken from other species")
            # The ODE can sit below the fewest molecules with which the reaction happens at all.
            if (counted or channel.falling) and found[name].value < count:
                found[name] = ScaleEstimate(name, count, "the fewest molecules that react")
        if not found[channel.label].value > 0:
            assumed = _assumed_coefficient(model, channel)
            found[channel.label] = ScaleEstimate(
                channel.label, assumed, "stays at zero: fitted for a rate constant of 1"
            )


def _typical_amount(model: Model, peaks: list[float]) -> float:
    """Too large a scale only costs stiffness, while too small a one costs accuracy."""
    amounts = [*peaks, *(model.values.amount(name) for name in model.network.free_species)]
    return max((amount for amount in amounts if 0 < amount < math.inf), default=1.0)


def _volume(model: Model, species: str) -> float:
    size = model.values(model.network.species[species].compartment)
    return size if 0 < size < math.inf else 1.0


def _assumed_coefficient(model: Model, channel: Channel) -> float:
    """The coefficient if each of its factors that is zero were 1."""
    factors = factorise(_coefficient_on_amounts(model, channel)).items()
    sizes = [(abs(model.values.of(factor)), exponent) for factor, exponent in factors]
    return math.prod(size**exponent for size, exponent in sizes if 0 < size < math.inf)
