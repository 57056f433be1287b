"""The scales that chains are fitted to, and where each came from. A *scale* is a peak amount or a peak coefficient."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sbml_bimol.conversion.fitting.quantities import initial_volume_of, quantity_formulas
from sbml_bimol.conversion.fitting.working_range import ScaleEstimate, WorkingRange
from sbml_bimol.explore.exploration import NOISE
from sbml_bimol.explore.molecules import Size
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, factorise
from sbml_bimol.reduce.chains.coefficients import DEFAULT_EPSILON, FASTEST_SOLVER_RATE, HEADROOM
from sbml_bimol.reduce.chains.plan import TypicalSizes
from sbml_bimol.sbml.read.document import Model

# At the default ε, complexes fall apart HEADROOM/ε times faster than their reaction turns a reactant over. So this is
# the fastest turnover that a chain can follow within the rates that solvers take.
_FASTEST_TURNOVER = FASTEST_SOLVER_RATE * DEFAULT_EPSILON / HEADROOM
# A reactant is far scarcer than the others below this share of the next one. It is a rule of thumb.
_FAR_SCARCER = 0.01

Estimates = dict[str, ScaleEstimate]  # The key is a species' id, or a channel's label for its coefficient.


@dataclass(frozen=True)
class FittedScales:
    """The scales for a plan, the estimate behind each, and the binding orders, by channel, that they depend on."""

    scales: TypicalSizes
    sources: list[ScaleEstimate]
    binding_orders: dict[str, list[str]]


def fit_scales(
    model: Model, channels: Sequence[Channel], working: WorkingRange, seen: Sequence[ScaleEstimate], size: Size | None
) -> FittedScales:
    """Take the largest value of each quantity among those `seen`, which are some or all of the working range.

    A quantity that was only seen at zero gets a guess. An amount of molecules is raised to the fewest that can react.
    `size` is None unless the amounts stand for molecules.
    """
    largest: Estimates = {}
    for estimate in seen:
        if estimate.id not in largest or estimate.value > largest[estimate.id].value:
            largest[estimate.id] = estimate
    molecule = 1 / size.per_unit if size else 1.0
    largest |= _guesses_for_zeros(model, channels, largest)
    _raise_to_stoichiometry(channels, largest, counted=size is not None, molecule=molecule)
    species = list(working.timescales)
    scales = TypicalSizes(
        amounts={name: largest[name].value for name in species},
        volumes={name: initial_volume_of(model, name) for name in species},
        coefficients={channel.label: largest[channel.label].value for channel in channels},
        timescales=working.timescales,
        counted=size is not None,
        discrete=bool(size and size.is_as_written(model) and not size.is_given and _rules_out_odes(model, channels)),
        last_restart=working.last_restart,
        molecule=molecule,
    )
    binding_orders = working.binding_orders | _orders_with_the_scarcest_last(channels, largest)
    return FittedScales(scales=scales, sources=list(largest.values()), binding_orders=binding_orders)


def _rules_out_odes(model: Model, channels: Sequence[Channel]) -> bool:
    """Tell whether the channels are clearly written for stochastic runs.

    Whole concentrations without a unit may be meant for an ODE too, whose plain powers give the larger flux.
    """
    species = model.network.species
    return all(
        channel.falling or species[name].unit_declared or species[name].is_amount
        for channel in channels
        for name in channel.reactants
    )


def _orders_with_the_scarcest_last(channels: Sequence[Channel], seen: Estimates) -> dict[str, list[str]]:
    """Return binding orders that keep a reactant out of the complexes, where it turns over too fast for them."""
    orders = {}
    for channel in channels:
        molecules = sorted(Counter(channel.reactants).elements(), key=lambda name: -seen[name].value)
        turnover = seen[channel.label].value * math.prod(seen[name].value for name in molecules[:-1])
        is_far_scarcer = seen[molecules[-1]].value < _FAR_SCARCER * seen[molecules[-2]].value
        if turnover > _FASTEST_TURNOVER and is_far_scarcer:
            orders[channel.label] = molecules
    return orders


def _guesses_for_zeros(model: Model, channels: Sequence[Channel], seen: Estimates) -> Estimates:
    """Return a guess for each reactant and each coefficient that stays at zero."""
    peaks = {name: seen[name].value for channel in channels for name in channel.reactants}
    largest_anywhere = _largest_amount(model, list(peaks.values()))
    guesses: dict[str, float] = {}
    for channel in channels:
        largest = max(peaks[name] for name in channel.reactants)
        guessed = {name: largest or largest_anywhere for name in channel.reactants if peaks[name] <= NOISE * largest}
        if not seen[channel.label].value > 0:
            guessed[channel.label] = _assumed_coefficient(
                model, quantity_formulas(model, model, [channel])[channel.label]
            )
        for key, guess in _lowered_for_solvers(channel, guessed, seen).items():
            guesses[key] = min(guess, guesses.get(key, math.inf))
    estimates = {}
    for key, guess in guesses.items():
        basis = "taken from other species" if key in peaks else "fitted for a rate constant of 1"
        estimates[key] = ScaleEstimate(key, guess, f"stays at zero: {basis}, or less if that is too stiff")
    return estimates


def _raise_to_stoichiometry(channels: Sequence[Channel], seen: Estimates, counted: bool, molecule: float) -> None:
    """Raise each amount, in place, to the fewest molecules that can react. An ODE can stay below those.

    This applies only if molecules are `counted`, or to a falling factorial. `molecule` is the amount of one.
    """
    for channel in channels:
        for name, count in channel.reactants.items():
            if (counted or channel.falling) and seen[name].value < count * molecule:
                seen[name] = ScaleEstimate(name, count * molecule, "the fewest molecules that react")


def _lowered_for_solvers(channel: Channel, guessed: dict[str, float], seen: Estimates) -> dict[str, float]:
    """Return the `guessed` scales of a channel, lowered so that solvers can take its chain, where lowering helps."""
    if not guessed:
        return {}
    scales = {key: guessed.get(key, seen[key].value) for key in (channel.label, *channel.reactants)}
    flux = math.prod((scales[name] for name in Counter(channel.reactants).elements()), start=scales[channel.label])
    scarcest = min(scales[name] for name in channel.reactants)
    excess = max(flux / scarcest / _FASTEST_TURNOVER, 1.0)
    if channel.label in guessed:
        return guessed | {channel.label: guessed[channel.label] / excess}
    # One of the guessed molecules is the scarcest, or soon becomes it, and so does not count in the turnover.
    power = sum(channel.reactants[name] for name in guessed) - 1
    return {name: guess / excess ** (1 / power) for name, guess in guessed.items()} if power else guessed


def _largest_amount(model: Model, peaks: list[float]) -> float:
    """Return the largest peak or initial amount that is positive and finite, or else 1.

    Too large a guess only costs stiffness, and too small a one accuracy.
    """
    amounts = [*peaks, *(model.values.amount(name) for name in model.network.free_species)]
    return max((amount for amount in amounts if 0 < amount < math.inf), default=1.0)


def _assumed_coefficient(model: Model, coefficient: Expr) -> float:
    """Return the magnitude that a coefficient would have if each of its factors that is zero or not finite were 1."""
    magnitudes = [(abs(model.values.of(factor)), exponent) for factor, exponent in factorise(coefficient).items()]
    return math.prod(value**exponent for value, exponent in magnitudes if 0 < value < math.inf)
