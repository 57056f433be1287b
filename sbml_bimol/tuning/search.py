"""The search for the cheapest conversion that meets a tolerance.

The chance sets the number of firings, and the share sets the speed of the rates. So the search first finds the largest
chance that passes at a tiny share, for each shape that looks cheaper than the best so far. Then it lets the share grow.
An error is always a multiple of what is allowed, so a trial passes if its error is at most 1. `trials.py` defines the
chance and the share.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sbml_bimol.compare.evidence import SAMPLED_METHODS
from sbml_bimol.conversion.planner import Shape
from sbml_bimol.errors import InputError
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.reduce.chains.coefficients import HEADROOM
from sbml_bimol.reduce.chains.cost import WORTH_MORE_SPECIES
from sbml_bimol.tuning.candidates import EQUAL_COST, Candidates
from sbml_bimol.tuning.line_search import largest_passing
from sbml_bimol.tuning.slowest import find_slowest
from sbml_bimol.tuning.trials import OutOfBudgetError, Trial, Trials

# Unless a derivation is given, the numbers here are rules of thumb. They trade the number of trials against the cost
# and the stiffness of the result. None can make a wrong result pass, since the result is validated afterwards.

# The search for a chance, or for the delay of tokens, uses this much of the allowed error. With chains, that leaves
# room for the share to grow.
_FIRST_ALLOWED_ERROR = 0.93
# No chance above this is tried. A chance can exceed 1, as it is set at peak values that a run may never reach together.
_LARGEST_CHANCE = 1e4
# Nor is the chance raised once the chains add less than this share to the firings, as that would save next to nothing.
_NEGLIGIBLE_FIRINGS = 0.02
# No share above this is tried. With the headroom of 100, a complex then holds a fifth of its scarcest reactant.
_LARGEST_SHARE = 20.0
# The firings that the best trial adds are taken to be at least this share of the original's, so as not to divide by 0.
_LEAST_ADDED_FIRINGS = 1e-9

# The chance of one shape is searched at up to this many shares.
_MOST_SHARES = 3
# Where complexes bind each other, those shares start this factor below the tiny share, and rise by the same factor.
_SHARE_STEP_UP = 3
# If no chance passes at one share, the next share is this many times smaller.
_SHARE_STEP_DOWN = 30
# If none passes at any share, these chances are tried blindly. They run from 1 to 1e-4, with three in each decade.
_FALLBACK_CHANCES = tuple(10 ** (-step / 3) for step in range(13))

# These factors on the speed of the middle bindings are tried in turn, each on the best shape at that point.
_MIDDLE_SPEEDUP_STEPS = (3.0, 3.0, 1 / 3)

# The search for more levels starts with this many, since two levels can lose to recycling where more of them win.
_FIRST_LEVELS = 3
# Up to this many are tried even if one fewer did not pay, provided that some trial has passed.
_MOST_LEVELS_ON_SPECULATION = 4
# No more levels than this are tried.
_MOST_LEVELS = 6
# A shape with one level fewer may cost more, by 1% less than would make the level worth its species.
_SAVING_WITH_A_LEVEL_FEWER = 1.01 / WORTH_MORE_SPECIES

# If the largest passing share is not robust, a second search starts at that share divided by this.
_RETREAT_START = 2
# It stays below that share divided by this.
_RETREAT_LIMIT = 1.5
# Cancelling errors are only looked for if the result fires more than this many times as often as the original.
_WORTH_CANCELLING = 1.2
# The share at which they cancel best is found in steps of this factor.
_CANCELLATION_STEP = 1.5
# Those steps go on while each leaves less than this share of the error.
_CANCELLATION_PROGRESS = 0.98
# The chance is then raised only if the error has fallen to this or below.
_CANCELLED_ERROR = 0.8
# The first chance to be tried is this many times the old one.
_FIRST_CHANCE_RAISE = 1.15

# The search for the delay of tokens starts at the tolerance divided by this.
_FIRST_DELAY_DIVISOR = 10
# If the tokens fail even at the tiny share, a last trial has a delay that is this many times shorter.
_LAST_DELAY_DIVISOR = 1000


def find_cheapest(trials: Trials) -> Trial:
    """Search until done or out of time, and return the best trial. If none passes, return the one that came closest.

    Raise an `InputError` if no trial keeps to `--max-rate`.
    """
    candidates = Candidates(trials)
    with suppress(OutOfBudgetError):
        if is_for_particles(trials.options):
            if slowest := find_slowest(trials, candidates):
                return slowest
        elif trials.planner.chained:
            _ChainSearch(trials, candidates).run()
        else:
            _search_token_delay(trials, candidates)
    under_the_cap = candidates.under_the_cap()
    if not under_the_cap:
        raise InputError(f"max-rate {candidates.max_rate:g} is below the rates that the reactions have already")
    return candidates.best() or min(under_the_cap, key=lambda trial: trial.error)


def _search_token_delay(trials: Trials, candidates: Candidates) -> None:
    """Search a model that has tokens but no chains. They fire as often at any ε, so the slowest that pass are best."""
    # At this chance, ε equals the delay of the tokens, which is share/HEADROOM.
    trial_at_share = partial(candidates.trial, trials.planner.shape, 1 / HEADROOM)
    if trial_at_share(candidates.tiny_share).error <= 1 and trials.method not in SAMPLED_METHODS:
        start = HEADROOM * trials.tolerance / _FIRST_DELAY_DIVISOR
        largest_passing(trial_at_share, start=start, limit=_LARGEST_SHARE, allowed_error=_FIRST_ALLOWED_ERROR)
    elif not candidates.best():
        trial_at_share(candidates.tiny_share / _LAST_DELAY_DIVISOR)


class _Layout(NamedTuple):
    """What a shape comes to in one model. Shapes with equal layouts give the same conversions.

    Attributes:
        parts: The parts of each complex.
        products: The products of each last step, with their counts.
        levels: The number of levels of each complex, by its index.
        middle_speedup: That of the shape, or None if no chain has a middle binding.
    """

    parts: list[tuple[str | int, ...]]
    products: list[list[tuple[str | int, int]]]
    levels: list[tuple[int, int]]
    middle_speedup: float | None


class _ChainSearch:
    """A local search over the shape, the chance and the share of a model's chains.

    Its methods only make trials, which `Trials` keeps. `Candidates.best` tells at any time which of them is winning.
    """

    def __init__(self, trials: Trials, candidates: Candidates) -> None:
        self._trials = trials
        self._candidates = candidates
        self._planner = trials.planner
        self._options = trials.options
        self._seen_layouts: list[_Layout] = []

    def run(self) -> None:
        """Search the shape that the options describe, then other levels and other shapes, and last a larger share."""
        self._consider(self._planner.shape, saving=1.0)
        self._consider_levels()
        best_before = self._candidates.best()
        for shape in self._neighbouring_shapes():
            self._consider(shape, saving=EQUAL_COST)
        if self._candidates.best() is not best_before:
            self._consider_levels()
        self._raise_share()

    def _best_shape(self) -> Shape:
        """Return the shape of the best trial, or that of the options while no trial has passed."""
        best = self._candidates.best()
        return best.shape if best else self._planner.shape

    def _neighbouring_shapes(self) -> Iterator[Shape]:
        """Yield shapes with another binding order, other products, or another speed of the middle bindings.

        Each is derived from the shape that is best at the moment when it is yielded.
        """
        options = self._options
        initial = self._planner.shape
        # Recycling would undo any levels that were asked for.
        may_change_products = options["products"] == "auto" and initial.levels == 1
        for order in (initial.binding_order, "scarce", "abundant", "paper"):
            yield replace(self._best_shape(), binding_order=order)
            if may_change_products:
                shape = self._best_shape()
                yield replace(shape, binding_order=order, recycle=not shape.recycle)
        if options["scaling"] == "auto" and options["minimize"] != "species" and self._candidates.best():
            for factor in _MIDDLE_SPEEDUP_STEPS:
                shape = self._best_shape()
                yield replace(shape, middle_speedup=shape.middle_speedup * factor)

    def _consider_levels(self) -> None:
        """Consider more levels and then fewer, unless the options settle their number."""
        options = self._options
        recycles_by_hand = any(any(chain.gamma or ()) for chain in options["chains"].values())
        if options["levels"] or options["minimize"] == "species" or recycles_by_hand:
            return
        self._consider_more_levels()
        self._consider_fewer_levels()

    def _consider_more_levels(self) -> None:
        """Add levels to the best shape for as long as they pay. If it still has one level then, consider two."""
        # An ODE loses nothing by recycling, while marginals need a last step that the levels can work on.
        keeps_recycling = self._options["products"] == "recycle" or self._trials.method == "ode"
        recycle = self._planner.shape.recycle and keeps_recycling
        for levels in range(_FIRST_LEVELS, _MOST_LEVELS + 1):
            shape = self._best_shape()
            most_on_speculation = _MOST_LEVELS_ON_SPECULATION if self._candidates.best() else _FIRST_LEVELS
            if levels == shape.levels + 1 or shape.levels < levels <= most_on_speculation:
                self._consider(replace(shape, levels=levels, recycle=recycle), saving=WORTH_MORE_SPECIES)
        shape = self._best_shape()
        if shape.levels == 1 and self._candidates.best():
            self._consider(replace(shape, levels=2, recycle=recycle), saving=WORTH_MORE_SPECIES)

    def _consider_fewer_levels(self) -> None:
        """Take levels from the best shape, one at a time, for as long as the result becomes the best."""
        shape = self._best_shape()
        while shape.levels > 1:
            levels = shape.levels - 1
            recycle = self._planner.shape.recycle if levels == 1 else shape.recycle
            shape = replace(shape, levels=levels, recycle=recycle)
            self._consider(shape, saving=_SAVING_WITH_A_LEVEL_FEWER)
            if self._best_shape() != shape:
                break

    def _consider(self, shape: Shape, saving: float) -> None:
        """Search a new shape, if it passes at a cost that is `saving` times below that of the best trial.

        A single trial decides that. While no trial has passed, every new shape is searched.
        """
        layout = self._layout_of(shape)
        if layout in self._seen_layouts:
            return
        self._seen_layouts.append(layout)
        best = self._candidates.best()
        if best is None:
            power = self._planner.structure(shape).error_power
            self._search_chance(shape, start=self._trials.tolerance ** (1 / power))
            return
        chance = self._chance_that_saves(shape, saving, best)
        if not 0 < chance <= self._largest_useful_chance(shape):
            return
        if self._candidates.trial(shape, chance, self._candidates.tiny_share).error > 1:
            return
        self._search_chance(shape, start=chance)

    def _layout_of(self, shape: Shape) -> _Layout:
        """Return the complexes, products and levels that a shape gives in this model, to spot equivalent shapes."""
        structure = self._planner.structure(shape)
        has_middle_bindings = any(len(step.bindings) > 1 for step in structure.last_steps)
        return _Layout(
            parts=[complex_.parts for complex_ in structure.complexes],
            products=[list(step.products.items()) for step in structure.last_steps],
            levels=list(structure.levels.items()),
            middle_speedup=shape.middle_speedup if has_middle_bindings else None,
        )

    def _added_flux(self, shape: Shape, chance: float) -> float:
        """Estimate the rate of the firings that the chains of a shape add. It is inversely proportional to `chance`."""
        plan = self._trials.plan(shape, chance, self._candidates.tiny_share).plan
        return self._planner.chain_flux(plan)

    def _chance_that_saves(self, shape: Shape, saving: float, best: Trial) -> float:
        """Estimate the chance at which a shape fires `saving` times less than `best`. It is infinite if none does."""
        added_by_best = max(best.firing_ratio - 1, _LEAST_ADDED_FIRINGS)
        share_to_keep = (best.firing_ratio / saving - 1) / added_by_best
        flux = self._added_flux(shape, best.chance)
        flux_of_best = self._added_flux(best.shape, best.chance)
        relative_flux = flux / flux_of_best if flux_of_best > 0 else 1.0
        return best.chance * relative_flux / share_to_keep if share_to_keep > 0 else math.inf

    def _largest_useful_chance(self, shape: Shape) -> float:
        """Return the chance beyond which a shape would save no more firings, between 1 and `_LARGEST_CHANCE`.

        The chance is set at peak values, so it can exceed 1. Its mean over a run cannot, and at a mean of 1 the chains
        still add two firings to each of their own.
        """
        states = self._planner.working_range.weighted_states
        if not states:
            return 1.0
        chained_flux = sum(states.mean_rate(channel) for channel in self._planner.chained)
        least_added_flux = max(2 * chained_flux, _NEGLIGIBLE_FIRINGS * states.flux)
        if not least_added_flux > 0:
            return 1.0
        return min(max(self._added_flux(shape, chance=1.0) / least_added_flux, 1.0), _LARGEST_CHANCE)

    def _search_chance(self, shape: Shape, start: float) -> None:
        """Search for the largest chance at which a shape passes with a small share, beginning at the chance `start`."""
        structure = self._planner.structure(shape)
        # Where complexes bind each other, a smaller share costs firings, so larger ones are tried too.
        share_affects_cost = structure.coexisting_complexes > 1
        limit = self._largest_useful_chance(shape)
        share = self._candidates.tiny_share
        if share_affects_cost:
            share /= _SHARE_STEP_UP
        cheapest: Trial | None = None
        for _ in range(_MOST_SHARES):
            trial = largest_passing(
                partial(self._candidates.trial, shape, share=share),
                start=start,
                limit=limit,
                allowed_error=_FIRST_ALLOWED_ERROR,
                power=structure.error_power,
            )
            if trial is None:
                share /= _SHARE_STEP_DOWN
                continue
            if cheapest and trial.firing_ratio > cheapest.firing_ratio / EQUAL_COST:
                break
            cheapest = trial
            cap_raised_share = trial.share > share
            if (
                not share_affects_cost
                or trial.chance >= limit
                or cap_raised_share
                or self._trials.method in SAMPLED_METHODS
            ):
                break
            start = trial.chance
            share *= _SHARE_STEP_UP
        if cheapest is None and shape == self._planner.shape:
            # Under a rate cap, or for a stiff solver, the least error is at a chance that is neither large nor small.
            for chance in _FALLBACK_CHANCES:
                self._candidates.trial(shape, chance, self._trials.tolerance)

    def _raise_share(self) -> None:
        """Raise the share of the best trial, which slows its rates, and then its chance too if their errors cancel.

        This is skipped if the trials are sampled. Slower rates are of no use to an SSA, and its trials are dear.
        """
        candidates = self._candidates
        best = candidates.best()
        if best is None or self._trials.method in SAMPLED_METHODS:
            return
        trial_at_share = partial(candidates.trial, best.shape, best.chance)
        slowest = largest_passing(trial_at_share, start=best.share, limit=_LARGEST_SHARE)
        if slowest and candidates.robust_error(slowest) > 1:
            robust_trial_at_share = partial(candidates.robust_trial, best.shape, best.chance)
            largest_passing(
                robust_trial_at_share, start=slowest.share / _RETREAT_START, limit=slowest.share / _RETREAT_LIMIT
            )
        trial = slowest
        while trial and self._could_be_cheaper(trial) and self._save_by_cancellation(trial):
            trial = candidates.best()

    def _could_be_cheaper(self, trial: Trial) -> bool:
        """Return whether a larger chance could save enough of a trial's firings to be worth more trials."""
        return trial.chance < self._largest_useful_chance(trial.shape) and trial.firing_ratio > _WORTH_CANCELLING

    def _save_by_cancellation(self, trial: Trial) -> bool:
        """Find the share whose error cancels that of a trial's chance, and raise both. Return whether that paid."""
        balanced = self._least_error_over_shares(trial)
        if balanced.error > _CANCELLED_ERROR:
            return False
        power = self._planner.structure(trial.shape).error_power
        share_per_chance = balanced.share / balanced.chance

        def balanced_trial(chance: float) -> Trial:
            """Return the trial whose share has grown as chance^power, like the error that it has to cancel."""
            share = share_per_chance * chance * (chance / trial.chance) ** (power - 1)
            return self._candidates.robust_trial(trial.shape, chance, share)

        raised = largest_passing(
            balanced_trial,
            start=_FIRST_CHANCE_RAISE * trial.chance,
            limit=self._largest_useful_chance(trial.shape),
            power=power,
        )
        is_cheaper = raised is not None and raised.firing_ratio < trial.firing_ratio / EQUAL_COST
        return is_cheaper and self._candidates.best() is not trial

    def _least_error_over_shares(self, trial: Trial) -> Trial:
        """Step the share of a trial down and then up while the error falls, and return the trial where that ends."""
        lowest = trial
        for factor in (1 / _CANCELLATION_STEP, _CANCELLATION_STEP):
            while True:
                stepped = self._candidates.trial(trial.shape, trial.chance, lowest.share * factor)
                if not stepped.error < _CANCELLATION_PROGRESS * lowest.error:
                    break
                lowest = stepped
        return lowest
