"""The choice of the complements that a model gets.

A complement is *needed* if a denominator reads it, since that law could not be converted otherwise. Any other one only
spares a law the noise of a difference, and is kept if it does that.

A reaction that uses a complement up without reading it must stop once there is none. That is accepted only for a needed
complement that the author wrote out, and not for one that was guessed from the terms of a divisor.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sbml_bimol.conversion.restating.pilot import PilotSigns
from sbml_bimol.conversion.restating.stage import Stage
from sbml_bimol.kinetics.denominators import CAN_CHANGE_SIGN
from sbml_bimol.kinetics.differences import difference_laws
from sbml_bimol.kinetics.directions import written_directions
from sbml_bimol.kinetics.restating.complements import Complement, ComplementFinder, Difference
from sbml_bimol.kinetics.survey import LawParts
from sbml_bimol.network.expression import ONE, Expr, call, plus, substitute, symbols
from sbml_bimol.network.model import Event
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.formula_text import formula_text
from sbml_bimol.sbml.rewrite.complements import add_complements, recompute_at_start, with_event_targets_in_view
from sbml_bimol.sbml.rewrite.draft import Draft

_USED_UP_UNREAD = "a reaction would use it up without reading it"


class WithComplements(NamedTuple):
    """A stage that has its complements.

    Attributes:
        stage: The model with them.
        complements: The complements by their ids.
        refusals: For each reaction that lacks a complement for its denominator, a clause that says why.
    """

    stage: Stage
    complements: dict[str, Complement]
    refusals: dict[str, str]


def with_complements(stage: Stage, signs: PilotSigns) -> WithComplements:
    """Return a model with the complements that help to convert it. Without any, that is the model itself."""
    return _ComplementChooser(stage, signs).choose()


def _troubled_reactions(stage: Stage) -> list[str]:
    """Return the reactions whose law is a difference, or stays for a denominator that subtracts something."""
    channels = [
        each for finding in stage.findings.values() for each in LawParts(finding.channels, finding.terms).numerators
    ]
    subtracting = {channel.reaction for channel in channels if channel.subtracted}
    troubled = subtracting.union(difference_laws(stage.model.network, channels))
    troubled.update(name for name, reason in stage.staying.items() if reason == CAN_CHANGE_SIGN)
    return [name for name in stage.findings if name in troubled]


class _ComplementChooser:
    """Tries complements on one model, and drops those that do not help, until all that are left do."""

    def __init__(self, stage: Stage, signs: PilotSigns) -> None:
        self._stage = stage
        self._signs = signs
        self._values = stage.model.values
        self._network = stage.model.network
        self._finder = ComplementFinder(self._values)
        self._differences = {
            name: [difference for rate in self._rates_of(name) for difference in self._finder.differences(rate)]
            for name in _troubled_reactions(stage)
        }
        self._objections: dict[Complement, str | None] = {}
        self._guessed: set[Complement] = set()

    def _rates_of(self, reaction_id: str) -> Sequence[Expr]:
        """Return the law of a reaction, or its forward and its backward rate, whose difference is no species."""
        law = self._network.definitions[reaction_id]
        return written_directions(self._network.reactions[reaction_id], law, self._network) or [law]

    def choose(self) -> WithComplements:
        """Return the model with the complements that are left once none can be dropped."""
        while chosen := self._candidates_without_objection():
            stage, complements = self._with(chosen)
            useless = self._useless(stage, complements)
            if not useless:
                return WithComplements(stage, complements, self._refusals())
            self._objections |= useless
        return WithComplements(self._stage, {}, self._refusals())

    # Which forms can be species

    def _candidates_without_objection(self) -> list[Complement]:
        """Return a complement for each difference that the others do not resolve, if it has one without an objection.

        The forms that the author wrote out come before those guessed from a divisor, and small ones before large ones.
        """
        distinct = dict.fromkeys(difference for each in self._differences.values() for difference in each)
        options = [
            (difference, self._usable_candidate(difference)) for difference in distinct if not difference.is_divisor
        ]
        written = sorted(
            ((difference, each) for difference, each in options if each), key=lambda pair: self._amount(pair[1])
        )
        chosen: list[Complement] = []
        for difference, complement in written:
            if complement not in chosen and not self._finder.resolves(difference, chosen):
                chosen.append(complement)
        for difference in distinct:
            if difference.is_divisor and not self._finder.resolves(difference, chosen):
                guessed = self._usable_candidate(difference)
                if guessed and guessed not in chosen:
                    chosen.append(guessed)
                    self._guessed.add(guessed)
        return chosen

    def _usable_candidate(self, difference: Difference) -> Complement | None:
        """Return the first complement for a difference against which nothing speaks."""
        for complement in self._finder.candidates(difference):
            if complement not in self._objections:
                self._objections[complement] = next(self._objections_to(complement), None)
            if self._objections[complement] is None:
                return complement
        return None

    def _amount(self, complement: Complement) -> float:
        """Return the initial amount of a complement."""
        return self._values.of(complement.formula) * self._values.amount_per_value(complement.like)

    def _objections_to(self, complement: Complement) -> Iterator[str]:
        """Yield the reasons why a linear form is no species, each as a clause about it. The costly ones come last."""
        network = self._network
        formula = with_event_targets_in_view(complement.formula, network)
        species = [network.species[name] for name in complement.weights]
        totals = substitute(formula, dict.fromkeys([*complement.weights, *network.event_targets], ONE))
        if not network.is_constant(totals) or network.rate_rules.keys() & set(symbols(formula)):
            yield "its total changes with time"
        if any(not each.is_amount and each.compartment in network.varying for each in species):
            yield "it is a concentration in a volume that changes"
        if len({each.conversion_factor for each in species}) > 1:
            yield "its species have different conversion factors"
        for reaction in network.reactions.values():
            listed = [each for each in reaction.reactants + reaction.products if each.species in complement.weights]
            if listed and (reaction.obstacle or reaction.fast or reaction.id in network.marks.steps):
                yield f"the reaction {reaction.id} cannot be made to change it"
            if any(each.variable for each in listed) or not is_whole(complement.change_by(reaction, self._values)):
                yield f"the reaction {reaction.id} would not change it by a fixed whole number"
        if event := self._event_that_would_break(formula):
            yield f"the event {event.id} could not keep it true"
        if self._signs.goes_negative(self._stage.in_ids_of_original(formula)):
            yield "it goes below zero"

    def _event_that_would_break(self, formula: Expr) -> Event | None:
        """Return an event that computes a complement from values that can have changed by the time it is set."""
        parts = set(symbols(formula)) & self._network.varying

        def parts_set_by(event: Event) -> set[str]:
            return parts.intersection(name for name, _ in event.assignments)

        computed_early = [
            event
            for event in self._network.events
            if event.values_from_trigger_time and parts_set_by(event) and parts_set_by(event) != parts
        ]
        for event in computed_early:
            others = (other for other in self._network.events if other.trigger == event.trigger)
            if event.delay or any(parts_set_by(other) - parts_set_by(event) for other in others):
                return event
        return None

    # Which of them help

    def _with(self, chosen: list[Complement]) -> tuple[Stage, dict[str, Complement]]:
        """Return the model with some complements, and those by their ids.

        A law is written in them if it was troubled, or if its reaction changes one of them.
        """
        draft = Draft(self._stage.model)
        complements = {
            self._finder.species_defined_as(complement) or draft.reserve_id(f"complement_{complement.like}"): complement
            for complement in chosen
        }
        laws = {}
        for name, reaction in self._network.reactions.items():
            is_affected = name in self._differences or any(each.change_by(reaction, self._values) for each in chosen)
            if reaction.law and is_affected and name not in self._stage.excluded:
                laws[name] = self._rewritten_law(name, complements)
        changed_laws = {name: law for name, law in laws.items() if law != self._network.reactions[name].law}
        add_complements(draft, complements, changed_laws)
        stale = {name: each.formula for name, each in complements.items() if self._sedml_changes_total_of(each)}
        if stale:
            recompute_at_start(draft, stale)
        return self._stage.after(draft), complements

    def _sedml_changes_total_of(self, complement: Complement) -> bool:
        """Return whether the SED-ML changes the total of a complement."""
        read = symbols(self._stage.in_ids_of_original(complement.formula))
        return not self._signs.changed_by_sedml.isdisjoint(read)

    def _rewritten_law(self, reaction_id: str, complements: Mapping[str, Complement]) -> Expr:
        """Return a reaction's law in terms of complements. Among molecules, each direction keeps its own rate."""
        law = self._network.definitions[reaction_id]
        rates = list(self._rates_of(reaction_id)) if self._values.molecules.are_likely else [law]
        forward, *backward = rewritten = [self._finder.rewritten(rate, complements) for rate in rates]
        return law if rewritten == rates else plus(forward, *(call("neg", rate) for rate in backward))

    def _useless(self, stage: Stage, complements: Mapping[str, Complement]) -> dict[Complement, str]:
        """Return the complements that do not help in a stage that has them, each with the reason as a clause."""
        terms = [term for finding in stage.findings.values() for term in finding.terms]
        needed = {name for term in terms for each in term.denominators for name in symbols(each.formula)}
        collected = {name for term in terms for name in term.lacking}
        mended = self._differences.keys() - {*_troubled_reactions(stage), *stage.staying}
        useless = {}
        for name, complement in complements.items():
            if name in needed:
                if name in collected and complement in self._guessed:
                    useless[complement] = _USED_UP_UNREAD
            elif not mended & stage.model.network.dependents([name]):
                useless[complement] = ""
            elif name in collected or self._makes_a_reaction_stay(stage, complement):
                useless[complement] = _USED_UP_UNREAD
            elif self._values.molecules.are_likely and not is_whole(self._amount(complement)):
                useless[complement] = "it is no whole number of molecules"
        return useless

    def _makes_a_reaction_stay(self, stage: Stage, complement: Complement) -> bool:
        """Return whether a reaction that changes a complement could be converted without it, and no longer can."""
        newly_staying = stage.staying.keys() - self._stage.staying.keys()
        return any(complement.change_by(self._network.reactions[name], self._values) for name in newly_staying)

    def _refusals(self) -> dict[str, str]:
        """Return, for each reaction whose denominator has a form that is no species, a clause that says why."""
        refusals = {}
        for name, differences in self._differences.items():
            written = [difference for difference in differences if not difference.is_divisor]
            candidates = [each for difference in written or differences for each in self._finder.candidates(difference)]
            refused = [each for each in candidates if self._objections.get(each) and self._amount(each) >= 0]
            if refused and self._stage.staying.get(name) == CAN_CHANGE_SIGN:
                refusals[name] = f"{formula_text(refused[0].formula)} is no species, as {self._objections[refused[0]]}"
        return refusals
