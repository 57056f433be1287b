"""The coefficients of binding and unbinding. docs/method.md gives the reasoning."""

import math
from collections import Counter
from collections.abc import Mapping

from sbml_bimol.errors import InputError
from sbml_bimol.options.chain import Chain
from sbml_bimol.reduce.plan import Family, Part, Plan, Rate, Structure, TypicalSizes

DEFAULT_EPSILON = 1e-6
# Of ε to the power of the levels. They make accuracy cheap, and have to make up for not recycling.
_WITH_LEVELS = 1e-8
# At one level, the last steps that a complex can take may add up to so many times the chance.
_MOST_CHANCES = 8.0

# Chains fall apart this many times faster than 1/(ετ), and so hold as many times fewer molecules.
# Bound molecules are the main error in curated models, and this costs an SSA no extra events.
HEADROOM = 100.0

# Per time unit. At a hundred times this, COPASI's solver may stop at t = 0.
FASTEST = 1e14
# Of a rate times the time of a restart. COPASI then tries a step of a thousandth of that time, and can only
# shorten it a millionfold.
_FASTEST_AT_A_RESTART = 3e10

# Complexes fill this many times faster than any reactant turns over.
_FILLING = 1e4

# τ is at most this many times the reactants' own time scale, or the chain of a very slow reaction would lag.
_LONGEST_TAU = 1e3


def default_epsilon(structure: Structure) -> float:
    """Lower where complexes bind each other, as the error falls more slowly. With levels it falls faster."""
    if structure.power > 1:
        return float(f"{_WITH_LEVELS ** (1 / structure.power):.2g}")
    return max(DEFAULT_EPSILON ** ((structure.coexisting + 1) / 2), 1e-12)


def headroom_of(structure: Structure) -> float:
    """Complexes that must meet each other cannot be made rarer for free. All levels together hold what one would."""
    if structure.coexisting > 1:
        return 1.0
    return HEADROOM * structure.power * math.sqrt(default_epsilon(structure) / DEFAULT_EPSILON)


def fastest_for_solvers(restart: float) -> float:
    return min(FASTEST, _FASTEST_AT_A_RESTART / restart) if restart else FASTEST


def _rounded(value: float) -> float:
    """Six digits keep the last bits of a pilot run, which differ between machines, out of the file."""
    return float(f"{value:.6g}")


def _fluxes(structure: Structure, family: Family, scales: TypicalSizes, fastest: float) -> list[float]:
    """Of the last steps. One that leaves its complex intact is right as an ODE at any chance, so it counts only as
    far as solvers can follow. For molecules, the headroom gives way first."""
    held = min(scales.amounts[name] for index in family.complexes for name in structure.complexes[index].holds)
    most = fastest * default_epsilon(structure) * held / (1.0 if scales.counted else headroom_of(structure))
    caps = (math.inf if step.uses_up or structure.coexisting > 1 else most for step in family.steps)
    return [min(scales.flux(step.channel), cap) for step, cap in zip(family.steps, caps, strict=True)]


def _load(family: Family, fluxes: list[float]) -> float:
    """The flux that leaves through each complex of a chain, added up along the busiest one."""
    drains = dict.fromkeys(family.complexes, 0.0)
    for step, flux in zip(family.steps, fluxes, strict=True):
        for index in step.bindings:
            drains[index] += flux
    return max(sum(drains[index] for index in step.bindings) for step in family.steps)


def _turnover(species: list[str], flux: float, scales: TypicalSizes) -> float:
    """1/τ: how fast the quickest of these species changes."""
    return max(max(flux / scales.amounts[name], 1 / (_LONGEST_TAU * scales.timescales[name])) for name in species)


def _speed(structure: Structure, family: Family, flux: float, scales: TypicalSizes, fastest: float) -> float:
    """ε times the rate at which the complexes fall apart."""
    everything = _turnover([species for step in family.steps for species in step.channel.reactants], flux, scales)
    if structure.coexisting > 1:
        return everything
    held = sum((Counter(structure.complexes[index].holds) for index in family.complexes), Counter[str]())
    usual, epsilon = headroom_of(structure) * _turnover(list(held), flux, scales), default_epsilon(structure)
    if family.steps[0].channel.sensing:  # It binds nothing, and so needs no headroom.
        usual /= HEADROOM
    # The headroom gives way to the solvers, but only until bound molecules slow a rate by about 0.4%.
    slowing = max(sum(held[name] * count for name, count in step.channel.reactants.items()) for step in family.steps)
    # A reactant that only the last step takes is never bound. It only must not wait for the complexes to fill.
    filling = min(_FILLING * everything, 20 * min(fastest, FASTEST)) * epsilon
    return max(min(usual, fastest * epsilon), usual * slowing / HEADROOM / 4, filling)


def auto_plan(
    structure: Structure, scales: TypicalSizes, epsilon: float, split: float, middle: float, fastest: float
) -> Plan:
    """At peak values each complex holds split·√ε/100 of the scarcest reactant, and falls apart at 100/(ετ).

    Each further complex of a chain holds `middle` times as much as the one before. To stay below the rate
    `fastest` at the default ε, complexes hold more.
    """
    share = 1 / (structure.coexisting + 1)
    binding: dict[int, Rate] = {}
    unbinding: dict[int, Rate] = {}
    for family in structure.families:
        indices, steps = family.complexes, family.steps
        reactants = [species for step in steps for species in step.channel.reactants]
        fluxes = _fluxes(structure, family, scales, fastest)
        scarcest, flux = min(map(scales.amounts.__getitem__, reactants)), max(fluxes)
        if structure.coexisting == 1:
            flux = max(flux, _load(family, fluxes) / (_MOST_CHANCES if family.levels == 1 else 1.0))
        speed = _rounded(_speed(structure, family, flux, scales, fastest))
        level = split * (flux / speed if structure.coexisting == 1 else scarcest)
        if scales.counted:  # Among many molecules, complexes meet more easily, and can be rarer.
            level /= max(scarcest / scales.molecule, 1.0) ** ((structure.coexisting - 1) * share)
        levels: dict[int, float] = {}
        for index in indices:
            parts = structure.complexes[index].parts
            levels[index] = max((middle * levels[part] for part in parts if isinstance(part, int)), default=level)
            factor = speed * levels[index] / structure.meeting(index, scales, levels)
            exponent = share - 1 - share * sum(isinstance(part, int) for part in parts)
            binding[index], unbinding[index] = Rate(_rounded(factor), exponent), Rate(speed, -1.0)
    order = range(len(structure.complexes))
    return Plan(structure, [binding[i] for i in order], [unbinding[i] for i in order], epsilon)


def paper_plan(
    structure: Structure,
    scales: TypicalSizes,
    epsilon: float,
    split: float,
    choices: Mapping[str, Chain],
    s: float | None,
    beta: float | None,
) -> Plan:
    """Complexes fall apart at 1/ε. In each chain, longest first, the κ that are still open are made equal."""
    rates: dict[int, Rate] = {}
    volumes: dict[int, float] = {}
    for step in structure.last_steps:
        if (kappa := choices.get(step.channel.label, Chain()).kappa) is not None:
            if len(kappa) != len(step.bindings) or not all(c > 0 for c, _ in kappa):
                raise InputError(f"kappa of {step.channel.label} needs {len(step.bindings)} pairs (c, e) with c > 0")
            rates |= {index: Rate(*pair) for index, pair in zip(step.bindings, kappa, strict=True)}
    for step in sorted(structure.last_steps, key=lambda step: -len(step.bindings)):
        channel, length = step.channel, len(step.bindings)
        volume = scales.volumes[next(iter(channel.reactants))]
        k = scales.coefficients[channel.label] * volume ** (channel.order - 1)
        if step.bindings[0] not in rates:
            first = s if s is not None else length / (length + 1) - length * (beta or 0.0)
            if not 0 < first < 1:
                raise InputError(f"this s or beta gives {channel.label} κ1 ~ ε^{-first:.3g}, outside ε^0 to ε^-1")
            rates[step.bindings[0]] = Rate(split * k ** (1 / (length + 1)), -first)
        settled = [rates[index] for index in step.bindings if index in rates]
        still_open = length + 1 - len(settled)
        factor = (k / math.prod(rate.factor for rate in settled)) ** (1 / still_open)
        exponent = (-length - sum(rate.exponent for rate in settled)) / still_open
        for index in step.bindings:
            rates.setdefault(index, Rate(factor, exponent))
            volumes.setdefault(index, volume)
    binding = [
        Rate(rates[index].factor / volumes[index] ** (len(formed.parts) - 1), rates[index].exponent)
        for index, formed in enumerate(structure.complexes)
    ]
    return Plan(structure, binding, [Rate(1.0, -1.0)] * len(binding), epsilon)


def peak_rates(plan: Plan, scales: TypicalSizes) -> list[float]:
    """Of the steps of the chains, per time unit, for one complex or molecule at peak values."""
    epsilon = plan.epsilon
    levels: dict[int, float] = {}
    rates: list[float] = []

    def add_step(parts: tuple[Part, ...], flux: float) -> None:
        bound = [levels[part] for part in parts if isinstance(part, int)]
        rates.append(flux / min(bound or [scales.amounts[str(part)] for part in parts]))

    for formed, binding, unbinding in zip(plan.structure.complexes, plan.binding, plan.unbinding, strict=True):
        flux = binding.at(epsilon) * plan.structure.meeting(len(levels), scales, levels)
        add_step(formed.parts, flux)
        rates.append(unbinding.at(epsilon))
        levels[len(levels)] = flux / rates[-1]
    for step in plan.structure.last_steps:
        add_step(step.parts, scales.flux(step.channel))
    return rates
