"""The original model and the question asked about it. Work on it is kept, as a search compares it many times."""

import secrets
from functools import cached_property

import numpy as np

from sbml_bimol.compare.times import by_motion, landmarks
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.propensities import Formulas
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError
from sbml_bimol.explore.course import Course, follow
from sbml_bimol.explore.horizon import natural_horizon
from sbml_bimol.explore.molecules import Size, log_size, own_size, system_size
from sbml_bimol.explore.pilot import DEFAULT_HORIZON
from sbml_bimol.log import log, stage
from sbml_bimol.network.expression import Number
from sbml_bimol.network.values import is_whole
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.progress import Progress
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import respelled

_EVEN_POINTS = 10
_MOST_COUNTED = 1e6  # A physical size is taken only if a run fires fewer reactions.


def chosen_species(model: Model, wanted: list[str]) -> list[str]:
    if unknown := [name for name in wanted if name not in model.network.species]:
        raise InputError(f"the model has no species with the id {unknown[0]!r}")
    return list(dict.fromkeys(wanted))


def fresh_seed(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else seed


class Reference:
    def __init__(self, model: Model, options: ValidateOptions, progress: Progress) -> None:
        self.model, self.options, self.progress = model, options, progress
        for tool in options["cross_check"]:
            require_tool(tool)
        self.stationary = options["stationary"]
        self.given_t_end = None if self.stationary else options["t_end"] or model.source.horizon
        self.points = options["points"] or _EVEN_POINTS
        self.seed = fresh_seed(options["seed"])
        singles = chosen_species(model, list(options["species"] or model.network.species))
        joints = [tuple(chosen_species(model, list(names))) for names in options["joint"]]
        self.marginals: list[tuple[str, ...]] = list(dict.fromkeys([(name,) for name in singles] + joints))
        self.species = list(dict.fromkeys(name for names in self.marginals for name in names))
        self._systems: dict[tuple[Model, bool], System] = {}
        self.why_no_size = "the amounts are not numbers of molecules (--molecules or --volume gives them a size)"
        self.gave_up_size = False

    def without_a_size(self, reason: str) -> "Reference":
        """The same question about the same model, with its amounts read as continuous ones."""
        other = Reference(self.model, {**self.options, "seed": self.seed}, self.progress)
        other.why_no_size, other.gave_up_size, other.whole_course = reason, True, self.whole_course
        return other

    @cached_property
    def size(self) -> Size | None:
        """None if the amounts are not counted, so that the question is one for ODEs."""
        size = self._choose_size()
        log_size(size, "ODEs were asked for" if self.options["method"] == "ode" else self.why_no_size)
        return size

    def _choose_size(self) -> Size | None:
        """Return the size that the options give, or else the file's own if its reactions bear that out."""
        options = self.options
        if options["method"] == "ode" or self.gave_up_size:
            return None
        if options["method"] != "auto" or options["molecules"] or options["volume"]:
            return system_size(self.model, options["molecules"], options["volume"], self.given_t_end)
        size = own_size(self.model, self.given_t_end)
        return size if size and self._can_be_counted(size) else None

    def _can_be_counted(self, size: Size) -> bool:
        """Whether the reactions bear out what the amounts suggest."""
        limit = build_system(self.model, size.per_unit, continuous=True)
        steps = [step for jump in limit.jumps for _, step in jump.change]
        if size.basis == "guessed":  # Events must keep whole amounts whole, too.
            value = Formulas(
                limit,
                np.array(limit.initial) + np.array([[0.0], [1.0]]) * (np.arange(len(limit.initial)) < limit.counts),
            )
            assigned = (
                formula
                for event in limit.events
                for name, formula in event.assignments
                if limit.variables[name] < limit.counts
            )
            steps += [amount for formula in assigned for amount in value(formula)]
        if size.basis != "declared" and not all(map(is_whole, steps)):
            return False
        if size.basis != "physical" and all(
            isinstance(jump.rate, Number) and jump.rate.value >= 0 for jump in limit.jumps
        ):
            return True
        visits = self.whole_course.up_to(self.given_t_end or DEFAULT_HORIZON).trajectory.visits(limit)
        rates = np.nan_to_num(visits.formulas.table(), posinf=0.0)
        if (rates.min(axis=0) < -1e-5 * np.abs(rates).max(axis=0)).any():  # Such a law is no propensity.
            return False
        return size.basis != "physical" or (not limit.not_exact and visits.weights @ rates.sum(axis=1) < _MOST_COUNTED)

    def system_of(self, model: Model, continuous: bool = False) -> System:
        if (model, continuous) not in self._systems:
            self._systems = {key: system for key, system in self._systems.items() if key[0] in (self.model, model)}
            per_unit = self.size.per_unit if self.size else 1.0
            two_way = self.size is not None and self.size.basis == "given"
            system = build_system(model, per_unit, self.options["literal"], continuous, two_way=two_way)
            self._systems[model, continuous] = system
        return self._systems[model, continuous]

    @property
    def system(self) -> System:
        return self.system_of(self.model)

    @property
    def limit(self) -> System:
        """The original's deterministic limit."""
        return self.system_of(self.model, continuous=True)

    @property
    def noticeable(self) -> dict[str, float]:
        """For each species, the least mean change that a marginal can show: a molecule, with the tolerance's chance."""
        return dict.fromkeys(self.system.variables, self.options["tolerance"])

    def fast_species(self, converted: Model) -> FastSpecies:
        system = self.system_of(converted)
        return FastSpecies(system, system.variables.keys() - self.system.variables.keys())

    def for_odes(self, model: Model) -> Model:
        """X*(X-1) and X*X have the same deterministic limit, and only that limit carries over to a chain."""
        return model if self.options["literal"] else respelled(model, falling=False)

    @cached_property
    def ode_model(self) -> Model:
        return self.for_odes(self.model)

    @cached_property
    def whole_course(self) -> Course:
        self.progress("following the original", 0.0)
        try:
            with stage("exploring the original"):
                return follow(self.ode_model, self.given_t_end)
        except SolverTimeError:
            raise SolverTimeError("the original does not integrate within the time budget") from None

    @cached_property
    def horizon(self) -> tuple[float | None, str]:
        """The time up to which the models are compared, which is None at stationarity, and the reason for it."""
        t_end, reason = self._choose_horizon()
        log(f"horizon: {'stationarity' if t_end is None else f't = {t_end:g}'} ({reason})")
        return t_end, reason

    def _choose_horizon(self) -> tuple[float | None, str]:
        """Return the horizon that was asked for, or else one that suits the original, together with the reason."""
        if self.stationary or self.given_t_end:
            return self.given_t_end, "it was asked for" if self.stationary or self.options[
                "t_end"
            ] else "the SED-ML has it"
        return natural_horizon(self.whole_course, self.limit if self.size else None)

    @property
    def t_end(self) -> float | None:
        return self.horizon[0]

    @cached_property
    def course(self) -> Course:
        return self.whole_course.up_to(self.t_end) if self.t_end else self.whole_course

    @property
    def looks_everywhere(self) -> bool:
        return self.options["points"] is None and not self.stationary

    @cached_property
    def times(self) -> np.ndarray:
        """At which marginals are compared, over a horizon."""
        assert self.t_end
        even = np.linspace(0, self.t_end, self.points + 1)[1:]
        return landmarks(self.course, self.limit, even) if self.looks_everywhere else even

    def watch_times(self, end: float) -> np.ndarray:
        """At which a few exact runs are looked at, closely enough to add up their rates."""
        moving = by_motion(self.course, self.limit, 0.1, 40)
        compared = self.times if self.t_end else np.zeros(0)
        return np.unique(np.concatenate([np.linspace(0, end, 81), moving[moving < end], compared]))
