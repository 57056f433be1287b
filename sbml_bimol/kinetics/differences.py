"""The one test of whether a law is a difference, which has more noise once its terms are reactions of their own."""

from collections.abc import Iterable

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Network


def difference_laws(network: Network, channels: Iterable[Channel]) -> list[str]:
    """Return the ids of the reactions whose law is a difference, given the channels that their laws were split into.

    Such a law has terms in both directions, and is still one propensity in the original. So the two written directions
    of a reversible reaction are no difference, but `k*X*(1 - X/K)` is one.
    """
    by_reaction: dict[str, list[Channel]] = {}
    for channel in channels:
        by_reaction.setdefault(channel.reaction, []).append(channel)
    return [
        reaction
        for reaction, terms in by_reaction.items()
        if len({term.backward for term in terms}) == 2
        and (any(term.subtracted for term in terms) or not network.reactions[reaction].reversible)
    ]
