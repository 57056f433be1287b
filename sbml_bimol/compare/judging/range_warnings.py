"""Warnings that a converted file is used beyond the range that it states. They have no say in the verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.visit_sample import sample_of_visits
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, ids_of
from sbml_bimol.network.expression import Expr, Symbol
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list

# Within its stated range, a rate is right to within this share. That is what a `StatedRange` promises.
_STATED_ACCURACY = 0.01

# The file's ε counts as changed if it differs by more than this share from the one for which a range was stated. It is
# a rule of thumb, which ignores a value that was only rounded.
_SAME_EPSILON_SHARE = 0.01

# A limit counts as exceeded if more than this share of its reaction's firings take place beyond it. It is a rule of
# thumb, which keeps the tail of a distribution from giving a warning.
_FEW_FIRINGS_SHARE = 0.01

# The extreme that a warning quotes is taken from the states beyond the limit that have more than this share of the
# firings of the busiest such state. It is a rule of thumb, which leaves out states that hardly ever occur.
_QUOTED_FIRINGS_SHARE = 1e-3

# A warning names at most so many limits, so that it stays short.
_MOST_NAMED_LIMITS = 3


class _Limit(NamedTuple):
    """One limit of a stated range.

    Attributes:
        label: The channel that states it, such as "R", "R:reverse" or "R:2".
        name: What a warning calls the limited quantity.
        formula: That quantity, in the ids of the original.
        value: The value at which the range ends.
        is_upper: Whether the range lies below that value.
    """

    label: str
    name: str
    formula: Expr
    value: float
    is_upper: bool


class _Excess(NamedTuple):
    """A limit that was crossed: the label of the channel that states it, and a clause on how far the original goes."""

    label: str
    clause: str


def range_warnings(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Return warnings if the compared states, or the converted model's ε, are beyond what that model states.

    There are none if it states no range, or the evidence has no visited states.
    """
    marks = converted.network.marks
    if not marks.ranges or evidence.visits is None:
        return []
    epsilon = converted.values(marks.epsilon) if marks.epsilon else None
    ranges = _ranges_in_force(converted, epsilon, evidence)
    excesses = list(_exceeded_limits(reference, ranges, sample_of_visits(evidence.visits)))
    diagnostics = []
    if excesses:
        places = format_list((excess.clause for excess in excesses), _MOST_NAMED_LIMITS)
        message = (
            f"The converted model is used beyond the range in which its rates stay within 1%: {places}. "
            "Converting with --range ID=VALUE, a smaller --epsilon or a smaller --tolerance widens it."
        )
        reactions = ids_of(excess.label for excess in excesses)
        diagnostics += diagnose_each(Code.BEYOND_STATED_RANGE, message, reactions)
    largest_stated = max(stated_epsilon for _, stated_epsilon in marks.ranges)
    if epsilon and epsilon > (1 + _SAME_EPSILON_SHARE) * largest_stated:
        message = f"The converted model states its range for epsilon = {largest_stated:g}, but now has {epsilon:g}."
        diagnostics.append(diagnose(Code.EPSILON_ABOVE_STATED, message, marks.epsilon))
    return diagnostics


def _ranges_in_force(converted: Model, epsilon: float | None, evidence: Evidence) -> list[StatedRange]:
    """Return the stated ranges, without those whose ε has since been lowered and whose rate is right to within 1%.

    Only the rate check knows by how much a smaller ε widens a range, so its errors decide. A rate that it does not list
    counts as right.
    """
    errors = {check.id: check.error or 0.0 for check in evidence.rates.checks} if evidence.rates else {}
    ranges = []
    for stated, stated_epsilon in converted.network.marks.ranges:
        is_widened = epsilon and epsilon < (1 - _SAME_EPSILON_SHARE) * stated_epsilon
        is_accurate = errors.get(stated.id, 0) < _STATED_ACCURACY
        if not (is_widened and is_accurate):
            ranges.append(stated)
    return ranges


def _exceeded_limits(reference: Reference, ranges: list[StatedRange], visits: VisitedStates) -> Iterator[_Excess]:
    """Yield each stated limit beyond which more than `_FEW_FIRINGS_SHARE` of its reaction's firings take place.

    Quantities are compared without their sign. A limit whose reaction the original lacks is skipped.
    """
    model = reference.model
    recogniser = MassActionRecogniser(model.values)
    limits = [limit for stated in ranges for limit in _limits_of(model, recogniser, stated)]
    formulas = [limit.formula for limit in limits]
    system = build_system(model, visits.system.size, reference.options["literal"], visits.system.continuous, formulas)
    evaluate = visits.in_system(system).formulas
    jumps = {jump.label: jump for jump in system.jumps}
    for limit, formula in zip(limits, system.watched, strict=True):
        jump = jumps.get(limit.label) or jumps.get(limit.label.partition(":")[0])
        if jump is None:
            continue
        firings = visits.weights * np.nan_to_num(np.abs(evaluate.propensity(jump)))
        values = np.abs(evaluate(formula))
        is_beyond = values > limit.value if limit.is_upper else values < limit.value
        firings_beyond = firings * is_beyond
        if firings_beyond.sum() > _FEW_FIRINGS_SHARE * firings.sum():
            quoted = values[firings_beyond > _QUOTED_FIRINGS_SHARE * firings_beyond.max()]
            reach = f"reaches {quoted.max():.3g}" if limit.is_upper else f"falls to {quoted.min():.3g}"
            yield _Excess(limit.label, f"{limit.name} {reach} (the limit for {limit.label} is {limit.value:.3g})")


def _limits_of(model: Model, recogniser: MassActionRecogniser, stated: StatedRange) -> Iterator[_Limit]:
    """Yield the limits of one stated range that can be evaluated in the original.

    The limit on the rate constant is among them only for a mass-action channel. The chain of a term, or a route of
    tokens, has no constant that the original's law would name.
    """
    channel = _mass_action_channel(model, recogniser, stated.id)
    if channel and channel.reactants.keys() == stated.amounts.keys():
        yield _Limit(
            label=stated.id,
            name=stated.constant or "its rate constant",
            formula=channel.constant(model.network),
            value=stated.most,
            is_upper=True,
        )
    for amounts, is_upper in ((stated.amounts, True), (stated.least, False)):
        for name, value in amounts.items():
            if name in model.network.species:
                yield _Limit(label=stated.id, name=name, formula=Symbol(name), value=value, is_upper=is_upper)


def _mass_action_channel(model: Model, recogniser: MassActionRecogniser, label: str) -> Channel | None:
    """Return the model's mass-action channel with this label, or None if it has none."""
    reaction = model.network.reactions.get(label.partition(":")[0])
    if reaction is None:
        return None
    try:
        return next((channel for channel in recogniser.channels(reaction) if channel.label == label), None)
    except NotMassActionError:
        return None
