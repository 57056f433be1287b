"""How far the rates of a plan can be off at some sizes, and up to which sizes they stay accurate.

The bound grows with every amount and coefficient, so where it holds, it holds for all smaller ones too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sbml_bimol.reduce.plan import Family, LastStep, Plan, TypicalSizes

ACCURATE = 0.01
_WIDEST = 1e8  # Times the sizes that the plan was fitted to, and as many times narrower.


def _bound_shares(plan: Plan, families: Sequence[Family], sizes: TypicalSizes) -> dict[str, float]:
    shares: dict[str, float] = {}
    for family in families:
        for index, amount in plan.formed(family, sizes).items():
            formed = plan.structure.complexes[index]
            for species, count in () if formed.sensing else formed.holds.items():
                shares[species] = shares.get(species, 0.0) + family.levels * count * amount / sizes.free(
                    species, count - 1
                )
    return shares


def _chances(plan: Plan, family: Family, steps: Sequence[LastStep], sizes: TypicalSizes) -> list[float]:
    """For each last step of the family: how many of `steps` its complex would take before it falls apart."""
    formed, chance = plan.formed(family, sizes), dict.fromkeys(family.complexes, 0.0)
    for step in steps:
        if flux := sizes.flux(step.channel):
            for index in step.bindings:
                chance[index] += flux / (formed[index] * plan.unbinding[index].at(plan.epsilon) or math.nan)
    return [sum(chance[index] for index in step.bindings) for step in family.steps]


def _errors(plan: Plan, family: Family, sizes: TypicalSizes, shares: Mapping[str, float]) -> dict[str, float]:
    lost = _chances(plan, family, [step for step in family.steps if step.uses_up], sizes)
    # A recycled complex keeps the mean rate, but can fire twice in a row, which adds noise.
    repeated = _chances(plan, family, [step for step in family.steps if sizes.counted and not step.uses_up], sizes)
    each_level, errors = min(max(lost), 1.0) ** (family.levels - 1), {}
    for step, slower, noisier in zip(family.steps, lost, repeated, strict=True):
        bound = sum(count * shares.get(species, 0.0) for species, count in step.channel.reactants.items())
        total = slower * each_level + noisier + bound
        errors[step.channel.label] = 1.0 if math.isnan(total) else -math.expm1(-total)
    return errors


def rate_errors(plan: Plan, sizes: TypicalSizes) -> dict[str, float]:
    """For each channel, a bound on the share by which its rate is off."""
    families = plan.structure.families
    shares = _bound_shares(plan, families, sizes)
    return {label: error for family in families for label, error in _errors(plan, family, sizes, shares).items()}


def scaled(scales: TypicalSizes, families: Sequence[Family], factors: Sequence[float]) -> TypicalSizes:
    """Each family's amounts and coefficients times its factor. A shared species takes the least."""
    amounts: dict[str, float] = {}
    coefficients = {}
    for family, factor in zip(families, factors, strict=True):
        for step in family.steps:
            coefficients[step.channel.label] = factor * scales.coefficients[step.channel.label]
            for species in step.channel.reactants:
                amounts[species] = min(factor * scales.amounts[species], amounts.get(species, math.inf))
    return replace(scales, amounts=amounts, coefficients=coefficients)


def chain_lag(plan: Plan, family: Family, step: LastStep, sizes: TypicalSizes) -> float:
    """A bound on the mean time that the last complex of a chain takes to fall apart wholly.

    That is how long the rate takes to follow a change. Later complexes that are more abundant keep a molecule longer.
    """
    formed, lag = plan.formed(family, sizes), 0.0
    for position, index in enumerate(step.bindings):
        stays = sum(max(formed[later] / (formed[index] or math.inf), 1.0) for later in step.bindings[position:])
        lag += stays / plan.unbinding[index].at(plan.epsilon)
    return family.levels * lag


def widened_chain(
    plan: Plan, family: Family, step: LastStep, scales: TypicalSizes, factor: float
) -> tuple[float, float]:
    """A chain's lag and the bound on its error, with the amounts and coefficients of its family times a factor."""
    sizes = scaled(scales, [family], [factor])
    errors = _errors(plan, family, sizes, _bound_shares(plan, [family], sizes))
    return chain_lag(plan, family, step, sizes), errors[step.channel.label]


def _widest(plan: Plan, family: Family, scales: TypicalSizes) -> float:
    low, high = 1 / _WIDEST, _WIDEST
    for _ in range(11):
        sizes = scaled(scales, [family], [middle := math.sqrt(low * high)])
        worst = max(_errors(plan, family, sizes, _bound_shares(plan, [family], sizes)).values())
        low, high = (middle, high) if worst <= 0.97 * ACCURATE else (low, middle)
    return low


def accurate_sizes(plan: Plan, scales: TypicalSizes) -> TypicalSizes | None:
    """The largest sizes, in proportion to `scales`, at which every rate is within 1%. None if there are none."""
    families = plan.structure.families
    factors, shrink = [_widest(plan, family, scales) for family in families], 0.95
    while shrink > 1 / _WIDEST:  # The families' bound shares add up.
        if max(rate_errors(plan, sizes := scaled(scales, families, factors)).values()) <= ACCURATE:
            return sizes
        factors, shrink = [factor * shrink for factor in factors], shrink**1.5
    return None
