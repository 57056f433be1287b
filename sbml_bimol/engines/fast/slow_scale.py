"""The jump process without the futile rounds of its fast species (after Cao, Gillespie and Petzold, 2005).

One fast molecule is an absorbing Markov chain. The rate at which it forms, times its chance of each productive way
out, is an effective jump. A complex that such a step leaves behind can fire again, so it stays a real species.
"""

from dataclasses import replace

from sbml_bimol.engines.fast.species import FastSpecies, added
from sbml_bimol.engines.system import Jump, System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import ONE, ZERO, Expr, Number, Symbol, call, plus, substitute, times

_NEVER = Number(1e-300)

# Where a fast molecule goes: to another fast species, or out with a change of the state that it formed in.
Change = tuple[tuple[int, float], ...]
Edges = dict[int | Change, Expr]
_FUTILE: Change = ()


def slow_scale(fast: FastSpecies, keep_recycled: bool = True) -> System:
    """It has the same variables. The counts are those of moments at which no futile round is under way.

    Without `keep_recycled`, a complex that a productive step leaves behind always falls apart at once.
    """
    if not fast.variables:
        raise UnsupportedError("none was found")
    if not fast.linear:
        raise UnsupportedError("complexes bind each other, so they cannot be taken out one by one")
    return _Elimination(fast, keep_recycled).system()


class _Elimination:
    def __init__(self, fast: FastSpecies, keep_recycled: bool) -> None:
        self.fast, self.names, self.keep_recycled = fast, list(fast.system.variables), keep_recycled
        self.shared: dict[str, Expr] = {}
        self.causes: dict[Change, Jump] = {}  # The step that brings each change about.

    def _share(self, expr: Expr) -> Expr:
        """Under a name, since each level of a chain uses the next one's rate twice."""
        if expr.size == 1:
            return expr
        self.shared[name := f"#{len(self.shared)}"] = lower(expr)
        return Symbol(name)

    def _becomes(self, index: int) -> int | None:
        """The one fast species that a futile jump makes, if it is such a jump."""
        made = self.fast.makes[index]
        return next(iter(made)) if not self.fast.net[index] and list(made.values()) == [1] else None

    def _rate_for_one(self, jump: Jump, variable: int) -> Expr:
        """A step's rate for one fast molecule, in terms of the counts before that formed."""
        offsets = added(({variable: 1}, 1), (self.fast.holds[variable], -1))

        def count(other: int, less: float = 0) -> Expr:
            symbol, offset = Symbol(self.names[other]), offsets.get(other, 0.0) - less
            return call("max", call("plus", symbol, Number(offset)), ZERO) if offset else symbol

        rate = substitute(jump.rate, {self.names[other]: count(other) for other in offsets})
        factors = [count(other, taken) for other, taken in jump.factors if other != variable]
        guards = [call("leq", Number(need), count(other)) for other, need in jump.guards if other != variable]
        return times(rate, *factors, *guards)

    def _graph(self) -> dict[int, Edges]:
        fast = self.fast
        graph: dict[int, Edges] = {variable: {} for variable in fast.variables}
        for index, jump in enumerate(fast.system.jumps):
            for variable in fast.takes[index]:
                target: int | Change | None = self._becomes(index)
                if target is None:
                    total = added(({variable: 1}, 1), (fast.holds[variable], -1), (dict(jump.change), 1))
                    target = tuple((total if self.keep_recycled else fast.as_if_free(total.items())).items())
                    self.causes.setdefault(target, jump)
                graph[variable][target] = plus(graph[variable].get(target, ZERO), self._rate_for_one(jump, variable))
        return graph

    def _chances(self, entered: set[int]) -> dict[int, Edges]:
        """Of each way out, for a molecule that starts as one of the `entered`. No step subtracts."""
        graph = self._graph()
        starts: dict[int, Edges] = {variable: {variable: ONE} for variable in sorted(entered)}
        for variable in reversed(self.fast.variables):  # The end of a chain first, which adds no edges.
            edges = {target: self._share(rate) for target, rate in graph.pop(variable).items() if target != variable}
            leaves = any(isinstance(rate, Number) and rate.value > 0 for rate in edges.values())
            total = plus(*edges.values(), ZERO if leaves else _NEVER)
            for source, others in (*graph.items(), *((None, start) for start in starts.values())):
                if variable in others:
                    part = self._share(call("divide", others.pop(variable), total))
                    for target, rate in edges.items():
                        if target != source and (source is not None or target != _FUTILE):
                            others[target] = plus(others.get(target, ZERO), call("times", part, rate))
        return starts

    def system(self) -> System:
        fast, system = self.fast, self.fast.system
        entries = {
            i: made for i, taken in enumerate(fast.takes) if not taken and (made := self._becomes(i)) is not None
        }
        chances = self._chances(set(entries.values()))
        timed = {v for jump, taken in zip(system.jumps, fast.takes, strict=True) if jump.timed for v in taken}
        timed = {variable for family in fast.families if timed.intersection(family) for variable in family}
        jumps = [jump for i, jump in enumerate(system.jumps) if not fast.takes[i] and i not in entries]
        for index, variable in entries.items():
            entry = system.jumps[index]
            for change, chance in chances[variable].items():
                assert not isinstance(change, int)
                rate = lower(call("times", entry.rate, chance))
                parts = rate, entry.factors, entry.guards, change
                jumps.append(Jump(self.causes[change].reaction, *parts, timed=entry.timed or variable in timed))
        left = {variable for jump in jumps for variable, step in jump.change if step > 0}
        real = {variable for family in fast.families if left.intersection(family) for variable in family}
        jumps += [jump for jump, taken in zip(system.jumps, fast.takes, strict=True) if real.intersection(taken)]
        return replace(system, jumps=jumps, shared=self.shared)
