"""How far the converted model is from the original's rate rules, which it may have kept or made into reactions."""

import numpy as np

from sbml_bimol.compare.rates.probes import has_absent_species, probe_states, within_complements
from sbml_bimol.compare.rates.system_pair import RateTables, SystemPair, finite_or_zero
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.expression import ZERO, operators, symbols
from sbml_bimol.numerics import TINY


def relative_gap(original: np.ndarray, converted: np.ndarray) -> float:
    """Return the largest gap between two series where the original is finite, as a share of its peak and at most 1."""
    is_defined = np.isfinite(original)
    gap = np.abs(original[is_defined] - np.nan_to_num(converted[is_defined])).max(initial=0.0)
    return float(gap / max(np.abs(original[is_defined]).max(initial=0.0), gap, TINY))


def rate_rule_errors(pair: SystemPair, visits: VisitedStates, rates: RateTables) -> dict[str, float]:
    """Return the error in the rate of change of each variable whose rate rule the converted model has not kept."""
    steps = _steps_by_variable(pair)
    return {
        name: _error_of_rule(pair, name, steps[name], visits, rates)
        for name, drift in pair.original.drifts.items()
        if steps[name] or pair.converted.drifts.get(name, ZERO) != drift
    }


def idle_term_errors(pair: SystemPair, visits: VisitedStates) -> dict[str, float]:
    """Return the errors of the rules that became reactions, at made-up states where their idle terms would act.

    No trajectory shows a term that reads a species which stays at zero, or that is switched on after the horizon.
    """
    errors = {}
    converted_visits = visits.in_system(pair.converted)
    at_end = converted_visits.only(slice(-1, None))
    switches_late = any(at_end.formulas(time)[0] > visits.times.max() for time in pair.converted.switch_times)
    for name, steps in _steps_by_variable(pair).items():
        drift = pair.original.drifts[name]
        read = [each for each in symbols(drift) if each in pair.converted.variables]
        is_timed = "time" in operators(drift)
        if steps and (has_absent_species(converted_visits, read) or (is_timed and switches_late)):
            factors = tuple((pair.converted.variables[each], 0) for each in read)
            reader = Jump(reaction=name, rate=ZERO, factors=factors, guards=(), change=())
            probes = probe_states(converted_visits, pair.converted, [reader], switch_on=False)
            # In the original's system, the probes lose the complements that no longer fit them.
            probes = within_complements(probes.in_system(pair.original), pair.converted)
            errors[name] = _error_of_rule(pair, name, steps, probes, pair.rates(probes))
    return errors


def _steps_by_variable(pair: SystemPair) -> dict[str, dict[int, float]]:
    """Return, for each variable of a rate rule, the steps that the converted model's jumps make, by their indices."""
    names = list(pair.converted.variables)
    steps: dict[str, dict[int, float]] = {name: {} for name in pair.original.drifts}
    for jump, changes in enumerate(pair.fast.net_changes):
        for variable, step in changes.items():
            if names[variable] in steps:
                steps[names[variable]][jump] = step
    return steps


def _error_of_rule(
    pair: SystemPair, name: str, steps: dict[int, float], states: VisitedStates, rates: RateTables
) -> float:
    """Return the error in a variable's rate of change at some states, which have the given `rates`.

    For reactions it is summed over the states, as that of any reaction is. It is a share of the flux through the
    variable then, since near a steady state the rate of change is next to nothing.
    """
    original = states.in_system(pair.original).formulas(pair.original.drifts[name])
    by_rule = states.in_system(pair.converted).formulas(pair.converted.drifts.get(name, ZERO))
    if not steps:
        return relative_gap(original, by_rule)
    contributions = finite_or_zero(rates.converted.fluxes[:, list(steps)]) * list(steps.values())
    weights = states.weights * np.isfinite(original)
    gap = weights @ finite_or_zero(np.abs(original - by_rule - contributions.sum(axis=1)))
    flux = weights @ np.maximum(np.abs(contributions).sum(axis=1) / 2, finite_or_zero(np.abs(original)))
    return float(gap / max(flux, gap, TINY))
