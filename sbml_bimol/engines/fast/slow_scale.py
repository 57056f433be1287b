"""This module builds the slow-scale process, which skips the futile rounds of the fast species.

The method follows Cao, Gillespie and Petzold (2005). One fast molecule is an absorbing Markov chain. The rate at which
it forms, times its probability of each productive exit, is the rate of an *effective jump*. A complex that such an exit
leaves behind can fire again, so it stays a real species.

This eliminates the fast species in formulas. `balance.py` does the same in numbers. The two are kept apart on purpose:
slow-scale runs use this one and the rate check uses the other, so each checks the other.
"""

from dataclasses import replace

from sbml_bimol.engines.fast.contents import Amounts, change_of_totals, weighted_sum
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import ONE, ZERO, Expr, Number, Symbol, call, plus, substitute, times
from sbml_bimol.numerics import TINY

# An exit from the Markov chain is identified by how it changes the state in which the fast molecule formed.
Exit = tuple[tuple[int, float], ...]
_FUTILE_EXIT: Exit = ()
# These map each place that a fast molecule can go to, another fast species or an exit, to a rate or a probability.
Edges = dict[int | Exit, Expr]


def slow_scale_system(fast: FastSpecies, keep_recycled: bool = True) -> System:
    """Return the slow-scale process of `fast.system`, or raise `UnsupportedError` if it has none.

    It has the same variables. Its counts are those of the moments at which no futile round is under way. Without
    `keep_recycled`, a complex that a productive step leaves behind always falls apart at once.
    """
    if not fast.variables:
        raise UnsupportedError("none was found")
    if not fast.is_linear:
        raise UnsupportedError("complexes bind each other, so they cannot be taken out one by one")
    return _SlowScaleBuilder(fast, keep_recycled=keep_recycled).build()


class _SlowScaleBuilder:
    """This class solves the Markov chain of one fast molecule in formulas, and turns its exits into jumps."""

    def __init__(self, fast: FastSpecies, *, keep_recycled: bool) -> None:
        self._fast = fast
        self._keep_recycled = keep_recycled
        self._names = list(fast.system.variables)
        self._shared_formulas: dict[str, Expr] = {}
        self._reaction_of_exit: dict[Exit, str] = {}  # An effective jump is named after the step that ends the round.

    def build(self) -> System:
        """Return the system with effective jumps in place of those that begin a futile or productive round."""
        fast = self._fast
        jumps = []
        entries: dict[int, int] = {}  # Maps each jump that begins a round to the fast species that it forms.
        for index, jump in enumerate(fast.system.jumps):
            if fast.takes[index]:
                continue
            formed = self._sole_fast_product(index)
            if formed is None:
                jumps.append(jump)
            else:
                entries[index] = formed
        jumps += self._effective_jumps(entries)
        # The fast species that these jumps can still make stay real, and so keep their own reactions.
        still_real = fast.with_relatives({variable for jump in jumps for variable, step in jump.change if step > 0})
        for jump, taken in zip(fast.system.jumps, fast.takes, strict=True):
            if not still_real.isdisjoint(taken):
                jumps.append(jump)
        return replace(fast.system, jumps=jumps, shared=self._shared_formulas)

    def _effective_jumps(self, entries: dict[int, int]) -> list[Jump]:
        """Return a jump for each way to begin a round, as given by `entries`, and each productive exit from it."""
        fast = self._fast
        probabilities = self._exit_probabilities(set(entries.values()))
        timed_reactants = [taken for jump, taken in zip(fast.system.jumps, fast.takes, strict=True) if jump.timed]
        time_dependent = fast.with_relatives({variable for taken in timed_reactants for variable in taken})
        jumps = []
        for index, formed in entries.items():
            entry = fast.system.jumps[index]
            for change, probability in probabilities[formed].items():
                assert not isinstance(change, int)
                effective = Jump(
                    reaction=self._reaction_of_exit[change],
                    rate=lower(call("times", entry.rate, probability)),
                    factors=entry.factors,
                    guards=entry.guards,
                    change=change,
                    timed=entry.timed or formed in time_dependent,
                )
                jumps.append(effective)
        return jumps

    def _exit_probabilities(self, entered: set[int]) -> dict[int, Edges]:
        """Return the probability of each productive exit, for a molecule that starts as each of the species `entered`.

        The fast species are removed from the chain one by one, and every edge into a removed species is shared out
        among the edges that leave it. No step subtracts, so rates far apart lose no digits.
        """
        rates = self._transition_rates()
        probabilities: dict[int, Edges] = {variable: {variable: ONE} for variable in sorted(entered)}
        for removed in reversed(self._fast.variables):  # The end of a chain goes first, since that adds no edges.
            outgoing = {target: self._share(rate) for target, rate in rates.pop(removed).items() if target != removed}
            always_leaves = any(isinstance(rate, Number) and rate.value > 0 for rate in outgoing.values())
            total_rate = plus(*outgoing.values(), ZERO if always_leaves else Number(TINY))
            for source, edges in rates.items():
                self._bypass(edges, removed, outgoing, total_rate, dropped=source)
            for edges in probabilities.values():
                self._bypass(edges, removed, outgoing, total_rate, dropped=_FUTILE_EXIT)
        return probabilities

    def _bypass(self, edges: Edges, removed: int, outgoing: Edges, total_rate: Expr, dropped: int | Exit) -> None:
        """Replace the one of the `edges` that leads to the species `removed` by edges to where that species leads.

        `outgoing` are the rates out of that species, and `total_rate` is their sum. No edge is made to `dropped`,
        which is a destination that changes nothing: the source of the edges itself, or the futile exit.
        """
        if removed not in edges:
            return
        weight = self._share(call("divide", edges.pop(removed), total_rate))
        for target, rate in outgoing.items():
            if target != dropped:
                edges[target] = plus(edges.get(target, ZERO), call("times", weight, rate))

    def _transition_rates(self) -> dict[int, Edges]:
        """Return the Markov chain of one fast molecule: for each fast species, its rate to each destination."""
        fast = self._fast
        rates: dict[int, Edges] = {variable: {} for variable in fast.variables}
        for index, jump in enumerate(fast.system.jumps):
            for variable in fast.takes[index]:
                target: int | Exit | None = self._sole_fast_product(index)
                if target is None:
                    target = self._exit(jump, variable)
                    self._reaction_of_exit.setdefault(target, jump.reaction)
                rate = self._rate_per_molecule(jump, variable)
                rates[variable][target] = plus(rates[variable].get(target, ZERO), rate)
        return rates

    def _exit(self, jump: Jump, variable: int) -> Exit:
        """Return the change of a whole round, in which a molecule of a fast species forms and `jump` then takes it."""
        change = weighted_sum((self._change_on_forming(variable), 1), (dict(jump.change), 1))
        if not self._keep_recycled:
            change = change_of_totals(change.items(), self._fast.holds)
        return tuple(change.items())

    def _change_on_forming(self, variable: int) -> Amounts:
        """Return how the state changes when one molecule of a fast species is formed from free molecules."""
        return weighted_sum(({variable: 1}, 1), (self._fast.holds[variable], -1))

    def _sole_fast_product(self, index: int) -> int | None:
        """Return the fast species of which a jump makes one molecule, or None if it does more or less than that.

        A jump that changes a total amount does more.
        """
        made = self._fast.makes[index]
        if self._fast.net_changes[index] or list(made.values()) != [1]:
            return None
        return next(iter(made))

    def _rate_per_molecule(self, jump: Jump, variable: int) -> Expr:
        """Return a jump's rate for one molecule of a fast species, in terms of the counts from before it formed."""
        offsets = self._change_on_forming(variable)

        def count_after_forming(species: int, minus: float = 0) -> Expr:
            count_before = Symbol(self._names[species])
            offset = offsets.get(species, 0.0) - minus
            return call("max", call("plus", count_before, Number(offset)), ZERO) if offset else count_before

        rate = substitute(jump.rate, {self._names[species]: count_after_forming(species) for species in offsets})
        factors = [count_after_forming(species, taken) for species, taken in jump.factors if species != variable]
        guards = [
            call("leq", Number(need), count_after_forming(species))
            for species, need in jump.guards
            if species != variable
        ]
        return times(rate, *factors, *guards)

    def _share(self, formula: Expr) -> Expr:
        """Store a formula among the system's shared ones, and return the symbol that stands for it.

        Each stage of a chain uses the next one's rate twice, so formulas that were written out would keep doubling.
        """
        if formula.size == 1:
            return formula
        name = f"#{len(self._shared_formulas)}"
        self._shared_formulas[name] = lower(formula)
        return Symbol(name)
