"""The conservation laws of a network, which are found from the net changes of its reactions by Gaussian elimination."""

from collections.abc import Iterable, Mapping, Sequence

from sbml_bimol.numerics import ROUNDING

# A change in the amounts of some species, by their ids. A species that does not change is left out.
Change = dict[str, float]


def _added(first: Mapping[str, float], second: Mapping[str, float], factor: float) -> Change:
    """Return one change plus a multiple of another, without the entries that cancel."""
    total = dict(first)
    for name, step in second.items():
        total[name] = total.get(name, 0.0) + factor * step
        if abs(total[name]) <= ROUNDING * abs(factor * step):
            del total[name]
    return total


class ConservationLaws:
    """This class splits the species into independent ones, and dependent ones that follow those by conservation.

    Where there is a choice, the species that comes first in `order` is the independent one.

    Attributes:
        slopes: For each dependent species, how much it gains with one unit of each independent species.
    """

    def __init__(self, changes: Iterable[Change], order: Sequence[str]) -> None:
        self._position = {name: position for position, name in enumerate(order)}
        rows = self._echelon_rows(changes)
        # This is back substitution. It leaves in each row only what the dependent species do as its own species grows.
        followers: dict[str, Change] = {}
        for leader in sorted(rows, key=self._position.__getitem__, reverse=True):
            row = {name: step for name, step in rows[leader].items() if name not in rows}
            for name in rows[leader].keys() & followers.keys():
                row = _added(row, followers[name], -rows[leader][name])
            followers[leader] = row
        self._followers = followers
        self.slopes: dict[str, Change] = {name: {} for name in order if name not in rows}
        for leader, row in followers.items():
            for name, slope in row.items():
                self.slopes[name][leader] = slope

    def _echelon_rows(self, changes: Iterable[Change]) -> dict[str, Change]:
        """Return a basis of the changes. Each row is keyed by its first species, which it changes by one."""
        rows: dict[str, Change] = {}
        for row in sorted(changes, key=len):
            while row:
                leader = min(row, key=self._position.__getitem__)
                if leader not in rows:
                    rows[leader] = {name: step / row[leader] for name, step in row.items()}
                    break
                row = _added(row, rows[leader], -row[leader])
        return rows

    def implied_by(self, change: Change) -> Change:
        """Return by how much more the dependent species must change than `change` says, for the laws to hold."""
        implied = {name: -step for name, step in change.items() if name in self.slopes}
        for name in change.keys() & self._followers.keys():
            implied = _added(implied, self._followers[name], change[name])
        return implied
