"""Whether a converted file is used beyond the range that it states. That is a warning, and no part of the verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, ids_of
from sbml_bimol.network.expression import Expr, Symbol
from sbml_bimol.network.stated import StatedRange
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import listed

_FEW = 0.01  # Of a reaction's firings.


def _channel(model: Model, recogniser: Recogniser, label: str) -> Channel | None:
    if (reaction := model.network.reactions.get(label.partition(":")[0])) is None:
        return None
    try:
        return next((each for each in recogniser.channels(reaction) if each.label == label), None)
    except NotMassActionError:
        return None


class _Limit(NamedTuple):
    reaction: str
    name: str
    formula: Expr
    value: float
    is_upper: bool = True


def _limits(model: Model, recogniser: Recogniser, stated: StatedRange) -> Iterator[_Limit]:
    """The chain of a term, or a route of tokens, has no constant that the original's law would name."""
    channel = _channel(model, recogniser, stated.id)
    if channel and channel.reactants.keys() == stated.amounts.keys():
        yield _Limit(stated.id, stated.constant or "its rate constant", channel.constant(model.network), stated.most)
    for limits, is_upper in ((stated.amounts, True), (stated.least, False)):
        for name in (name for name in limits if name in model.network.species):
            yield _Limit(stated.id, name, Symbol(name), limits[name], is_upper)


class _Excess(NamedTuple):
    """A limit that was crossed: the label of the channel that states it, and words for how far the original goes."""

    label: str
    words: str


def _exceeded(reference: Reference, ranges: list[StatedRange], visits: VisitedStates) -> Iterator[_Excess]:
    """Yield each stated limit beyond which more than a few of its reaction's firings take place."""
    model, own, recogniser = reference.model, visits.system, Recogniser(reference.model.values)
    limits = [limit for stated in ranges for limit in _limits(model, recogniser, stated)]
    formulas = [limit.formula for limit in limits]
    system = build_system(model, own.size, reference.options["literal"], own.continuous, formulas)
    value, jumps = visits.seen_by(system).formulas, {jump.label: jump for jump in system.jumps}
    for limit, formula in zip(limits, system.watched, strict=True):
        if jump := jumps.get(limit.reaction) or jumps.get(limit.reaction.partition(":")[0]):
            firings, sizes = visits.weights * np.nan_to_num(np.abs(value.propensity(jump))), np.abs(value(formula))
            beyond = firings * (sizes > limit.value if limit.is_upper else sizes < limit.value)
            if beyond.sum() > _FEW * firings.sum():
                seen = sizes[beyond > 1e-3 * beyond.max()]
                reach = f"reaches {seen.max():.3g}" if limit.is_upper else f"falls to {seen.min():.3g}"
                yield _Excess(limit.reaction, f"{limit.name} {reach}, where {limit.reaction} states {limit.value:.3g}")


def beyond_the_range(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Warn where the states that were compared, or the ε of the converted model, are beyond what that model states."""
    marks, visits = converted.network.marks, evidence.visits
    if not marks.ranges or visits is None:
        return []
    errors = {check.id: check.error or 0.0 for check in evidence.rates.checks} if evidence.rates else {}
    now = converted.values(marks.epsilon) if marks.epsilon else None
    # A smaller ε widens the range, by an amount that only the rate check knows.
    binding = [each for each, then in marks.ranges if not (now and now < 0.99 * then and errors.get(each.id, 0) < 0.01)]
    diagnostics = []
    if exceeded := list(_exceeded(reference, binding, visits.thinned(20_000, np.sqrt(visits.weights)))):
        places = listed((excess.words for excess in exceeded), 3)
        message = (
            f"The converted model is used beyond the range in which its rates stay within 1%: {places}. "
            "Converting with --range ID=VALUE, a smaller --epsilon or a smaller --tolerance widens it."
        )
        reactions = ids_of(excess.label for excess in exceeded)
        diagnostics += diagnose_each(Code.BEYOND_STATED_RANGE, message, reactions)
    if now and now > 1.01 * (then := max(epsilon for _, epsilon in marks.ranges)):
        message = f"The converted model states its range for epsilon = {then:g}, but now has {now:g}."
        diagnostics.append(diagnose(Code.EPSILON_ABOVE_STATED, message, marks.epsilon))
    return diagnostics
