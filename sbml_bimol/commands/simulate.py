"""`simulate`."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np

from sbml_bimol.compare.reference import chosen_species, fresh_seed
from sbml_bimol.display import Plotted
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.errors import InputError, about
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
from sbml_bimol.options.declare import fields, keywords
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model, ModelLike, open_input
from sbml_bimol.sbml.write.editor import PREFIX

if TYPE_CHECKING:
    from sbml_bimol.engines.fast.sampling import Process

_MOST_VALUES = 50_000_000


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


@keywords()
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
    opened, seed, points, runs = open_input(model, entry), fresh_seed(chosen["seed"]), chosen["points"], chosen["runs"]
    t_end = chosen["t_end"] or opened.source.horizon or DEFAULT_HORIZON
    with about(opened.name):
        names = chosen_species(opened, list(chosen["species"] or opened.network.species))
        if points * max(len(names), 1) > _MOST_VALUES:
            raise InputError(f"points times species is beyond the limit of {_MOST_VALUES:,}")
        size = required_size(opened, chosen["molecules"], chosen["volume"], t_end)
        log_size(size)
        log(f"horizon: t = {t_end:g}")
        system = build_system(opened, size.per_unit, chosen["literal"], two_way=size.is_given).exact()
        times = np.linspace(0, t_end, points)

        from sbml_bimol.engines.ssa.moments import counted_into, mean_and_deviation
        from sbml_bimol.engines.ssa.sampler import Sampler

        progress("compiling", 0.0)
        diagnostics = [size.note] if size.note and size.basis is not SizeBasis.GUESSED else []
        diagnostics += system.diagnostics
        if chosen["fast_species"] != "keep":
            process, names = _without_fast_species(opened, system, names, t_end, chosen)
            system = process.system
            diagnostics += process.diagnostics
        histograms: dict[int, Marginal] = {}
        with stage(f"simulating {runs:,} runs"):
            chunks = Sampler(system, names, chosen["jobs"]).sample(
                times, range(runs), seed, report=partial(progress, f"{runs:,} runs")
            )
            mean, deviation, events = mean_and_deviation(counted_into(histograms, chunks) if marginals else chunks)
    means, deviations = (dict(zip(names, table.T, strict=True)) for table in (mean, deviation))
    found = {names[column]: Distribution(each.values[:, 0], each.weights / runs) for column, each in histograms.items()}
    result = Simulation(
        model=opened.name,
        times=times,
        mean=means,
        sd=deviations,
        runs=runs,
        seed=seed,
        events=events,
        notes=[],
        marginals=found,
        time_unit=unit_text(time_unit(opened.network.rate_unit)),
    )
    return with_diagnostics(result, diagnostics)


def _without_fast_species(
    model: Model, system: System, names: list[str], t_end: float, options: SimulateOptions
) -> tuple["Process", list[str]]:
    """Also the species that are left. With no original at hand, the fast ones are those that a conversion added."""
    from sbml_bimol.engines.fast.sampling import kept, process_to_sample
    from sbml_bimol.engines.fast.species import FastSpecies

    added = {name for name in model.network.species if name.startswith(PREFIX)}
    fast, mode = FastSpecies(system, added), options["fast_species"]
    if asked := added.intersection(options["species"] or ()):
        return kept(fast, mode, f"{min(asked)} was asked for"), names
    slow, tolerance = [name for name in names if name not in added], fields(ValidateOptions)["tolerance"].option.default
    process = process_to_sample(fast, mode, np.linspace(0, t_end, 101), slow, tolerance, options["jobs"], math.inf)
    return process, slow if process.neglect else names
