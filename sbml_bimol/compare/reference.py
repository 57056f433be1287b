"""The reference of a comparison: the original model, with the species, size and times at which it is compared."""

import secrets
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sbml_bimol.compare.complements import find_complements, with_complements
from sbml_bimol.compare.times import marginal_times, motion_times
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
from sbml_bimol.explore.particle_box import particle_size
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.explore.sedml_coverage import sedml_horizon
from sbml_bimol.log import log, stage
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.progress import Progress
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import respell_model

# Marginals are compared at so many even times, unless the option `points` gives another number. It is a rule of thumb,
# and can be small because further times are added wherever the model moves.
_DEFAULT_POINTS = 10

# Moles in a known volume are read as molecules only if a run fires fewer reactions than this. It is a rule of thumb:
# with more, exact runs would seldom reach a verdict, whereas ODEs do.
_MOST_FIRINGS_AT_PHYSICAL_SIZE = 1e6

# Runs whose rates are added up are recorded at so many even times, and whenever a count has moved by this share of its
# range, though at most so many times for that. All are rules of thumb, which trade the sums' error against their cost.
_EVEN_WATCH_TIMES = 81
_MOTION_BETWEEN_WATCH_TIMES = 0.1
_MOST_MOTION_WATCH_TIMES = 40

# A random seed has so many bits, so that it fits a signed integer of 32 bits.
_SEED_BITS = 31


def chosen_species(model: Model, wanted: list[str]) -> list[str]:
    """Return the wanted ids without repeats. Raise an `InputError` if one is no species of the model."""
    if unknown := [name for name in wanted if name not in model.network.species]:
        raise InputError(f"the model has no species with the id {unknown[0]!r}")
    return list(dict.fromkeys(wanted))


def seed_or_random(seed: int | None) -> int:
    """Return the given seed, or a random one if it is None."""
    return secrets.randbits(_SEED_BITS) if seed is None else seed


def rules_made_reactions(original: Model, converted: Model) -> list[str]:
    """Return the ids that rate rules change in the original, and reactions change in the converted model."""
    return [name for name in original.network.rate_rules if name in converted.network.free_species]


def _defines_noise(model: Model, options: ValidateOptions) -> bool:
    """Return whether a model with rate rules is one of molecules all the same, as its rules only tell the time."""
    network = model.network
    has_molecules = options["molecules"] or options["volume"] or model.values.molecules.are_declared
    return bool(has_molecules and network.reactions) and all(map(network.is_constant, network.rate_rules.values()))


class Reference:
    """The original model and the question that is asked about it.

    What is found out about the original is cached, as a search compares it with many conversions.

    Attributes:
        model: The original. If it `is_an_ode`, its ruled parameters that have become species count as species.
        reacting_rules: The variables of the original's rate rules that the conversions change by reactions.
        is_an_ode: Whether ODEs are compared because of those, since the original has no noise to compare with.
        options: The options of the validation.
        progress: The function to which progress is reported.
        stationary: Whether stationary distributions are compared, instead of those over a horizon.
        given_t_end: The horizon that the options or the SED-ML give. None if they give none, and at stationarity.
        points: The number of even times at which marginals are compared.
        seed: The seed of all stochastic runs.
        marginals: The species of each marginal that is compared: one id, or several for a joint marginal.
        species: Every species that is in one of those marginals.
        why_no_size: A clause that says why the amounts are not read as molecules, for use if `size` is None.
        gave_up_size: Whether the amounts were first guessed to be molecules, and that guess was given up.
    """

    def __init__(
        self, model: Model, options: ValidateOptions, progress: Progress, reacting_rules: Sequence[str] = ()
    ) -> None:
        for tool in options["cross_check"]:
            require_tool(tool)
        self._as_read = model
        self.reacting_rules = reacting_rules
        may_use_odes = options["method"] == "ode" or (
            options["method"] == "auto" and not _defines_noise(model, options)
        )
        self.is_an_ode = bool(reacting_rules) and may_use_odes
        self.model = model = self._as_compared(model)
        self.options = options
        self.progress = progress
        self.stationary = options["stationary"]
        self.given_t_end = None if self.stationary else options["t_end"] or sedml_horizon(model)
        self.points = options["points"] or _DEFAULT_POINTS
        self.seed = seed_or_random(options["seed"])
        singles = [(name,) for name in chosen_species(model, list(options["species"] or model.network.species))]
        joints = [tuple(chosen_species(model, list(names))) for names in options["joint"]]
        self.marginals: list[tuple[str, ...]] = list(dict.fromkeys([*singles, *joints]))
        self.species = list(dict.fromkeys(name for names in self.marginals for name in names))
        self.why_no_size = "the amounts are not numbers of molecules (--molecules or --volume gives them a size)"
        if self.is_an_ode:
            self.why_no_size = "the original has rate rules, which define no noise"
        self.gave_up_size = False
        self._systems: dict[tuple[Model, bool], System] = {}  # The key is a model, and whether it is continuous.

    def _as_compared(self, model: Model) -> Model:
        """Return a model with the parameters as species that are compared as such."""
        return model.with_parameters_as_species(self.reacting_rules) if self.is_an_ode else model

    @cached_property
    def reacting_ids(self) -> frozenset[str]:
        """The ids of the original that reactions change, either there or in the conversions."""
        return self.model.network.free_species.union(self.reacting_rules)

    def with_options(self, options: ValidateOptions) -> "Reference":
        """Return a new reference for the same original, with other options."""
        return Reference(self._as_read, options, self.progress, self.reacting_rules)

    def without_a_size(self, reason: str) -> "Reference":
        """Return a new reference with the same model, options and seed, whose amounts are read as continuous ones.

        `reason` becomes its `why_no_size`.
        """
        continuous = self.with_options({**self.options, "seed": self.seed})
        continuous.why_no_size = reason
        continuous.gave_up_size = True
        continuous.whole_exploration = self.whole_exploration
        return continuous

    @cached_property
    def size(self) -> Size | None:
        """How many molecules the amounts stand for. It is None if they are continuous, so that ODEs are compared."""
        size = self._choose_size()
        log_size(size, "ODEs were asked for" if self.options["method"] == "ode" else self.why_no_size)
        return size

    def _choose_size(self) -> Size | None:
        """Return the size that the options ask for, or else the file's own if its reactions bear that out, or None."""
        options = self.options
        if options["method"] == "ode" or self.gave_up_size or self.is_an_ode:
            return None
        if is_for_particles(options):
            return particle_size(self.model, options["molecules"], options["volume"], self.given_t_end)
        if options["method"] != "auto" or options["molecules"] or options["volume"]:
            return required_size(self.model, options["molecules"], options["volume"], self.given_t_end)
        size = natural_size(self.model, self.given_t_end)
        return size if size and self._can_be_simulated(size) else None

    def _can_be_simulated(self, size: Size) -> bool:
        """Return whether a model whose units make it one of molecules can be run as one, and not only as ODEs.

        Moles in a known volume qualify only if a run fires fewer than `_MOST_FIRINGS_AT_PHYSICAL_SIZE` reactions.
        """
        if size.basis is SizeBasis.GUESSED:  # The guess has been put to the same test already.
            return True
        if not acts_on_molecules(self.model, size, self.given_t_end):
            return False
        if size.basis is SizeBasis.DECLARED:
            return True
        ode_system = build_system(self.model, size.per_unit, continuous=True)
        states = early_states(self.model, ode_system, self.given_t_end)
        if ode_system.not_exact:
            return False
        firings = states.weights @ states.fluxes().sum(axis=1)
        return bool(firings < _MOST_FIRINGS_AT_PHYSICAL_SIZE)

    def system_of(self, model: Model, continuous: bool = False) -> System:
        """Return the original or a conversion as a system at the original's size: for molecules, or its ODE limit.

        The systems of the original and of the latest conversion are cached. Without a size, one unit of amount counts
        as one molecule.
        """
        if (model, continuous) not in self._systems:
            self._systems = {key: system for key, system in self._systems.items() if key[0] in (self.model, model)}
            per_unit = self.size.per_unit if self.size else 1.0
            two_way = self.size is not None and self.size.is_given
            system = build_system(model, per_unit, self.options["literal"], continuous, two_way=two_way)
            if model is not self.model:
                system = with_complements(system, find_complements(self.model, model).formulas)
            self._systems[model, continuous] = system
        return self._systems[model, continuous]

    @property
    def system(self) -> System:
        """The original as a system of molecules."""
        return self.system_of(self.model)

    @property
    def ode_system(self) -> System:
        """The original's deterministic limit."""
        return self.system_of(self.model, continuous=True)

    @property
    def noticeable(self) -> dict[str, float]:
        """For each species, the least mean change that a marginal shows: the tolerance times one molecule."""
        return dict.fromkeys(self.system.variables, self.options["tolerance"])

    def fast_species(self, converted: Model) -> FastSpecies:
        """Return the fast species of a conversion."""
        return FastSpecies.added_to(self.system, self.system_of(converted))

    def for_odes(self, model: Model) -> Model:
        """Return a model with its falling factorials spelled as powers, unless laws are to be read literally.

        X*(X-1) and X*X have the same deterministic limit, and only that limit carries over to a chain. An original that
        is an ODE without falling factorials is no such limit, so its conversions are read as a solver reads them.
        """
        is_plain_ode = self.is_an_ode and self.ode_model is self.model
        return model if self.options["literal"] or is_plain_ode else respell_model(model, falling=False)

    @cached_property
    def ode_model(self) -> Model:
        """The original, as it is given to the ODE solver."""
        respelled = self._as_read if self.options["literal"] else respell_model(self._as_read, falling=False)
        return self.model if respelled is self._as_read else self._as_compared(respelled)

    @cached_property
    def whole_exploration(self) -> Exploration:
        """The original's ODE solution as far as it was followed, which may be beyond the horizon.

        Raises `SolverTimeError` if the time budget ends first.
        """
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
            horizon = natural_horizon(self.whole_exploration, self.ode_system if self.size else None)
        log(f"horizon: {'stationarity' if horizon.t_end is None else f't = {horizon.t_end:g}'} ({horizon.reason})")
        return horizon

    @property
    def t_end(self) -> float | None:
        """The time up to which the models are compared, or None at stationarity."""
        return self.horizon.t_end

    @cached_property
    def exploration(self) -> Exploration:
        """The original's ODE solution up to the horizon, or all of it at stationarity."""
        return self.whole_exploration.up_to(self.t_end) if self.t_end else self.whole_exploration

    @property
    def adapts_times(self) -> bool:
        """Whether marginals are also compared at early times and wherever the model moves, beside the even times."""
        return self.options["points"] is None and not self.stationary

    @cached_property
    def times(self) -> np.ndarray:
        """The times at which marginals are compared, without zero. It must not be read at stationarity."""
        assert self.t_end
        even = np.linspace(0, self.t_end, self.points + 1)[1:]
        return marginal_times(self.exploration, self.ode_system, even) if self.adapts_times else even

    def recording_times(self, end: float) -> np.ndarray:
        """Return times from zero to `end` at which to record exact runs, closely enough to add up their rates."""
        even = np.linspace(0, end, _EVEN_WATCH_TIMES)
        moving = motion_times(self.exploration, self.ode_system, _MOTION_BETWEEN_WATCH_TIMES, _MOST_MOTION_WATCH_TIMES)
        compared = self.times if self.t_end else np.zeros(0)
        return np.unique(np.concatenate([even, moving[moving < end], compared]))
