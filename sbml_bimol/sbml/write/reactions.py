"""Each original reaction is rewritten here as the steps that make its products, one for each of its channels.

The first channel keeps the original element, so that the reaction's id, notes and annotations stay where they are.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Counts
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.reduce.chains.plan import LastStep
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.read.network import local_id, local_parameters
from sbml_bimol.sbml.write.chains import ChainWriter
from sbml_bimol.sbml.write.coefficients import CoefficientWriter
from sbml_bimol.sbml.write.steps import StepDefinition, StepWriter
from sbml_bimol.sbml.write.tokens import TokenWriter

# A bimolecular step lists at most this many reactant molecules.
_MAX_REACTANTS = 2


class _Firing(NamedTuple):
    """The step that runs at a channel's rate: the channel itself, or the last step of its chain.

    Attributes:
        channel: The channel, whose `fixed` holds only the fixed reactants that stay listed.
        last_step: The last step of its chain, or None if it has no chain.
        reactants: The step's reactants by species id, without the fixed ones.
        products: The step's products by species id. They replace those of the channel.
    """

    channel: Channel
    last_step: LastStep | None
    reactants: Counts
    products: Counts


class ReactionRewriter:
    """Turns original reactions into direct steps, last steps of chains, or routes of tokens."""

    def __init__(
        self,
        steps: StepWriter,
        coefficients: CoefficientWriter,
        chains: ChainWriter,
        tokens: TokenWriter,
        *,
        ranges: Sequence[StatedRange],
        fixed_as_molecules: bool,
    ) -> None:
        """`ranges` and `fixed_as_molecules` are those of the `WriteRequest`."""
        self._steps = steps
        self._editor = steps.editor
        self._coefficients = coefficients
        self._chains = chains
        self._tokens = tokens
        self._range_by_label = {stated.id: stated for stated in ranges}
        self._fixed_as_molecules = fixed_as_molecules
        self._steps_to_lift: list[tuple[LastStep, StepDefinition]] = []

    def rewrite(self, channels: Sequence[Channel]) -> None:
        """Replace one reaction, which is given by all its channels.

        All its local parameters become global. The lifts of its last steps are left to `add_lifts`.
        """
        reaction_id = channels[0].reaction
        original = self._editor.reactions[reaction_id]
        for parameter_id in [parameter.getId() for parameter in local_parameters(original.getKineticLaw())]:
            self._editor.promote(local_id(reaction_id, parameter_id))  # A rule cannot read a local parameter.
        self._steps.references.detach_all(original)
        if len(channels) > 1 or self._has_chain_or_tokens(channels[0]):
            annotation.qualify_as_part(original)
        if not original.isSetName():
            original.setName(f"{reaction_id} (last step)" if self._has_chain_or_tokens(channels[0]) else reaction_id)

        participants = {name for channel in channels for name in self._participants(channel, channel.products)}
        modifiers = [
            name for name in self._steps.references.unclaimed_modifiers(reaction_id) if name not in participants
        ]
        self._write_channel(original, reaction_id, channels[0], modifiers)
        for channel in channels[1:]:
            self._write_channel(self._add_reaction_for(channel), channel.stem, channel, original_modifiers=())

    def add_lifts(self) -> None:
        """Add the lifts of all last steps that have been written and that use up their complex."""
        for last_step, written_step in self._steps_to_lift:
            self._chains.add_lifts(last_step, written_step)

    def _has_chain_or_tokens(self, channel: Channel) -> bool:
        """Return whether a channel becomes more than one step."""
        return channel.label in self._chains.last_steps or channel.label in self._tokens.routes

    def _participants(self, channel: Channel, products: Counts) -> set[str]:
        """Return the species that a channel's tokens read or make, or else its free reactants and these products."""
        route = self._tokens.routes.get(channel.label)
        if route:
            return {*route.term.species, *route.term.gives}
        return {*channel.reactants, *products}

    def _add_reaction_for(self, channel: Channel) -> Any:
        """Add an empty reaction for a further direction or term of an original reaction, and return it."""
        qualifiers = []
        if channel.backward:
            qualifiers.append("reverse")
        if channel.term:
            qualifiers.append(f"term {channel.term + 1}")
        name = self._editor.network.reactions[channel.reaction].name or channel.reaction
        return self._steps.add_empty_reaction(channel.stem, label=f"{name} ({', '.join(qualifiers)})")

    def _write_channel(self, element: Any, stem: str, channel: Channel, original_modifiers: Sequence[str]) -> None:
        """Write the step that makes a channel's products into `element`, and add the other steps of its tokens.

        Those of the original's reactants and of the `original_modifiers` that no longer take part become modifiers.
        """
        firing = self._firing_of(channel)
        reaction = self._editor.network.reactions[channel.reaction]
        original_reactants = [
            entry.species for entry in (reaction.products if channel.backward else reaction.reactants)
        ]
        taking_part = {*self._participants(channel, firing.products), *firing.channel.fixed}
        modifiers = [name for name in (*original_reactants, *original_modifiers) if name not in taking_part]

        route = self._tokens.routes.get(channel.label)
        if route:
            start_stem = f"start_{channel.stem}"
            start_element = self._steps.add_empty_reaction(start_stem, label=f"{channel.label} (start)")
            start = firing._replace(products={self._tokens.first_token(route): 1, **firing.products})
            self._write_firing(start_element, start_stem, start, role="start", modifiers=())
            self._tokens.add_moves(route, element, modifiers)
        else:
            self._write_firing(
                element, stem, firing, role="last" if firing.last_step else "direct", modifiers=modifiers
            )

    def _firing_of(self, channel: Channel) -> _Firing:
        """Return the step that runs at a channel's rate.

        Its fixed reactants stay listed only if the step is then still bimolecular. Otherwise they are taken from both
        its sides, and are left to the coefficient.
        """
        last_step = self._chains.last_steps.get(channel.label)
        reactants = self._chains.species_counts(last_step.parts) if last_step else channel.reactants
        products = self._chains.products_of(last_step) if last_step else channel.products
        if sum(reactants.values()) + sum(channel.fixed.values()) > _MAX_REACTANTS:
            products = Counter(products) - Counter(channel.fixed)
            coefficient = channel.coefficient
            if self._fixed_as_molecules:
                coefficient = self._steps.laws.coefficient_with_falling_fixed(channel)
            channel = replace(channel, coefficient=coefficient, fixed={})
        return _Firing(channel=channel, last_step=last_step, reactants=reactants, products=products)

    def _write_firing(self, element: Any, stem: str, firing: _Firing, *, role: str, modifiers: Sequence[str]) -> None:
        """Write a firing into a reaction element. If it needs a new coefficient, that is named after the `stem`."""
        channel, last_step, reactants, products = firing
        volume = self._steps.laws.step_volume([*reactants, *products, *channel.fixed, *modifiers])
        bindings = self._chains.binding_constants(last_step) if last_step else []
        stated = self._range_by_label.get(channel.label)
        step = StepDefinition(
            role=role,
            channels=[channel],
            reactants=reactants,
            products=products,
            coefficient=self._coefficients.add_for_channel(stem, channel, reactants, volume, bindings),
            volume=volume,
            fixed_reactants=channel.fixed,
            modifiers=modifiers,
            stated_range=annotation.range_children(stated, self._coefficients.epsilon_value) if stated else (),
        )
        self._steps.fill(element, step)
        if last_step and last_step.consumes_complex:
            self._steps_to_lift.append((last_step, step))
