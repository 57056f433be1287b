"""Pairs each reaction or rate rule of the original with the reactions that took its place.

A conversion knows which steps it wrote for which reaction. For two files that were validated, the annotations of the
converted one say so. They serve only to arrange the page, and have no part in a verdict.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from sbml_bimol.conversion.results import Conversion
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.network.diagnostics import ids_of
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.listing import ListedReaction, Listing
from sbml_bimol.sbml.write.steps import Step


@dataclass(frozen=True, kw_only=True)
class Replacement:
    """One reaction or rate rule, and the reactions that stand for it in the converted model.

    Attributes:
        id: The id of the reaction, or of the rule's variable. It is empty for new reactions that belong to neither.
        kind: "inferred" is a reaction that stood for rate rules before it was converted in its turn. "new" is one of
            which the original shows nothing.
        name: The reaction's name, which may be empty.
        equation: The reaction's equation. It is empty if there is none to show.
        law: The reaction's law or the rule's formula, if there is one.
        steps: The reactions that stand for it, in the order in which molecules pass through them.
        intermediates: The ids of all complexes and tokens of the converted model.
        finding: What the conversion said of it, if the conversion is at hand.
        continued_in: For a rule, the inferred reactions whose steps change its variable too, and have their own rows.
        coefficients: What the conversion knows of its steps' coefficients, by their ids.
    """

    id: str
    kind: Literal["reaction", "rule", "inferred", "new"]
    name: str = ""
    equation: str = ""
    law: Expr | None = None
    steps: Sequence[ListedReaction]
    intermediates: Collection[str]
    finding: Finding | None = None
    continued_in: Sequence[str] = ()
    coefficients: Mapping[str, Step] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The words that name it in a heading."""
        if self.kind == "rule":
            return f"rate rule for {self.id}"
        if self.kind == "inferred":
            return f"{self.id} (inferred)"
        return f'{self.id} "{self.name}"' if self.name not in ("", self.id) else self.id


def replacements_in(conversion: Conversion) -> list[Replacement]:
    """Return a replacement for each reaction and rate rule that a conversion rewrote, in the order of its findings.

    A reaction that was only split in two, or that only gained a complement, has no finding and comes after those.
    """
    if conversion.listing is None or conversion.restated is None:
        return []
    before, restated = conversion.listing, conversion.restated.reactions
    steps_for = _by_reaction_served(map(_listed_step, conversion.steps))
    inferred_for: dict[str, list[ListedReaction]] = defaultdict(list)
    for reaction in conversion.inferred:
        for variable in reaction.variables:
            inferred_for[variable].append(restated[reaction.id])
    findings = {finding.id: finding for finding in conversion.reactions if finding.action != Action.LEAVE}
    intermediates = conversion.complexes.keys() | conversion.tokens.keys()
    coefficients = {step.id: step for step in conversion.steps}

    def replacement(name: str) -> Replacement:
        finding = findings.get(name)
        if name in before.rate_rules:
            law = before.rate_rules[name]
            return Replacement(
                id=name, kind="rule", law=law, steps=inferred_for[name], intermediates=(), finding=finding
            )
        original = before.reactions.get(name) or restated[name]
        # A reaction that needed nothing but a complement has no steps, and stands for itself.
        steps = steps_for.get(name) or [restated[name]]
        return Replacement(
            id=name,
            kind="reaction" if name in before.reactions else "inferred",
            name=original.name,
            equation=original.equation,
            law=original.law,
            steps=_in_order_of_use(steps, intermediates),
            intermediates=intermediates,
            finding=finding,
            coefficients=coefficients,
        )

    with_complements = [name for name in restated if name in before.reactions]
    return [replacement(name) for name in dict.fromkeys([*findings, *steps_for, *with_complements])]


def replacements_between(before: Listing, after: Listing) -> list[Replacement]:
    """Return the replacements that two listings of differences show, of which `before` is the original's.

    A rate rule gets the new reactions that change its variable. The steps of an inferred reaction have a row of their
    own, and whatever is left comes last, as the steps of a conversion by hand do.
    """
    intermediates = after.intermediates
    # A step that an earlier conversion wrote, and that the original has too, is paired with its namesake.
    steps_for = _by_reaction_served(after.reactions.values(), namesakes=before.reactions)
    replacements = [
        Replacement(
            id=name,
            kind="reaction",
            name=reaction.name,
            equation=reaction.equation,
            law=reaction.law,
            steps=_in_order_of_use(steps_for.pop(name, []), intermediates),
            intermediates=intermediates,
        )
        for name, reaction in before.reactions.items()
    ]
    unpaired = steps_for.pop("", [])
    inferred = {name: _in_order_of_use(steps, intermediates) for name, steps in steps_for.items()}
    replacements += [
        Replacement(
            id=variable,
            kind="rule",
            law=formula,
            steps=[reaction for reaction in unpaired if _changes(reaction, [variable])],
            intermediates=intermediates,
            continued_in=[name for name, steps in inferred.items() if any(_changes(s, [variable]) for s in steps)],
        )
        for variable, formula in before.rate_rules.items()
    ]
    replacements += [
        Replacement(id=name, kind="inferred" if before.rate_rules else "new", steps=steps, intermediates=intermediates)
        for name, steps in inferred.items()
    ]
    others = [reaction for reaction in unpaired if not _changes(reaction, before.rate_rules)]
    if others:
        steps = _in_order_of_use(others, intermediates)
        replacements.append(Replacement(id="", kind="new", steps=steps, intermediates=intermediates))
    return replacements


def _changes(reaction: ListedReaction, species: Iterable[str]) -> bool:
    """Return whether a reaction changes the amount of any of these species."""
    return any(reaction.reactants.get(name) != reaction.products.get(name) for name in species)


def _listed_step(step: Step) -> ListedReaction:
    """Return a step as a listed reaction. It has no law, as a report shows its coefficient instead."""
    return ListedReaction(
        id=step.id,
        equation=step.equation,
        reactants=step.reactants,
        products=step.products,
        law=None,
        serves=tuple(dict.fromkeys(ids_of(step.origins))),
    )


def _by_reaction_served(
    steps: Iterable[ListedReaction], namesakes: Collection[str] = ()
) -> dict[str, list[ListedReaction]]:
    """Return the steps under the id of each reaction that they serve, or under "" if they name none.

    A step whose id is among the `namesakes` serves that reaction alone.
    """
    grouped: dict[str, list[ListedReaction]] = {}
    for step in steps:
        served = (step.id,) if step.id in namesakes else step.serves or ("",)
        for name in served:
            grouped.setdefault(name, []).append(step)
    return grouped


def _in_order_of_use(steps: Sequence[ListedReaction], intermediates: Collection[str]) -> list[ListedReaction]:
    """Return the steps so that each complex or token is made before the steps that use it.

    Each chain or route of tokens stays together. Among the steps of one complex or token, that with the original's id
    comes last, as it is the one that makes the products.
    """

    def intermediates_in(side: Iterable[str]) -> list[str]:
        return [species for species in side if species in intermediates]

    steps_using: dict[str, list[ListedReaction]] = defaultdict(list)
    first_steps: list[ListedReaction] = []
    for step in sorted(steps, key=lambda step: step.id in step.serves):
        used = intermediates_in(step.reactants)
        (steps_using[used[0]] if used else first_steps).append(step)
    # A step that needs no intermediate at all is mostly the way back, or a further term.
    first_steps.sort(key=lambda step: (not intermediates_in(step.products), step.id not in step.serves))
    ordered = []
    for first_step in first_steps:
        waiting = deque([first_step])
        while waiting:
            step = waiting.popleft()
            ordered.append(step)
            for species in intermediates_in(step.products):
                waiting += steps_using.pop(species, [])
    never_reached = [step for users in steps_using.values() for step in users]
    return ordered + never_reached
