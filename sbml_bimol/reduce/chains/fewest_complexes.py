"""This module finds the fewest complexes that serve some reactions, when complexes may bind each other.

A *target* is the multiset of reactants that a reaction must bring together. The problem is that of a shortest addition
chain for several vectors. Small cases are solved exactly, as a 0-1 program, and the others by a greedy heuristic.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from sbml_bimol.reduce.chains.plan import Multiset, Tree, multiset

# Beyond this many candidate complexes, a group of reactions is left to the heuristic. It is a rule of thumb, which
# trades the solver's time against the chance to save a complex.
_MOST_CANDIDATES = 120
# The solver stops after this many branch-and-bound nodes. Unlike a time limit, that gives a repeatable result. The
# number is a rule of thumb, with the same trade.
_MOST_SOLVER_NODES = 3000
# In the 0-1 program a complex costs 1, and all tie-breaking penalties together cost less than this. They can therefore
# never outweigh a complex.
_MOST_PENALTY = 0.5

Trees = dict[Multiset, Tree]

# A split divides a multiset into the two parts that meet to form it. The larger part comes first.
_Split = tuple[Multiset, Multiset]


class Minimized(NamedTuple):
    """The result of a search for the fewest complexes."""

    trees: Trees
    proved: bool  # True if no other trees can have fewer complexes.


def fewest_complexes(chains: Trees) -> Minimized:
    """Return trees for the same targets as the `chains`, with as few complexes as can be found. Chains win a tie."""
    trees: Trees = {}
    proved = True
    for targets in _independent_groups(list(chains)):
        group = _minimize_group({target: chains[target] for target in targets})
        trees |= group.trees
        proved &= group.proved
    return Minimized(trees=trees, proved=proved)


def _minimize_group(chains: Trees) -> Minimized:
    """Return the best of the chains, the exact solution and the heuristic one, for targets that can share complexes."""
    targets = list(chains)
    # A step at most doubles the molecules in a complex, and the last step forms none.
    lower_bound = math.ceil(math.log2(max(map(_molecule_count, targets)))) - 1
    if _count_complexes(chains) <= lower_bound:
        return Minimized(trees=chains, proved=True)
    exact = _solve_exactly(targets)
    options = [chains]
    if exact is not None:
        options.append(exact.trees)
    options.append(_PairMerger(targets).merge_all())
    best = min(options, key=_count_complexes)
    return Minimized(trees=best, proved=(exact is not None and exact.proved) or _count_complexes(best) == lower_bound)


def _count_complexes(trees: Trees) -> int:
    """Return the number of distinct complexes in some trees. Their roots are last steps, and do not count."""
    complexes: set[Tree] = set()
    pending = [part for tree in trees.values() for part in tree]
    while pending:
        part = pending.pop()
        if isinstance(part, tuple) and part not in complexes:
            complexes.add(part)
            pending += part
    return len(complexes)


def _molecule_count(molecules: Multiset) -> int:
    """Return the number of molecules in a multiset."""
    return sum(count for _, count in molecules)


def _pairs(counts: Counter) -> Iterator[tuple]:
    """Yield each sorted pair that can be drawn from the counts. An item pairs with itself only if there are two."""
    for first, second in combinations_with_replacement(sorted(counts), 2):
        if counts[first] >= (2 if first == second else 1):
            yield first, second


def _independent_groups(targets: list[Multiset]) -> list[list[Multiset]]:
    """Divide the targets into groups that can be solved separately.

    Two targets can share a complex only if they share a pair of molecules, so the groups are the connected components
    of that relation.
    """
    targets_with_pair: dict[tuple, list[Multiset]] = {}
    for target in targets:
        for pair in _pairs(Counter(dict(target))):
            targets_with_pair.setdefault(pair, []).append(target)
    groups = []
    seen = set()
    for start in targets:
        if start in seen:
            continue
        seen.add(start)
        group = [start]
        for target in group:  # The list grows during the loop, which makes this a breadth-first search.
            for pair in _pairs(Counter(dict(target))):
                neighbours = [neighbour for neighbour in targets_with_pair.pop(pair, ()) if neighbour not in seen]
                seen.update(neighbours)
                group.extend(neighbours)
        groups.append(group)
    return groups


def _splits(whole: Multiset) -> Iterator[_Split]:
    """Yield each way to divide a multiset into two parts that are not empty, once and with the larger part first."""
    for counts in product(*(range(count + 1) for _, count in whole)):
        left = multiset({species: taken for (species, _), taken in zip(whole, counts, strict=True)})
        right = multiset(Counter(dict(whole)) - Counter(dict(left)))
        if left and right and (_molecule_count(left), left) >= (_molecule_count(right), right):
            yield left, right


def _solve_exactly(targets: list[Multiset]) -> Minimized | None:
    """Return the trees that the 0-1 program finds, or None if the group is too large or the solver finds nothing."""
    # Nearly all sub-multisets of a target are candidates, so a target with far too many is refused before listing them.
    if any(math.prod(count + 1 for _, count in target) > 2 * _MOST_CANDIDATES for target in targets):
        return None
    parts = (part for target in targets for split in _splits(target) for part in split)
    candidates = list(dict.fromkeys(part for part in parts if _molecule_count(part) > 1))
    if len(candidates) > _MOST_CANDIDATES:
        return None
    return _ZeroOneProgram(targets, candidates).solve()


class _Constraint(NamedTuple):
    """A constraint demands that a weighted sum of variables is at least some number."""

    weights: dict[int, float]  # The keys are the columns of the variables.
    at_least: float


class _ZeroOneProgram:
    """This class states the search for the fewest complexes as a 0-1 program, and solves it.

    The first variables say whether each candidate complex exists. The others say whether a target or a candidate is
    formed by one particular split.
    """

    def __init__(self, targets: list[Multiset], candidates: list[Multiset]) -> None:
        self._targets = targets
        self._column_of = {candidate: column for column, candidate in enumerate(candidates)}
        self._wholes = list(dict.fromkeys([*targets, *candidates]))
        self._splits = [(whole, split) for whole in self._wholes for split in _splits(whole)]

    def solve(self) -> Minimized | None:
        """Return the best trees that the solver finds within its limit, or None if it finds none."""
        # SciPy is slow to import, and most conversions never get here.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        costs = self._costs()
        constraints = self._constraints()
        rows = [row for row, constraint in enumerate(constraints) for _ in constraint.weights]
        columns = [column for constraint in constraints for column in constraint.weights]
        weights = [weight for constraint in constraints for weight in constraint.weights.values()]
        matrix = coo_array((weights, (rows, columns)), shape=(len(constraints), len(costs)))
        result = milp(
            costs,
            constraints=LinearConstraint(matrix, [constraint.at_least for constraint in constraints], math.inf),
            integrality=[1] * len(costs),
            bounds=Bounds(0, 1),
            options={"node_limit": _MOST_SOLVER_NODES},
        )
        if result.x is None:
            return None
        trees = self._trees(split_values=result.x[len(self._column_of) :])
        lower_bound = math.ceil(result.mip_dual_bound - _MOST_PENALTY)
        return Minimized(trees=trees, proved=_count_complexes(trees) <= lower_bound)

    def _costs(self) -> list[float]:
        """Return the cost of each variable.

        Each complex costs 1. A small penalty breaks ties against steps in which two complexes meet, since those make
        the error fall more slowly with ε.
        """
        penalty = _MOST_PENALTY / (len(self._wholes) + 1)
        split_costs = [penalty if _molecule_count(smaller) > 1 else 0.0 for _, (_, smaller) in self._splits]
        return [1.0] * len(self._column_of) + split_costs

    def _constraints(self) -> list[_Constraint]:
        """Return the constraints: each target and each existing complex has a split, and the parts of that exist."""
        constraints: dict[tuple, _Constraint] = {}
        for column, (whole, split) in enumerate(self._splits, start=len(self._column_of)):
            if whole in self._targets:
                empty = _Constraint(weights={}, at_least=1.0)
                constraints.setdefault(("target has a split", whole), empty).weights[column] = 1.0
            if whole in self._column_of:
                empty = _Constraint(weights={self._column_of[whole]: -1.0}, at_least=0.0)
                constraints.setdefault(("complex has a split", whole), empty).weights[column] = 1.0
            for part in split:
                if part in self._column_of:
                    empty = _Constraint(weights={self._column_of[part]: 1.0}, at_least=0.0)
                    constraints.setdefault(("part exists", whole, part), empty).weights[column] = -1.0
        return list(constraints.values())

    def _trees(self, split_values: Iterable[float]) -> Trees:
        """Return the tree of each target, given the values that the solver found for the splits' variables."""
        chosen = {whole: split for (whole, split), on in zip(self._splits, split_values, strict=True) if round(on)}

        def tree_of(whole: Multiset) -> Tree:
            if _molecule_count(whole) == 1:
                ((species, _),) = whole
                return species
            return tuple(tree_of(part) for part in chosen[whole])

        return {target: tree_of(target) for target in self._targets}


class _PairMerger:
    """The greedy heuristic, which again and again makes a complex of the pair of parts that is needed most often.

    Parts are numbered, first the species and then each new complex. Each target has a *bag*, which counts the parts
    that it still has to bring together.
    """

    def __init__(self, targets: list[Multiset]) -> None:
        self._parts: list[Tree] = sorted({species for target in targets for species, _ in target})
        number_of = {part: number for number, part in enumerate(self._parts)}
        self._bags = {target: Counter({number_of[species]: count for species, count in target}) for target in targets}
        self._bags_with_pair: dict[tuple[int, int], list[Counter[int]]] = {}
        # This heap has the most used pair on top. Merging only lowers uses, so an entry is checked when it comes up.
        self._queue: list[tuple[int, tuple[int, int]]] = []

    def merge_all(self) -> Trees:
        """Merge pairs until every target has two parts left, and return the trees."""
        self._enqueue([(pair, bag) for bag in self._bags.values() for pair in _pairs(bag)])
        while self._queue:
            priority, pair = heapq.heappop(self._queue)
            uses = self._total_uses(pair)
            if 0 < uses < -priority:
                heapq.heappush(self._queue, (-uses, pair))
            elif uses:
                self._merge(pair)
        return {
            target: tuple(self._parts[number] for number in sorted(bag.elements(), reverse=True))
            for target, bag in self._bags.items()
        }

    def _merge(self, pair: tuple[int, int]) -> None:
        """Make a complex of a pair, put it in the pair's place in all bags, and enqueue the pairs that it is in."""
        older, newer = pair
        new_complex = len(self._parts)
        self._parts.append((self._parts[newer], self._parts[older]))
        changed = [bag for bag in self._bags_with_pair[pair] if self._uses(pair, bag)]
        for bag in changed:
            uses = self._uses(pair, bag)
            bag[older] -= uses
            bag[newer] -= uses
            bag += Counter({new_complex: uses})  # Adding a Counter also drops the parts that have run out.
        self._enqueue([(new_pair, bag) for bag in changed for new_pair in _pairs(bag) if new_complex in new_pair])

    def _enqueue(self, occurrences: list[tuple[tuple[int, int], Counter[int]]]) -> None:
        """Record which bags some new pairs occur in, and put each of these pairs on the queue."""
        for pair, bag in occurrences:
            self._bags_with_pair.setdefault(pair, []).append(bag)
        for pair in dict(occurrences):
            heapq.heappush(self._queue, (-self._total_uses(pair), pair))

    def _total_uses(self, pair: tuple[int, int]) -> int:
        """Return how many complexes of a pair all targets together could use."""
        return sum(self._uses(pair, bag) for bag in self._bags_with_pair[pair])

    @staticmethod
    def _uses(pair: tuple[int, int], bag: Counter[int]) -> int:
        """Return how many complexes of a pair one bag could use. Its last two parts meet in the last step instead."""
        first, second = pair
        available = bag[first] // 2 if first == second else min(bag[first], bag[second])
        return min(available, bag.total() - 2)
