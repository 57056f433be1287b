"""The original model and the question asked about it. Work on it is kept, as a search compares it many times."""

import secrets
from functools import cached_property

import numpy as np

from sbml_bimol.compare.times import by_motion, landmarks
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError
from sbml_bimol.explore.exploration import Exploration
from sbml_bimol.explore.horizon import Horizon, natural_horizon
from sbml_bimol.explore.molecules import (
    Size,
    SizeBasis,
    acts_on_molecules,
    early_states,
    log_size,
    natural_size,
    required_size,
)
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.log import log, stage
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
        other.why_no_size, other.gave_up_size, other.whole_exploration = reason, True, self.whole_exploration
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
            return required_size(self.model, options["molecules"], options["volume"], self.given_t_end)
        size = natural_size(self.model, self.given_t_end)
        return size if size and self._can_be_simulated(size) else None

    def _can_be_simulated(self, size: Size) -> bool:
        """Tell whether a model whose units make it one of molecules can be run as one. If not, its ODEs are judged."""
        if size.basis is SizeBasis.GUESSED:  # The guess has been put to the same test already.
            return True
        if not acts_on_molecules(self.model, size, self.given_t_end):
            return False
        if size.basis is SizeBasis.DECLARED:
            return True
        limit = build_system(self.model, size.per_unit, continuous=True)
        states = early_states(self.model, limit, self.given_t_end)
        return not limit.not_exact and bool(states.weights @ states.fluxes().sum(axis=1) < _MOST_COUNTED)

    def system_of(self, model: Model, continuous: bool = False) -> System:
        if (model, continuous) not in self._systems:
            self._systems = {key: system for key, system in self._systems.items() if key[0] in (self.model, model)}
            per_unit = self.size.per_unit if self.size else 1.0
            two_way = self.size is not None and self.size.is_given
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
    def whole_exploration(self) -> Exploration:
        self.progress("following the original", 0.0)
        try:
            with stage("exploring the original"):
                return explore(self.ode_model, self.given_t_end).unless_out_of_time()
        except SolverTimeError:
            raise SolverTimeError("the original does not integrate within the time budget") from None

    @cached_property
    def horizon(self) -> Horizon:
        """The time up to which the models are compared, which is None at stationarity, and the reason for it."""
        if self.stationary or self.options["t_end"]:
            horizon = Horizon(self.given_t_end, "it was asked for")
        elif self.given_t_end:
            horizon = Horizon(self.given_t_end, "the SED-ML has it")
        else:
            horizon = natural_horizon(self.whole_exploration, self.limit if self.size else None)
        log(f"horizon: {'stationarity' if horizon.t_end is None else f't = {horizon.t_end:g}'} ({horizon.reason})")
        return horizon

    @property
    def t_end(self) -> float | None:
        return self.horizon.t_end

    @cached_property
    def exploration(self) -> Exploration:
        return self.whole_exploration.up_to(self.t_end) if self.t_end else self.whole_exploration

    @property
    def looks_everywhere(self) -> bool:
        return self.options["points"] is None and not self.stationary

    @cached_property
    def times(self) -> np.ndarray:
        """At which marginals are compared, over a horizon."""
        assert self.t_end
        even = np.linspace(0, self.t_end, self.points + 1)[1:]
        return landmarks(self.exploration, self.limit, even) if self.looks_everywhere else even

    def watch_times(self, end: float) -> np.ndarray:
        """At which a few exact runs are looked at, closely enough to add up their rates."""
        moving = by_motion(self.exploration, self.limit, 0.1, 40)
        compared = self.times if self.t_end else np.zeros(0)
        return np.unique(np.concatenate([np.linspace(0, end, 81), moving[moving < end], compared]))
