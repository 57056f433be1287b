"""This module bounds the error in the rates of chains, and finds the sizes up to which they stay accurate.

The bound grows with every amount and coefficient, so where it holds, it holds for all smaller ones too. *Sizes* here
are `TypicalSizes`: the amounts of the reactants and the coefficients of the channels, not the system size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sbml_bimol.reduce.chains.plan import Family, LastStep, Plan, TypicalSizes

# A rate counts as accurate if it is off by no more than this share. It is the 1% that a stated range promises.
RATE_TOLERANCE = 0.01

# Accurate sizes are looked for between this many times the fitted sizes and as many times less. It is a rule of thumb,
# meant to lie beyond any use of a model.
_WIDEST_FACTOR = 1e8
# So many bisections narrow those 16 decades down to a factor of 10^(16/2^11), which is 1.8%.
_BISECTIONS = 11
# A family on its own may use this share of the allowed error, which leaves room for the molecules that other families
# bind. It is a rule of thumb: a lower share states a narrower range, and a higher one needs shrinking more often.
_SHARE_FOR_ONE_FAMILY = 0.97
# If the families together are not accurate, all sizes shrink by this factor. It is a rule of thumb: a small first step
# gives up little range.
_FIRST_SHRINK = 0.95
# After each try, the factor is raised to this power. That is a rule of thumb too: growing steps end the search soon.
_SHRINK_POWER = 1.5


class ChainAccuracy(NamedTuple):
    """The lag and the error of one chain against its original reaction."""

    lag: float  # The rate follows a change within this mean time.
    error: float  # The rate is off by at most this share.


def rate_errors(plan: Plan, sizes: TypicalSizes) -> dict[str, float]:
    """Return a bound on the relative error of each chain's rate, by the label of its channel.

    No bound exceeds 1, and one that cannot be computed is 1.
    """
    families = plan.structure.families
    bound_shares = _bound_shares(plan, families, sizes)
    errors: dict[str, float] = {}
    for family in families:
        errors |= _family_errors(plan, family, sizes, bound_shares)
    return errors


def accurate_sizes(plan: Plan, scales: TypicalSizes) -> TypicalSizes | None:
    """Return about the largest sizes at which every rate is within `RATE_TOLERANCE`, or None if none are found.

    Each family's `scales` are multiplied by a factor of its own, of at most `_WIDEST_FACTOR`. The plan must have a
    chain.
    """
    families = plan.structure.families
    factors = [_widest_accurate_factor(plan, family, scales) for family in families]
    # Each factor was found for one family alone, but the bound shares of families with a common species add up.
    shrink = _FIRST_SHRINK
    while shrink > 1 / _WIDEST_FACTOR:
        sizes = scaled_sizes(scales, families, factors)
        if max(rate_errors(plan, sizes).values()) <= RATE_TOLERANCE:
            return sizes
        factors = [factor * shrink for factor in factors]
        shrink **= _SHRINK_POWER
    return None


def scaled_sizes(scales: TypicalSizes, families: Sequence[Family], factors: Sequence[float]) -> TypicalSizes:
    """Return sizes in which the amounts and coefficients of each family are multiplied by that family's factor.

    A species that several families share gets the smallest of their factors. Other families are left out.
    """
    amounts: dict[str, float] = {}
    coefficients = {}
    for family, factor in zip(families, factors, strict=True):
        for step in family.steps:
            coefficients[step.channel.label] = factor * scales.coefficients[step.channel.label]
            for species in step.channel.reactants:
                amounts[species] = min(factor * scales.amounts[species], amounts.get(species, math.inf))
    return replace(scales, amounts=amounts, coefficients=coefficients)


def chain_lag(plan: Plan, family: Family, step: LastStep, sizes: TypicalSizes) -> float:
    """Return a bound on the mean time that the last complex of a chain takes to fall apart wholly.

    That is how long the rate takes to follow a change. Later complexes that are more abundant keep a molecule longer.
    """
    amounts = plan.complex_amounts(family, sizes)
    lag = 0.0
    for position, index in enumerate(step.bindings):
        own_amount = amounts[index] or math.inf
        lifetimes = sum(max(amounts[later] / own_amount, 1.0) for later in step.bindings[position:])
        lag += lifetimes / plan.unbinding[index].at(plan.epsilon)
    return family.levels * lag


def accuracy_when_widened(
    plan: Plan, family: Family, step: LastStep, scales: TypicalSizes, factor: float
) -> ChainAccuracy:
    """Return a chain's lag and error when the amounts and coefficients of its family are multiplied by a factor."""
    sizes = scaled_sizes(scales, [family], [factor])
    errors = _errors_in_isolation(plan, family, sizes)
    return ChainAccuracy(lag=chain_lag(plan, family, step, sizes), error=errors[step.channel.label])


def _widest_accurate_factor(plan: Plan, family: Family, scales: TypicalSizes) -> float:
    """Return the largest factor on a family's sizes at which it is accurate on its own, found by bisection.

    It lies between 1/`_WIDEST_FACTOR` and `_WIDEST_FACTOR`. The lower end is returned even if it is not accurate.
    """
    low, high = 1 / _WIDEST_FACTOR, _WIDEST_FACTOR
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        errors = _errors_in_isolation(plan, family, scaled_sizes(scales, [family], [middle]))
        if max(errors.values()) <= _SHARE_FOR_ONE_FAMILY * RATE_TOLERANCE:
            low = middle
        else:
            high = middle
    return low


def _errors_in_isolation(plan: Plan, family: Family, sizes: TypicalSizes) -> dict[str, float]:
    """Return the error bounds of a family's chains, as if no other family bound any molecules."""
    return _family_errors(plan, family, sizes, _bound_shares(plan, [family], sizes))


def _family_errors(
    plan: Plan, family: Family, sizes: TypicalSizes, bound_shares: Mapping[str, float]
) -> dict[str, float]:
    """Return a bound on the relative error of each chain of a family, by the label of its channel.

    The error has three parts. Last steps that use up their complex deplete it, which slows the rate. A recycled complex
    keeps the mean rate, but can fire twice in a row, which adds noise among molecules. And bound molecules are missing
    from the free amounts.
    """
    depleting_steps = [step for step in family.steps if step.consumes_complex]
    noisy_steps = [step for step in family.steps if sizes.counted and not step.consumes_complex]
    depletions = _chances_along_chains(plan, family, depleting_steps, sizes)
    noises = _chances_along_chains(plan, family, noisy_steps, sizes)
    # Each level beyond the first multiplies the depletion by the chance once more.
    left_by_levels = min(max(depletions), 1.0) ** (family.levels - 1)
    errors = {}
    for step, depletion, noise in zip(family.steps, depletions, noises, strict=True):
        missing = sum(count * bound_shares.get(species, 0.0) for species, count in step.channel.reactants.items())
        total = depletion * left_by_levels + noise + missing
        # 1 − exp(−total) is close to a small total, and never exceeds 1.
        errors[step.channel.label] = 1.0 if math.isnan(total) else -math.expm1(-total)
    return errors


def _chances_along_chains(plan: Plan, family: Family, steps: Sequence[LastStep], sizes: TypicalSizes) -> list[float]:
    """Return, for each chain of a family, the sum of the chances that its complexes lead to one of `steps`.

    A complex's chance is the flux of those steps through it, over the flux with which it falls apart. It is NaN for a
    complex that carries a flux though its amount is zero.
    """
    amounts = plan.complex_amounts(family, sizes)
    chances = dict.fromkeys(family.complexes, 0.0)
    for step in steps:
        flux = sizes.flux(step.channel)
        if not flux:
            continue
        for index in step.bindings:
            unbinding_flux = amounts[index] * plan.unbinding[index].at(plan.epsilon)
            chances[index] += flux / (unbinding_flux or math.nan)
    return [sum(chances[index] for index in step.bindings) for step in family.steps]


def _bound_shares(plan: Plan, families: Sequence[Family], sizes: TypicalSizes) -> dict[str, float]:
    """Return the share of each species that sits in the complexes of these families.

    It is relative to the free amount, and so can exceed 1. Sensing complexes bind nothing, and do not count.
    """
    shares: dict[str, float] = {}
    for family in families:
        for index, amount in plan.complex_amounts(family, sizes).items():
            complex_ = plan.structure.complexes[index]
            if complex_.sensing:
                continue
            for species, count in complex_.holds.items():
                share = family.levels * count * amount / sizes.free_amount(species, bound=count - 1)
                shares[species] = shares.get(species, 0.0) + share
    return shares
