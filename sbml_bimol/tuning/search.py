"""The search for the cheapest conversion that meets a tolerance.

It finds the largest chance at a tiny share, for each shape that looks cheaper, and then lets the share grow.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sbml_bimol.conversion.planner import Shape
from sbml_bimol.errors import InputError
from sbml_bimol.reduce.scaling import HEADROOM
from sbml_bimol.tuning.trials import OutOfBudgetError, Trial, Trials

_SMALL = 1e-2
_LARGEST, _SMALLEST = 1e4, 1e-9
_LARGEST_SHARE = 20.0
_KEPT_FOR_SHARE = 0.93
_EQUAL_COST = 1.1
_WORTH_A_LEVEL = 1.15
_MOST_LEVELS = 6
_ALONE = 30  # One of the two errors is seen alone if the other is made so many times smaller.


def _largest(
    attempt: Callable[[float], Trial], start: float, aim: float, most: float, power: float = 1
) -> Trial | None:
    """The trial at the largest value whose error is within `aim`. The error is taken to rise as a `power` of it."""
    good: tuple[float, Trial] | None = None
    bad: tuple[float, Trial] | None = None
    value = min(start, most)
    for _ in range(12):
        trial = attempt(value)
        if trial.error <= aim:
            good = value, trial
        elif bad and not good and trial.error > 0.9 * bad[1].error and bad[0] ** power < _SMALL:
            break  # What is left of the error does not come from this value.
        else:
            bad = value, trial
        if good and (good[0] >= most or good[1].error > 0.95**power * aim or (bad and bad[0] < 1.08 * good[0])):
            break
        if good and bad:
            low, high, wanted = (error ** (1 / power) for error in (good[1].error, bad[1].error, 0.98 * aim))
            part = (wanted - low) / (high - low) if math.isfinite(high) else 0.0
            guess, ratio = good[0] + part * (bad[0] - good[0]), bad[0] / good[0]
            value = min(max(guess, good[0] * ratio**0.1), good[0] * ratio**0.9)
        else:
            value *= min(max((aim / max(trial.error, 1e-9) * (1.1 if good else 0.9)) ** (1 / power), 0.005), 30)
            if value < _SMALLEST:
                break
            value = min(value, most)
    return good and good[1]


class Search:
    def __init__(self, trials: Trials) -> None:
        self.trials, self.converter, self.tolerance = trials, trials.converter, trials.tolerance
        self.cap = trials.options["max_rate"] or math.inf
        self._lean = self.tolerance / 10  # The complexes then hold a thousandth of the tolerance.
        self._searched: set[str] = set()

    def _fastest(self, shape: Shape, chance: float, share: float) -> float:
        return self.converter.fastest_rate(*self.trials.plan(shape, chance, share))

    def _added_flux(self, shape: Shape, chance: float) -> float:
        return self.converter.added_flux(self.trials.plan(shape, chance, self._lean)[0])

    def _most(self, shape: Shape) -> float:
        """A chance is set at peak values, which a run may never reach together. On average it stays below 1."""
        usage = self.converter.working.usage
        fired = sum(map(usage.mean_rate, self.converter.chained)) if usage else 0.0
        least = max(2 * fired, 0.02 * usage.flux) if usage else 0.0  # Fewer events than this would save nothing.
        return min(max(self._added_flux(shape, 1.0) / least, 1.0), _LARGEST) if least > 0 else 1.0

    def trial(self, shape: Shape, chance: float, share: float) -> Trial:
        """At the nearest share that keeps every rate under the cap."""
        for _ in range(8):
            if (excess := self._fastest(shape, chance, share) / self.cap) <= 1:
                return self.trials.make(shape, chance, share)
            share *= 1.002 * excess ** (1 / self.converter.structure(shape).coexisting)
        return Trial(
            shape,
            chance,
            share,
            math.inf,
            math.inf,
            self.converter.write(shape, *self.trials.plan(shape, chance, share)),
        )

    def _sound_error(self, trial: Trial) -> float:
        """Two errors that cancel count only if they still do once a rate constant has moved."""
        shape, chance, share = trial.shape, trial.chance, trial.share
        if not self.converter.chained:
            return trial.error
        if trial.error > 1 or share <= self._lean or self.converter.structure(shape).coexisting > 1:
            return trial.error
        if self.trials.make(shape, chance, self._lean).error <= 1:
            # Opposite errors, of which the first is within the tolerance, can hide a second that is not.
            fine = chance / _ALONE ** (1 / self.converter.structure(shape).power)
            if self.trials.make(shape, fine, share).error <= 1:
                return trial.error
        return max(trial.error, self.trials.moved_error(trial))

    def _sound_trial(self, shape: Shape, chance: float, share: float) -> Trial:
        trial = self.trial(shape, chance, share)
        return replace(trial, error=self._sound_error(trial))

    def _allowed(self) -> list[Trial]:
        return [trial for trial in self.trials.made.values() if (trial.conversion.fastest_rate or 0.0) <= self.cap]

    def best(self) -> Trial | None:
        """Among those of like cost, the one with the fewest species, and then the slowest rates."""
        met = [trial for trial in self._allowed() if trial.error <= 1]
        while met:
            fewest = min(trial.events for trial in met)
            species = min(len(each.conversion.complexes) for each in met if each.events <= _WORTH_A_LEVEL * fewest)
            small = [trial for trial in met if len(trial.conversion.complexes) <= species]
            near = [trial for trial in small if trial.events <= _EQUAL_COST * min(each.events for each in small)]
            chosen = min(near, key=lambda trial: trial.conversion.fastest_rate or 0.0)
            with suppress(OutOfBudgetError):
                if self._sound_error(chosen) <= 1:
                    return chosen
            met.remove(chosen)
        return None

    def _search_shape(self, shape: Shape, start: float) -> None:
        structure = self.converter.structure(shape)
        meeting, most = structure.coexisting > 1, self._most(shape)
        share, best = self._lean / (3 if meeting else 1), None
        for _ in range(3):
            found = _largest(partial(self.trial, shape, share=share), start, _KEPT_FOR_SHARE, most, structure.power)
            if found and best and found.events > best.events / _EQUAL_COST:
                break
            best = found or best
            if found and (not meeting or found.chance >= most or found.share > share or self.trials.method == "ssa"):
                break
            # Where complexes must meet, a smaller share costs events, so a larger one is tried.
            start, share = (found.chance, share * 3) if found else (start, share / 30)
        # Under a rate cap, or for a stiff solver, the best chance lies somewhere in between.
        if not best and shape == self.converter.shape:
            for exponent in range(13):
                self.trial(shape, 10 ** (-exponent / 3), self.tolerance)

    def _try(self, shape: Shape, gain: float) -> None:
        """Search a shape if it meets the tolerance at a cost `gain` times below the best."""
        structure = self.converter.structure(shape)
        longest = max(len(step.bindings) for step in structure.last_steps)
        parts = [each.parts for each in structure.complexes], [each.products for each in structure.last_steps]
        if (key := repr([parts, structure.levels, longest > 1 and shape.middle])) in self._searched:
            return
        self._searched.add(key)
        if (best := self.best()) is None:
            start = self.tolerance ** (1 / structure.power)
        else:
            wanted = (best.events / gain - 1) / max(best.events - 1, 1e-9)
            ours, theirs = (self._added_flux(each, best.chance) for each in (shape, best.shape))
            start = best.chance * (ours / theirs if theirs > 0 else 1.0) / wanted if wanted > 0 else math.inf
            if not 0 < start <= self._most(shape) or self.trial(shape, start, self._lean).error > 1:
                return
        self._search_shape(shape, start)

    def _current(self) -> Shape:
        return best.shape if (best := self.best()) else self.converter.shape

    def _around(self) -> Iterator[Shape]:
        """The shapes that differ from the best so far in one choice, other than the levels."""
        options, first = self.trials.options, self.converter.shape
        for order in (first.binding_order, "scarce", "abundant", "paper"):
            yield replace(self._current(), binding_order=order)
            if options["products"] == "auto" and first.levels == 1:  # Recycling would undo levels that were asked for.
                yield replace(self._current(), binding_order=order, recycle=not self._current().recycle)
        if options["scaling"] == "auto" and options["minimize"] != "species" and self.best():
            for factor in (3.0, 3.0, 1 / 3):
                yield replace(self._current(), middle=self._current().middle * factor)

    def _try_levels(self) -> None:
        options, first = self.trials.options, self.converter.shape
        if (
            options["levels"]
            or options["minimize"] == "species"
            or any(any(c.gamma or ()) for c in options["chains"].values())
        ):
            return
        # An ODE loses nothing by recycling, while marginals need a step that the levels can work on.
        recycle = first.recycle and (options["products"] == "recycle" or self.trials.method == "ode")
        for levels in range(3, _MOST_LEVELS + 1):  # Two levels can lose to recycling where more of them win.
            if (now := self._current()).levels == levels - 1 or now.levels < levels <= (4 if self.best() else 3):
                self._try(replace(now, levels=levels, recycle=recycle), _WORTH_A_LEVEL)
        if (now := self._current()).levels == 1 and self.best():
            self._try(replace(now, levels=2, recycle=recycle), _WORTH_A_LEVEL)
        while (now := self._current()).levels > 1:
            fewer = replace(now, levels=now.levels - 1, recycle=first.recycle if now.levels == 2 else now.recycle)
            self._try(fewer, 1.01 / _WORTH_A_LEVEL)
            if self._current() != fewer:
                break

    def _use_cancellation(self, best: Trial) -> bool:
        """The two errors can have opposite signs. Find the share where they cancel, and raise both together."""
        lowest = best
        for factor in (1 / 1.5, 1.5):
            while (other := self.trial(best.shape, best.chance, lowest.share * factor)).error < 0.98 * lowest.error:
                lowest = other
        if lowest.error > 0.8:
            return False
        power, ratio = self.converter.structure(best.shape).power, lowest.share / lowest.chance
        found = _largest(
            lambda chance: self._sound_trial(
                best.shape, chance, ratio * chance * (chance / best.chance) ** (power - 1)
            ),
            1.15 * best.chance,
            1.0,
            self._most(best.shape),
            power,
        )
        return bool(found and found.events < best.events / _EQUAL_COST and self.best() is not best)

    def _polish(self) -> None:
        """Slower rates are of no use to an SSA, whose trials are too dear for it."""
        if (best := self.best()) is None or self.trials.method == "ssa":
            return
        relaxed = _largest(partial(self.trial, best.shape, best.chance), best.share, 1.0, _LARGEST_SHARE)
        if relaxed and self._sound_error(relaxed) > 1:
            _largest(partial(self._sound_trial, best.shape, best.chance), relaxed.share / 2, 1.0, relaxed.share / 1.5)
        while (
            relaxed
            and relaxed.chance < self._most(relaxed.shape)
            and relaxed.events > 1.2
            and self._use_cancellation(relaxed)
        ):
            relaxed = self.best()

    def _search_chains(self) -> None:
        self._try(self.converter.shape, 1.0)
        self._try_levels()
        before = self.best()
        for shape in self._around():
            self._try(shape, _EQUAL_COST)
        if self.best() is not before:
            self._try_levels()
        self._polish()

    def _search_delay(self) -> None:
        """Tokens fire as often at any ε, so the cheapest are the slowest. At this chance, ε is their delay."""
        attempt = partial(self.trial, self.converter.shape, 1 / HEADROOM)
        if attempt(self._lean).error <= 1 and self.trials.method != "ssa":
            _largest(attempt, HEADROOM * self.tolerance / 10, _KEPT_FOR_SHARE, _LARGEST_SHARE)
        elif not self.best():
            attempt(self._lean / 1000)

    def run(self) -> Trial:
        with suppress(OutOfBudgetError):
            (self._search_chains if self.converter.chained else self._search_delay)()
        if not (allowed := self._allowed()):
            raise InputError(f"max-rate {self.cap:g} is below the rates that the reactions have already")
        return self.best() or min(allowed, key=lambda trial: trial.error)
