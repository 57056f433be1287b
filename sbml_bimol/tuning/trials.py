"""The trials of a search for a tolerance: conversions, each with its measured error and cost.

Two numbers set a chain's accuracy. `chance` is that of the last step, and an SSA pays about 2/chance events for
each original one. `share` is what the complexes hold; making it small costs no events, only faster rates.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.planner import Shape
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.log import log, stage
from sbml_bimol.network.expression import Symbol, factorise
from sbml_bimol.options.catalogue import for_validation
from sbml_bimol.progress import Progress, silent
from sbml_bimol.reduce.accuracy import rate_errors
from sbml_bimol.reduce.plan import Plan
from sbml_bimol.reduce.scaling import HEADROOM, headroom_of
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.sbml.read.variant import varied

SEARCH_SHARE = 0.75  # Of the time budget. The rest is for the final check.
# Another solver or output grid finds a slightly different gap, so ODE results stay further inside the tolerance.
_AIMS = {"cme": 0.99, "ssa": 1.0, "lna": 0.98, "ode": 0.9}
_MOST_MOVED_ALONE = 3


class OutOfBudgetError(Exception):
    pass


@dataclass(frozen=True)
class Trial:
    shape: Shape
    chance: float
    share: float
    error: float  # An upper bound, as a multiple of what is allowed; infinite if unknown.
    events: float
    conversion: Conversion

    def __str__(self) -> str:
        return (
            f"chance {self.chance:.3g}, share {self.share:.3g}, levels {self.shape.levels}: "
            f"{self.error:.3g} times the allowed error, {self.events:.3g} times the firings"
        )


class Trials:
    def __init__(self, converter: Converter, tolerance: float, progress: Progress) -> None:
        self.converter, self.tolerance, self.progress = converter, tolerance, progress
        self.options, self.began = converter.options, time.monotonic()
        self.deadline = self.began + SEARCH_SHARE * self.options["budget"]
        self.engines = MethodSelector(Reference(converter.model, for_validation(self.options), silent), in_search=True)
        self.method = "none"  # The engine of the last trial that gave a result.
        self.made: dict[tuple[Shape, float, float], Trial] = {}
        self._moved_errors: dict[tuple[Shape, float, float], float] = {}

    def plan(self, shape: Shape, chance: float, share: float) -> tuple[Plan, float]:
        """And its split."""
        structure = self.converter.structure(shape)
        if structure.coexisting == 1:  # The same share at any number of levels.
            share *= headroom_of(structure) / HEADROOM / shape.levels
        epsilon = float(f"{chance * share**structure.coexisting:.4g}")
        split = float(f"{share / epsilon ** (1 / (structure.coexisting + 1)):.4g}")
        return self.converter.plan(shape, epsilon, split), split

    def _spend(self) -> None:
        if self.made and time.monotonic() > self.deadline:
            raise OutOfBudgetError
        self.progress("searching", (time.monotonic() - self.began) / self.options["budget"])

    def _measure(self, engines: MethodSelector, converted: Model) -> tuple[float, float]:
        # The choice of an engine, or a sampled trial, can use up any amount of time, so each gets a slice.
        until = self.deadline
        if self.method in ("none", "ssa"):
            until = min(until, time.monotonic() + self.options["budget"] / 4)
        evidence, _ = engines.gather(converted, until)
        if not evidence.comparisons:
            raise UnsupportedError(evidence.shortfall)
        self.method = evidence.method
        if self.method == "cme":  # A trial that is too large for it is too coarse to be worth another engine.
            engines.method = "cme"
        error = max(*(each.upper for each in evidence.comparisons), evidence.deciding_error) / _AIMS[self.method]
        if error <= self.tolerance and self.odes_count:
            error = max(error, self.ode_gap(converted, engines) / _AIMS["ode"])
        return error / self.tolerance, evidence.event_ratio or 1.0

    @cached_property
    def odes_count(self) -> bool:
        """Over a horizon the file is likely to be integrated too, so its ODE must also meet the tolerance.

        Unless no ε gets it there, as from an unstable start: ODEs never fail a model of molecules.
        """
        if self.method == "ode" or self.options["stationary"]:
            return False
        shape, fine = self.converter.shape, self.tolerance / 1000
        conversion = self.converter.write(shape, *self.plan(shape, fine, fine))
        return self.ode_gap(open_model(conversion.sbml), self.engines) <= self.tolerance / 2

    def ode_gap(self, converted: Model, engines: MethodSelector) -> float:
        try:
            return engines.ode.compare(converted).worst()[1] or 0.0
        except UnsupportedError:
            return 0.0

    def error_as_asked(self, plan: Plan) -> float:
        """No engine runs the scenarios of the SED-ML and of `--range`, so there the rates must meet the tolerance."""
        if len(self.converter.scenarios) == 1:
            return 0.0
        return max(rate_errors(plan, self.converter.measured.scales).values(), default=0.0) / self.tolerance

    def make(self, shape: Shape, chance: float, share: float) -> Trial:
        if (shape, chance, share) not in self.made:
            self._spend()
            name = f"search trial {len(self.made) + 1}"
            with stage(name):
                trial = self._write_and_measure(shape, chance, share)
            log(f"{name} had {trial}")
            self.made[shape, chance, share] = trial
        return self.made[shape, chance, share]

    def _write_and_measure(self, shape: Shape, chance: float, share: float) -> Trial:
        """Make a new trial. Its error and its cost are infinite if no engine can measure them."""
        plan, split = self.plan(shape, chance, share)
        conversion = self.converter.write(shape, plan, split)
        error = events = math.inf
        try:
            error, events = self._measure(self.engines, open_model(conversion.sbml))
        except UnsupportedError:
            if self.options["method"] != "auto" and not self.made:
                raise
        error = max(error, self.error_as_asked(plan))
        return Trial(shape=shape, chance=chance, share=share, error=error, events=events, conversion=conversion)

    @cached_property
    def _moved_originals(self) -> list[tuple[dict[str, float], MethodSelector]]:
        """With the rate constants a tenth higher and lower. Empty if a law has none that could be moved."""
        model, names = self.converter.model, dict[str, None]()
        network = model.network
        for channel in self.converter.chained:
            factors = (factor.id for factor in factorise(channel.constant(network)) if isinstance(factor, Symbol))
            name = next((each for each in factors if each in network.parameters and each not in network.varying), None)
            if name is None:
                return []
            names[name] = None
        groups = [list(names), *([name] for name in names if 1 < len(names) <= _MOST_MOVED_ALONE)]
        moves = [{name: factor * model.values(name) for name in group} for group in groups for factor in (1.1, 0.9)]
        settings = for_validation(self.options)
        return [
            (move, MethodSelector(Reference(varied(model, move), settings, silent), in_search=True)) for move in moves
        ]

    def moved_error(self, trial: Trial) -> float:
        """The worst error once a rate constant has moved by a tenth, in both models."""
        if (key := (trial.shape, trial.chance, trial.share)) not in self._moved_errors:
            live = self.converter.write(trial.shape, *self.plan(*key), live=True)
            converted, worst = open_model(live.sbml), 0.0 if self._moved_originals else math.inf
            for move, engines in self._moved_originals:
                self._spend()
                renamed = {live.promoted.get(name, name): value for name, value in move.items()}
                try:
                    worst = max(worst, self._measure(engines, varied(converted, renamed))[0])
                except UnsupportedError:
                    worst = math.inf
            self._moved_errors[key] = worst
        return self._moved_errors[key]
