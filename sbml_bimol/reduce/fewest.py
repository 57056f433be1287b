"""The fewest complexes, when complexes may bind each other: a shortest addition chain for several vectors."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement, product

from sbml_bimol.reduce.plan import Multiset, Tree, multiset

# Beyond this many candidate complexes, a group of reactions is left to the heuristic.
EXACT_CANDIDATES = 120
_SOLVER_NODES = 3000

Trees = dict[Multiset, Tree]


def count_complexes(trees: Iterable[Tree]) -> int:
    found: set[Tree] = set()
    pending = [part for tree in trees for part in tree]
    while pending:
        part = pending.pop()
        if isinstance(part, tuple) and part not in found:
            found.add(part)
            pending += part
    return len(found)


def fewest_complexes(chains: Trees) -> tuple[Trees, bool]:
    """Trees for the same targets, and whether the count is proved to be the least. Chains win a tie."""
    trees: Trees = {}
    proved = True
    for targets in _independent_groups(list(chains)):
        options = [{target: chains[target] for target in targets}]
        least = math.ceil(math.log2(max(map(_size, targets)))) - 1
        if count_complexes(options[0].values()) > least:
            solved, optimal = _solve(targets)
            options += [solved, _merge_pairs(targets)] if solved else [_merge_pairs(targets)]
            proved &= optimal or min(count_complexes(option.values()) for option in options) == least
        best = min(options, key=lambda option: count_complexes(option.values()))
        trees |= best
    return trees, proved


def _size(target: Multiset) -> int:
    return sum(count for _, count in target)


def _pairs(counts: Counter) -> Iterator[tuple]:
    return (pair for pair in combinations_with_replacement(sorted(counts), 2) if counts[pair[0]] > (pair[0] == pair[1]))


def _independent_groups(targets: list[Multiset]) -> list[list[Multiset]]:
    """Targets can share a complex only if they share a pair of molecules."""
    holders: dict[tuple, list[Multiset]] = {}
    for target in targets:
        for pair in _pairs(Counter(dict(target))):
            holders.setdefault(pair, []).append(target)
    groups, seen = [], set()
    for start in targets:
        if start not in seen:
            seen.add(start)
            groups.append([start])
            for target in groups[-1]:
                for other in (o for pair in _pairs(Counter(dict(target))) for o in holders.pop(pair, ())):
                    if other not in seen:
                        seen.add(other)
                        groups[-1].append(other)
    return groups


def _splits(whole: Multiset) -> Iterator[tuple[Multiset, Multiset]]:
    for counts in product(*(range(count + 1) for _, count in whole)):
        left = multiset({species: taken for (species, _), taken in zip(whole, counts, strict=True)})
        right = multiset(Counter(dict(whole)) - Counter(dict(left)))
        if left and right and (_size(left), left) >= (_size(right), right):
            yield left, right


def _solve(targets: list[Multiset]) -> tuple[Trees | None, bool]:
    """A 0-1 program: each target and each chosen complex picks a split whose halves exist."""
    if any(math.prod(count + 1 for _, count in target) > 2 * EXACT_CANDIDATES for target in targets):
        return None, False
    halves = (half for target in targets for split in _splits(target) for half in split)
    column = {half: i for i, half in enumerate(dict.fromkeys(half for half in halves if _size(half) > 1))}
    if len(column) > EXACT_CANDIDATES:
        return None, False

    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    wholes = list(dict.fromkeys([*targets, *column]))
    splits = [(whole, split) for whole in wholes for split in _splits(whole)]
    rows: dict[tuple, dict[int, float]] = {}  # Each row is at least 0, or at least 1 for a target.
    for index, (whole, split) in enumerate(splits, len(column)):
        if whole in targets:
            rows.setdefault(("target", whole), {})[index] = 1.0
        if whole in column:
            rows.setdefault(("formed", whole), {column[whole]: -1.0})[index] = 1.0
        for half in dict.fromkeys(split):
            if half in column:
                rows.setdefault(("exists", whole, half), {column[half]: 1.0})[index] = -1.0
    cells = [(row, col, value) for row, entries in enumerate(rows.values()) for col, value in entries.items()]
    row_of, col_of, values = zip(*cells, strict=True)
    # Among equal counts, prefer few meetings of two complexes, which slow convergence.
    meeting = 0.5 / (len(wholes) + 1)
    cost = np.array([1.0] * len(column) + [meeting * (_size(split[1]) > 1) for _, split in splits])
    matrix = coo_array((values, (row_of, col_of)), shape=(len(rows), len(cost)))
    result = milp(
        cost,
        constraints=LinearConstraint(matrix, [float(key[0] == "target") for key in rows], np.inf),
        integrality=np.ones(len(cost)),
        bounds=Bounds(0, 1),
        options={"node_limit": _SOLVER_NODES},
    )
    if result.x is None:
        return None, False
    chosen = {whole: split for (whole, split), on in zip(splits, result.x[len(column) :], strict=True) if on > 0.5}

    def tree(whole: Multiset) -> Tree:
        return whole[0][0] if _size(whole) == 1 else tuple(tree(half) for half in chosen[whole])

    trees = {target: tree(target) for target in targets}
    return trees, count_complexes(trees.values()) <= math.ceil(result.mip_dual_bound - 0.5)


def _merge_pairs(targets: list[Multiset]) -> Trees:
    """Again and again, make a complex of the pair of parts that is needed most often."""
    parts: list[Tree] = sorted({species for target in targets for species, _ in target})
    number = {part: index for index, part in enumerate(parts)}
    bags = [Counter({number[species]: count for species, count in target}) for target in targets]
    holders: dict[tuple[int, int], list[Counter[int]]] = {}
    queue: list[tuple[int, tuple[int, int]]] = []

    def uses(pair: tuple[int, int], bag: Counter[int]) -> int:
        together = bag[pair[0]] // 2 if pair[0] == pair[1] else min(bag[pair[0]], bag[pair[1]])
        return min(together, bag.total() - 2)  # The last two parts meet in the last step.

    def offer(changed: list[Counter[int]], newest: int | None) -> None:
        fresh = [(pair, bag) for bag in changed for pair in _pairs(bag) if newest in (None, pair[1])]
        for pair, bag in fresh:
            holders.setdefault(pair, []).append(bag)
        for pair in dict(fresh):
            heapq.heappush(queue, (-sum(uses(pair, bag) for bag in holders[pair]), pair))

    offer(bags, None)
    while queue:
        promised, pair = heapq.heappop(queue)
        gain = sum(uses(pair, bag) for bag in holders[pair])
        if 0 < gain < -promised:
            heapq.heappush(queue, (-gain, pair))
        elif gain:
            parts.append((parts[pair[1]], parts[pair[0]]))
            changed = [bag for bag in holders[pair] if uses(pair, bag)]
            for bag in changed:
                merged = uses(pair, bag)
                bag.subtract(pair * merged)
                bag += Counter({len(parts) - 1: merged})
            offer(changed, len(parts) - 1)
    return {
        target: tuple(parts[index] for index in sorted(bag.elements(), reverse=True))
        for target, bag in zip(targets, bags, strict=True)
    }
