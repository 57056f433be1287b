"""The public function `simulate` makes stochastic runs of one model, and returns their statistics."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from sbml_bimol.compare.reference import chosen_species, seed_or_random
from sbml_bimol.display import Plotted
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.errors import InputError, naming_file_in_errors
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.explore.molecules import SizeBasis, log_size, required_size
from sbml_bimol.log import log, stage
from sbml_bimol.network.diagnostics import Diagnostic, with_diagnostics
from sbml_bimol.network.units import time_unit, unit_text
from sbml_bimol.options.catalogue import (
    SimulateOptions,
    ValidateOptions,
    resolve,
)
from sbml_bimol.options.declare import document_options, fields
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model, ModelLike, open_input
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX

if TYPE_CHECKING:
    from sbml_bimol.engines.fast.process_choice import Process

# The number of times multiplied by that of the species may not exceed this. It is a rule of thumb that guards the
# memory: one table of that size takes 400 MB.
_MOST_VALUES = 50_000_000
# The runs that estimate the error of eliminating the fast species are looked at this many times. It is a rule of thumb.
_ERROR_ESTIMATE_TIMES = 101


@dataclass(frozen=True, eq=False)
class Distribution:
    """The marginal distributions of one species.

    Attributes:
        counts: The numbers of molecules that were seen, in rising order.
        probabilities: The share of runs with each; a row for each time, and a column for each count.
    """

    counts: np.ndarray
    probabilities: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Plotted):
    """What `simulate` found.

    Attributes:
        model: The name of the model's file.
        times: Even times from zero to the horizon.
        mean: For each species, its mean at those times, in molecules.
        sd: Likewise, its standard deviation.
        runs: The number of runs.
        seed: The seed that repeats them.
        events: How many reactions fired in all.
        notes: How the model was read.
        marginals: For each species, its `Distribution`, if they were asked for.
        time_unit: Empty if the model declares none.
        diagnostics: The notes as data, each with a code and the element that it concerns.
    """

    model: str
    times: np.ndarray
    mean: dict[str, np.ndarray]
    sd: dict[str, np.ndarray]
    runs: int
    seed: int
    events: int
    notes: list[str]
    marginals: dict[str, Distribution] = field(default_factory=dict)
    time_unit: str = ""
    diagnostics: list[Diagnostic] = field(default_factory=list)


class _Setup(NamedTuple):
    """What the sampler is given to run.

    Attributes:
        system: The jump process.
        species: The ids of the species to record.
        diagnostics: The notes on how the model was read, and on what became of its fast species.
    """

    system: System
    species: list[str]
    diagnostics: list[Diagnostic]


@document_options()
def simulate(
    model: ModelLike,
    *,
    marginals: bool = False,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Unpack[SimulateOptions],
) -> Simulation:
    """Run the exact stochastic simulation algorithm. A seed gives the same result for any number of `jobs`.

    Args:
        model: A path, SBML or Antimony as text or bytes, a libSBML document or model, a RoadRunner, or a `Conversion`.
        marginals: Keep the distributions themselves, and not only their means and deviations.
        entry: The path of the model to use, in an archive of several.
        progress: Called with a description of the work, and the share of it that is done.

    Returns:
        A `Simulation`, with each species' mean and standard deviation over time.

    Raises:
        InputError: The model or an option cannot be used, or the model is not one of molecules.

    Example:
        >>> result = simulate("r: A => B; A; A = 5; B = 0", t_end=50, points=2, seed=1)
        >>> result.mean["B"].tolist()
        [0.0, 5.0]
    """
    chosen = resolve(SimulateOptions, options)
    opened = open_input(model, entry)
    seed = seed_or_random(chosen["seed"])
    t_end = chosen["t_end"] or opened.source.horizon or DEFAULT_HORIZON
    with naming_file_in_errors(opened.name):
        setup = _set_up(opened, t_end, chosen, progress)
        result = _sample(opened, setup, t_end, seed, chosen, progress, marginals=marginals)
    return with_diagnostics(result, setup.diagnostics)


def _set_up(model: Model, t_end: float, options: SimulateOptions, progress: Progress) -> _Setup:
    """Read a model as a jump process on numbers of molecules, and choose the species to record.

    Raise an `InputError` if too many values would be recorded, or if the model cannot be run as molecules.
    """
    species = chosen_species(model, list(options["species"] or model.network.species))
    if options["points"] * max(len(species), 1) > _MOST_VALUES:
        raise InputError(f"points times species is beyond the limit of {_MOST_VALUES:,}")
    size = required_size(model, options["molecules"], options["volume"], t_end)
    log_size(size)
    log(f"horizon: t = {t_end:g}")
    system = build_system(model, size.per_unit, options["literal"], two_way=size.is_given).require_exact()
    progress("compiling", 0.0)
    diagnostics = [size.note] if size.note and size.basis is not SizeBasis.GUESSED else []
    diagnostics += system.diagnostics
    if options["fast_species"] != "keep":
        process, species = _without_fast_species(model, system, species, t_end, options)
        system = process.system
        diagnostics += process.diagnostics
    return _Setup(system=system, species=species, diagnostics=diagnostics)


def _without_fast_species(
    model: Model, system: System, species: list[str], t_end: float, options: SimulateOptions
) -> tuple["Process", list[str]]:
    """Eliminate the fast species if that can be done, and return the process and those of `species` that it still has.

    With no original at hand, the fast species are taken to be those that a conversion added. They stay if the user
    asked for one of them. The error of eliminating them is judged by the default tolerance of `validate`.
    """
    from sbml_bimol.engines.fast.process_choice import full_process_with_note, process_to_sample
    from sbml_bimol.engines.fast.species import FastSpecies

    added = {name for name in model.network.species if name.startswith(NEW_ID_PREFIX)}
    added -= model.network.marks.complements
    fast = FastSpecies(system, added)
    mode = options["fast_species"]
    if asked_for := added.intersection(options["species"] or ()):
        return full_process_with_note(fast, mode, f"{min(asked_for)} was asked for"), species
    slow_species = [name for name in species if name not in added]
    tolerance = fields(ValidateOptions)["tolerance"].option.default
    times = np.linspace(0, t_end, _ERROR_ESTIMATE_TIMES)
    process = process_to_sample(fast, mode, times, slow_species, tolerance, options["jobs"], deadline=math.inf)
    if process.error_bound:  # Only the slow-scale process has this error bound.
        return process, slow_species
    return process, species


def _sample(
    model: Model,
    setup: _Setup,
    t_end: float,
    seed: int,
    options: SimulateOptions,
    progress: Progress,
    *,
    marginals: bool,
) -> Simulation:
    """Make the runs, and return their statistics without any notes. `marginals` keeps the distributions too."""
    from sbml_bimol.engines.ssa.run_statistics import add_to_histograms, mean_and_deviation
    from sbml_bimol.engines.ssa.sampler import Sampler

    runs = options["runs"]
    times = np.linspace(0, t_end, options["points"])
    histograms: dict[int, Marginal] = {}
    with stage(f"simulating {runs:,} runs"):
        sampler = Sampler(setup.system, setup.species, options["jobs"])
        chunks = sampler.sample(times, range(runs), seed, report=partial(progress, f"{runs:,} runs"))
        mean, deviation, firings = mean_and_deviation(add_to_histograms(histograms, chunks) if marginals else chunks)
    distributions = {
        setup.species[column]: Distribution(counts=histogram.values[:, 0], probabilities=histogram.weights / runs)
        for column, histogram in histograms.items()
    }
    return Simulation(
        model=model.name,
        times=times,
        mean=dict(zip(setup.species, mean.T, strict=True)),
        sd=dict(zip(setup.species, deviation.T, strict=True)),
        runs=runs,
        seed=seed,
        events=firings,
        notes=[],
        marginals=distributions,
        time_unit=unit_text(time_unit(model.network.rate_unit)),
    )
