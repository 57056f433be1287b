"""What the particle simulator Smoldyn cannot take. `engines/particles` writes the configuration that it reads.

No conversion changes what these checks find, so the planner makes them before it spends any time on a model.
"""

from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.kinetics.survey import Action
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.targets import common, features
from sbml_bimol.targets.checks import Refusal, Target

# Smoldyn takes these for words of its own where it expects a species.
_RESERVED_IDS = frozenset({"all", "empty"})


def _unusable_ids(model: Model) -> list[str]:
    """Find the free species whose ids Smoldyn does not take as names."""
    return sorted(name for name in model.network.free_species if name in _RESERVED_IDS or not name[0].isalpha())


def _not_elementary(model: Model) -> list[str]:
    """Find the reactions that cannot be made elementary, each with the reason."""
    findings = make_survey(model.values, elementary=True).findings()
    return [f"{finding.id}: {finding.reason}" for finding in findings if finding.action == Action.LEAVE]


def _changing_constants(model: Model) -> list[str]:
    """Find the reactions whose laws read a value that changes, other than the count of a free species."""
    network = model.network
    changing = network.varying - network.free_species - network.definitions.keys()
    affected = network.dependents([*changing, *features.timed_definitions(network)])
    return [name for name in network.reactions if name in affected]


CHECKS = (
    common.PACKAGES,
    common.MISSING_VALUES,
    common.FAST_REACTIONS,
    common.DELAYS,
    common.LAWLESS_REACTIONS,
    Refusal(name="events", fault="does not know events", find=features.events),
    Refusal(name="algebraic-rules", fault="does not know algebraic rules", find=features.algebraic_rules),
    Refusal(name="changing-volumes", fault="knows no volumes that change", find=features.changing_volumes),
    Refusal(
        name="remaining-rate-rules",
        fault="does not know rate rules, and some did not become reactions",
        find=features.rate_rules,
    ),
    Refusal(name="changing-constants", fault="needs rate constants that do not change", find=_changing_constants),
    Refusal(name="fractional-steps", fault="takes and makes only whole molecules", find=features.fractional_steps),
    Refusal(
        name="not-elementary",
        fault="takes only mass action of order two at most, and some reactions cannot be written so",
        find=_not_elementary,
    ),
    Refusal(
        name="unusable-ids",
        fault="takes neither `all`, `empty` nor an id that starts with `_` as the name of a species, so rename those",
        find=_unusable_ids,
    ),
)

TARGET = Target(
    title="Smoldyn", checks=CHECKS, freezes=False, makes_stochastic_runs=True, needs_falling_factorials=False
)
