"""This module chooses the coefficients with which complexes form and fall apart.

`auto_plan` fits them to typical amounts and rates, and `paper_plan` follows the paper. docs/internals/fitting.md gives
the reasoning. τ is the time in which a chain's flux turns over its scarcest reactant, and κ is the paper's name for the
coefficient of a binding or a last step.
"""

import math
from collections import Counter
from collections.abc import Mapping

from sbml_bimol.errors import InputError
from sbml_bimol.options.chain import Chain
from sbml_bimol.reduce.chains.plan import Family, LastStep, Part, Plan, Rate, Structure, TypicalSizes, complexes_among

# A chain's error is about √ε, so this default gives 0.1% at peak values, for 2/√ε = 2,000 firings in place of one.
DEFAULT_EPSILON = 1e-6
# With levels, this is the default of ε to the power of their number. It is lower by a rule of thumb, as levels make
# accuracy cheap, and have to make up for not recycling complexes.
_DEFAULT_EPSILON_WITH_LEVELS = 1e-8
# Where complexes bind each other, the default ε stops here. It is a rule of thumb, which gives up accuracy so that the
# model does not get stiffer still.
_SMALLEST_DEFAULT_EPSILON = 1e-12

# Without levels, the chances along one chain may add up to this many times √ε. It is a rule of thumb, which keeps them
# within 0.8% at the default ε, and makes only long or much-shared chains fire more often.
_MOST_CHANCES = 8.0

# Complexes fall apart this many times faster than 1/(ετ), and so hold as many times fewer molecules. That costs an SSA
# no extra firings, and bound molecules are the main error in curated models (see `headroom` in benchmarks/corpus.py).
HEADROOM = 100.0
# The headroom gives way to the solvers only until bound molecules slow a rate by this many times √ε. That is 0.4% at
# the default ε. It is a rule of thumb, which trades accuracy against stiffness.
_MOST_SLOWING = 4

# The highest rate, per time unit, that ODE solvers are trusted with. By experience, COPASI's solver may stop at
# t = 0 on a hundred times as much.
FASTEST_SOLVER_RATE = 1e14
# This limits a rate times the time at which a solver restarts. COPASI then tries a step of a thousandth of that time,
# and can only shorten it a millionfold. By experience, it tends to stop at about 1e11.
_FASTEST_AT_A_RESTART = 3e10

# At the default ε, complexes fill this many times faster than any reactant turns over. It is a rule of thumb, which
# trades the lag of a chain against its stiffness.
_FILLING_SPEEDUP = 1e4
# For that purpose, a rate may be this many times the solvers' limit. It is a rule of thumb, which stays a factor of
# five below the rate at which COPASI may stop.
_FILLING_BEYOND_THE_LIMIT = 20

# τ is at most this many times the reactants' own time scale, or the chain of a very slow reaction would lag. At the
# default ε and full headroom, a complex then lives for at most 1e-5 of that time scale. It is a rule of thumb.
_LONGEST_TAU = 1e3


def default_epsilon(structure: Structure) -> float:
    """Return the ε that a structure gets unless the user gives one.

    It is higher with levels, where the error falls faster with ε. It is lower where complexes bind each other, as the
    error then falls more slowly, but never below `_SMALLEST_DEFAULT_EPSILON`.
    """
    if structure.error_power > 1:
        return float(f"{_DEFAULT_EPSILON_WITH_LEVELS ** (1 / structure.error_power):.2g}")
    return max(DEFAULT_EPSILON ** ((structure.coexisting_complexes + 1) / 2), _SMALLEST_DEFAULT_EPSILON)


def headroom_of(structure: Structure) -> float:
    """Return the factor by which the complexes of a structure fall apart faster than 1/(ετ).

    Complexes that must meet each other get no headroom, as they cannot be made rarer for free. With levels it is
    larger, so that all levels together hold what a single one would hold at its default ε.
    """
    if structure.coexisting_complexes > 1:
        return 1.0
    return HEADROOM * structure.error_power * math.sqrt(default_epsilon(structure) / DEFAULT_EPSILON)


def fastest_for_solvers(restart: float) -> float:
    """Return the highest rate that ODE solvers are trusted with. `restart` is their last restart time, or 0 if none."""
    return min(FASTEST_SOLVER_RATE, _FASTEST_AT_A_RESTART / restart) if restart else FASTEST_SOLVER_RATE


def auto_plan(
    structure: Structure, scales: TypicalSizes, epsilon: float, split: float, middle: float, fastest: float
) -> Plan:
    """Return a plan whose coefficients are fitted to `scales`, so that its error does not depend on units.

    At peak values, each complex of a plain chain holds a share split·√ε/100 of the scarcest reactant, and falls apart
    at the rate 100/(ετ). Its last step has a chance of √ε/split, so `split` trades one error against the other.

    Each further complex of a chain holds `middle` times as much as the one before. Where the rates at the default ε
    would exceed `fastest`, complexes fall apart more slowly and hold more.
    """
    # The amount of every complex is proportional to this power of ε.
    amount_exponent = 1 / (structure.coexisting_complexes + 1)
    binding: dict[int, Rate] = {}
    unbinding: dict[int, Rate] = {}
    for family in structure.families:
        flux = _design_flux(structure, family, scales, fastest)
        unbinding_factor = _rounded(_unbinding_factor(structure, family, flux, scales, fastest))
        scarcest = min(scales.amounts[species] for species in _reactants(family))
        first_amount = split * (flux / unbinding_factor if structure.coexisting_complexes == 1 else scarcest)
        if scales.counted:  # Among many molecules, complexes meet each other more easily, and can be rarer.
            first_amount /= max(scarcest / scales.molecule, 1.0) ** (
                (structure.coexisting_complexes - 1) * amount_exponent
            )
        amounts: dict[int, float] = {}  # These leave out the power of ε.
        for index in family.complexes:
            inner = complexes_among(structure.complexes[index].parts)
            amounts[index] = max((middle * amounts[part] for part in inner), default=first_amount)
            # The binding flux must balance the unbinding flux at that amount, in its factor and in its power of ε.
            factor = unbinding_factor * amounts[index] / structure.product_of_parts(index, scales, amounts)
            exponent = amount_exponent - 1 - amount_exponent * len(inner)
            binding[index] = Rate(factor=_rounded(factor), exponent=exponent)
            unbinding[index] = Rate(factor=unbinding_factor, exponent=-1.0)
    indices = range(len(structure.complexes))
    return Plan(
        structure=structure,
        binding=[binding[index] for index in indices],
        unbinding=[unbinding[index] for index in indices],
        epsilon=epsilon,
    )


def _rounded(value: float) -> float:
    """Round to six digits, which keeps the last bits of a pilot run out of the file. They differ between machines."""
    return float(f"{value:.6g}")


def _reactants(family: Family) -> list[str]:
    """Return the reactant species of all chains of a family, with repeats."""
    return [species for step in family.steps for species in step.channel.reactants]


def _design_flux(structure: Structure, family: Family, scales: TypicalSizes, fastest: float) -> float:
    """Return the flux that the complexes of a family are fitted to carry.

    It is the largest flux of a last step, or more where the chances along a long or much-shared chain would add up to
    too much.
    """
    fluxes = _last_step_fluxes(structure, family, scales, fastest)
    if structure.coexisting_complexes > 1:
        return max(fluxes)
    most_chances = _MOST_CHANCES if family.levels == 1 else 1.0
    return max(*fluxes, _busiest_chain_load(family, fluxes) / most_chances)


def _last_step_fluxes(structure: Structure, family: Family, scales: TypicalSizes, fastest: float) -> list[float]:
    """Return the flux of each last step of a family, as far as the coefficients must allow for it.

    A step that leaves its complex intact is right as an ODE at any chance, so its flux counts only as far as the rates
    then stay below `fastest`. Among molecules its chance does matter, so there the headroom gives way first.
    """
    scarcest_held = min(scales.amounts[name] for index in family.complexes for name in structure.complexes[index].holds)
    kept_headroom = 1.0 if scales.counted else headroom_of(structure)
    most_for_solvers = fastest * default_epsilon(structure) * scarcest_held / kept_headroom
    fluxes = []
    for step in family.steps:
        flux = scales.flux(step.channel)
        if not step.consumes_complex and structure.coexisting_complexes == 1:
            flux = min(flux, most_for_solvers)
        fluxes.append(flux)
    return fluxes


def _busiest_chain_load(family: Family, fluxes: list[float]) -> float:
    """Return the largest sum, along any chain, of the last steps' `fluxes` that pass through each of its complexes."""
    flux_through = dict.fromkeys(family.complexes, 0.0)
    for step, flux in zip(family.steps, fluxes, strict=True):
        for index in step.bindings:
            flux_through[index] += flux
    return max(sum(flux_through[index] for index in step.bindings) for step in family.steps)


def _turnover(species: list[str], flux: float, scales: TypicalSizes) -> float:
    """Return 1/τ, the rate at which a flux turns over the scarcest of these species. `_LONGEST_TAU` limits τ."""
    return max(max(flux / scales.amounts[name], 1 / (_LONGEST_TAU * scales.timescales[name])) for name in species)


def _unbinding_factor(structure: Structure, family: Family, flux: float, scales: TypicalSizes, fastest: float) -> float:
    """Return ε times the rate at which the complexes of a family fall apart.

    The rate is lowered toward `fastest`, but can exceed it where too much would be bound or the complexes would fill
    too slowly.
    """
    turnover_of_all = _turnover(_reactants(family), flux, scales)
    if structure.coexisting_complexes > 1:
        return turnover_of_all
    epsilon = default_epsilon(structure)
    held: Counter[str] = Counter()
    for index in family.complexes:
        held.update(structure.complexes[index].holds)

    preferred = headroom_of(structure) * _turnover(list(held), flux, scales)
    if family.steps[0].channel.sensing:  # Such a chain binds nothing, and so needs no headroom.
        preferred /= HEADROOM
    within_solver_limit = min(preferred, fastest * epsilon)

    # A rate is slowed by this many times the share that one complex holds.
    slowing = max(sum(held[name] * count for name, count in step.channel.reactants.items()) for step in family.steps)
    least_for_bound_share = preferred * slowing / HEADROOM / _MOST_SLOWING

    # A reactant that only the last step takes is never bound. It only must not wait for the complexes to fill.
    filling_rate = min(
        _FILLING_SPEEDUP * turnover_of_all, _FILLING_BEYOND_THE_LIMIT * min(fastest, FASTEST_SOLVER_RATE)
    )
    return max(within_solver_limit, least_for_bound_share, filling_rate * epsilon)


def paper_plan(
    structure: Structure,
    scales: TypicalSizes,
    epsilon: float,
    split: float,
    choices: Mapping[str, Chain],
    s: float | None,
    beta: float | None,
) -> Plan:
    """Return a plan with the paper's coefficients, in the model's own units. All complexes fall apart at 1/ε.

    The κ that the user's `choices` give are kept. Then, in each chain from the longest to the shortest, the first κ
    gets its power of ε from `s` or `beta`, and the factor `split`. The κ that are still open are made equal, so that
    the chain meets the kinetic condition. An `InputError` is raised if the given κ, `s` or `beta` do not suit a chain.
    """
    kappas = _given_kappas(structure, choices)
    volumes: dict[int, float] = {}
    for step in sorted(structure.last_steps, key=lambda step: -len(step.bindings)):
        channel = step.channel
        volume = scales.volumes[next(iter(channel.reactants))]
        # The paper's k and κ belong to laws in concentrations, while a plan is for laws in amounts.
        k = scales.coefficients[channel.label] * volume ** (channel.order - 1)
        if step.bindings[0] not in kappas:
            kappas[step.bindings[0]] = _first_kappa(step, k, split, s, beta)
        open_kappa = _open_kappa(step, k, kappas)
        for index in step.bindings:
            kappas.setdefault(index, open_kappa)
            volumes.setdefault(index, volume)
    binding = [
        Rate(factor=kappas[index].factor / volumes[index] ** (len(complex_.parts) - 1), exponent=kappas[index].exponent)
        for index, complex_ in enumerate(structure.complexes)
    ]
    unbinding = [Rate(factor=1.0, exponent=-1.0)] * len(binding)
    return Plan(structure=structure, binding=binding, unbinding=unbinding, epsilon=epsilon)


def _given_kappas(structure: Structure, choices: Mapping[str, Chain]) -> dict[int, Rate]:
    """Return the binding coefficients that the user gave, by the index of their complex, or raise `InputError`."""
    kappas = {}
    for step in structure.last_steps:
        pairs = choices.get(step.channel.label, Chain()).kappa
        if pairs is None:
            continue
        if len(pairs) != len(step.bindings) or not all(factor > 0 for factor, _ in pairs):
            raise InputError(f"kappa of {step.channel.label} needs {len(step.bindings)} pairs (c, e) with c > 0")
        for index, (factor, exponent) in zip(step.bindings, pairs, strict=True):
            kappas[index] = Rate(factor=factor, exponent=exponent)
    return kappas


def _first_kappa(step: LastStep, k: float, split: float, s: float | None, beta: float | None) -> Rate:
    """Return the coefficient of a chain's first binding, which is proportional to ε^−s.

    Unless `s` is given it follows from `beta`. Without either, all κ of the chain get the same power of ε. An
    `InputError` is raised unless 0 < s < 1.
    """
    length = len(step.bindings)
    if s is None:
        s = length / (length + 1) - length * (beta or 0.0)
    if not 0 < s < 1:
        raise InputError(f"this s or beta gives {step.channel.label} κ1 ~ ε^{-s:.3g}, outside ε^0 to ε^-1")
    return Rate(factor=split * k ** (1 / (length + 1)), exponent=-s)


def _open_kappa(step: LastStep, k: float, kappas: Mapping[int, Rate]) -> Rate:
    """Return the value that the last step and all bindings not yet in `kappas` must share.

    By the kinetic condition, the product of all κ of a chain with n bindings is k·ε^−n.
    """
    length = len(step.bindings)
    settled = [kappas[index] for index in step.bindings if index in kappas]
    still_open = length + 1 - len(settled)
    return Rate(
        factor=(k / math.prod(kappa.factor for kappa in settled)) ** (1 / still_open),
        exponent=(-length - sum(kappa.exponent for kappa in settled)) / still_open,
    )


def peak_rates(plan: Plan, scales: TypicalSizes) -> list[float]:
    """Return the rate of every step of the chains at peak values, per time unit, for one complex or molecule.

    The flux of a step is divided by the amount of its scarcest complex, or if it has none, of its scarcest species.
    """
    structure = plan.structure
    complex_amounts: dict[int, float] = {}

    def scarcest_amount(parts: tuple[Part, ...]) -> float:
        if inner := complexes_among(parts):
            return min(complex_amounts[index] for index in inner)
        return min(scales.amounts[str(species)] for species in parts)

    rates = []
    for index, complex_ in enumerate(structure.complexes):
        binding_flux = plan.binding[index].at(plan.epsilon) * structure.product_of_parts(index, scales, complex_amounts)
        unbinding_rate = plan.unbinding[index].at(plan.epsilon)
        rates += [binding_flux / scarcest_amount(complex_.parts), unbinding_rate]
        complex_amounts[index] = binding_flux / unbinding_rate
    for step in structure.last_steps:
        rates.append(scales.flux(step.channel) / scarcest_amount(step.parts))
    return rates
