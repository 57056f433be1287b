"""Changes to mass-action reactions that need no chain: another spelling, or two directions made two reactions."""

from collections.abc import Collection
from dataclasses import replace

from sbml_bimol.kinetics.recognise import NotMassActionError
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.network.channel import Channel
from sbml_bimol.reduce.plan import Plan, Structure
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.sbml.write.plan import WriteRequest, write_plan

Reactions = dict[str, list[Channel]]


def mass_action(model: Model, survey: Survey, skip: Collection[str] = ()) -> Reactions:
    found = {}
    for reaction in model.network.reactions.values():
        try:
            if reaction.id not in skip:
                found[reaction.id] = survey.recogniser.channels(reaction)
        except NotMassActionError:
            continue
    return found


def take_reversible(model: Model, survey: Survey, reactions: Reactions) -> list[list[Channel]]:
    """Remove from `reactions`, and return, those that can be made irreversible."""
    declared = model.network.reactions
    names = [name for name, channels in reactions.items() if declared[name].reversible or len(channels) > 1]
    return [reactions.pop(name) for name in names if not survey.obstacle(declared[name], [])]


def spelled_otherwise(reactions: Reactions, falling: bool) -> list[list[Channel]]:
    return [channels for channels in reactions.values() if any(c.repeats and c.falling != falling for c in channels)]


def respelled(model: Model, falling: bool, split_reversible: bool = False) -> Model:
    """The same reactions, of whatever order, with every mass-action law in one spelling."""
    survey = Survey(model.values)
    reactions = mass_action(model, survey)
    split = take_reversible(model, survey, reactions) if split_reversible else []
    if not (other := spelled_otherwise(reactions, falling)) and not split:
        return model
    written = write_plan(model, Plan(Structure([], [], [], 1), [], [], 1.0), WriteRequest(split, other, falling))
    return open_model(replace(model.source, sbml=written.sbml))
