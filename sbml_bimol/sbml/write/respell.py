"""Two changes to mass-action reactions need no chain: another spelling, and a reaction for each direction and term.

The *spelling* is whether a law writes two molecules of X as the power X*X, or as the falling factorial X*(X-1).
"""

from collections.abc import Collection
from dataclasses import replace

from sbml_bimol.kinetics.recognise import NotMassActionError
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.network.channel import Channel
from sbml_bimol.reduce.chains.plan import Plan, Structure
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.sbml.write.plan import WriteRequest, write_plan

# The channels of some mass-action reactions, by the id of the reaction.
ChannelsByReaction = dict[str, list[Channel]]


def mass_action_channels(model: Model, survey: Survey, skip: Collection[str] = ()) -> ChannelsByReaction:
    """Return the channels of each reaction whose law is mass action, by its id, except for the ids in `skip`."""
    channels_by_reaction = {}
    for reaction in model.network.reactions.values():
        if reaction.id in skip:
            continue
        try:
            channels_by_reaction[reaction.id] = survey.recogniser.channels(reaction)
        except NotMassActionError:
            continue
    return channels_by_reaction


def pop_splittable(model: Model, survey: Survey, reactions: ChannelsByReaction) -> list[list[Channel]]:
    """Remove from `reactions` those that can be split into irreversible ones, and return the channels of each.

    They are declared reversible or have several channels, and nothing forbids rewriting them.
    """
    splittable = []
    for reaction_id, channels in list(reactions.items()):
        reaction = model.network.reactions[reaction_id]
        if (reaction.reversible or len(channels) > 1) and not survey.obstacle(reaction, []):
            splittable.append(reactions.pop(reaction_id))
    return splittable


def reactions_to_respell(reactions: ChannelsByReaction, falling: bool) -> list[list[Channel]]:
    """Return the channels of each reaction that repeats a reactant in another spelling than `falling` asks for."""
    return [
        channels
        for channels in reactions.values()
        if any(channel.repeats and channel.falling != falling for channel in channels)
    ]


def respell_model(model: Model, falling: bool, split_reversible: bool = False) -> Model:
    """Return a model with the same reactions, of whatever order, and with every mass-action law in one spelling.

    With `split_reversible`, each direction and term of such a law also becomes a reaction of its own, where it can.
    The model itself is returned if nothing has to change.
    """
    survey = Survey(model.values)
    reactions = mass_action_channels(model, survey)
    to_split = pop_splittable(model, survey, reactions) if split_reversible else []
    to_respell = reactions_to_respell(reactions, falling=falling)
    if not to_split and not to_respell:
        return model
    no_chains = Structure(complexes=[], last_steps=[], families=[], coexisting_complexes=1)
    empty_plan = Plan(structure=no_chains, binding=[], unbinding=[], epsilon=1.0)
    written = write_plan(model, empty_plan, WriteRequest(rewritten=to_split, respelled=to_respell, falling=falling))
    return open_model(replace(model.source, sbml=written.sbml))
