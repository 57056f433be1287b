"""Counts that keep a model's reactions, its rate rules and the reactions inferred from those apart.

The command line imports this, so it must stay quick to load.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sbml_bimol.report.formatting import count_with_noun, join_with_and

if TYPE_CHECKING:
    from sbml_bimol.conversion.results import Conversion, InferredReaction
    from sbml_bimol.kinetics.survey import Finding


@dataclass(frozen=True)
class Count:
    """A number of reactions and rate rules. As text it reads like "1 reaction and 2 rate rules".

    Attributes:
        reactions: How many are reactions of the original.
        rules: How many are rate rules.
        inferred: How many are reactions that were inferred from rate rules.
    """

    reactions: int = 0
    rules: int = 0
    inferred: int = 0

    @property
    def total(self) -> int:
        """The number of all three kinds together."""
        return self.reactions + self.rules + self.inferred

    def __add__(self, other: "Count") -> "Count":
        return Count(self.reactions + other.reactions, self.rules + other.rules, self.inferred + other.inferred)

    def __str__(self) -> str:
        by_noun = {"reaction": self.reactions, "rate rule": self.rules, "inferred reaction": self.inferred}
        return (
            join_with_and([count_with_noun(count, noun) for noun, count in by_noun.items() if count]) or "0 reactions"
        )


def count_findings(findings: Iterable["Finding"], inferred: Iterable["InferredReaction"]) -> Count:
    """Return how many of the findings are of each kind. `inferred` has the inferred reactions of their result."""
    inferred_ids = {reaction.id for reaction in inferred}
    count = Count()
    for finding in findings:
        if finding.is_rule:
            count += Count(rules=1)
        elif finding.id in inferred_ids:
            count += Count(inferred=1)
        else:
            count += Count(reactions=1)
    return count


def remaining_count(result: "Conversion") -> Count:
    """Return how many reactions and rate rules a conversion left as they were."""
    return count_findings(result.remaining, result.inferred)


def converted_count(result: "Conversion") -> Count:
    """Return how many of the original's reactions and rate rules a conversion rewrote."""
    found = count_findings(result.reactions, result.inferred)
    remaining = remaining_count(result)
    return Count(reactions=found.reactions - remaining.reactions, rules=found.rules - remaining.rules)


def say_what_remains(count: Count) -> str:
    """Return a clause such as "1 reaction remains" or "1 reaction and 2 rate rules remain"."""
    return f"{count} {'remains' if count.total == 1 else 'remain'}"
