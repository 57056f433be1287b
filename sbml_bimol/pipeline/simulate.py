"""`simulate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sbml_bimol.compare.reference import chosen_species, fresh_seed
from sbml_bimol.engines.ode.pilot import DEFAULT_HORIZON
from sbml_bimol.engines.size import system_size
from sbml_bimol.engines.system import build_system
from sbml_bimol.errors import InputError, about, id_list, require_positive
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.document import ModelLike, open_model

_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """`mean[id]` and `sd[id]` are arrays over `times`, in molecules."""

    model: str
    times: np.ndarray
    mean: dict[str, np.ndarray]
    sd: dict[str, np.ndarray]
    runs: int
    seed: int
    events: int
    notes: list[str]


def simulate(
    model: ModelLike,
    *,
    t_end: float | None = None,
    points: int = 101,
    runs: int = 1000,
    seed: int | None = None,
    jobs: int | None = None,
    species: Sequence[str] | None = None,
    molecules: float | None = None,
    volume: float | None = None,
    literal: bool = False,
    entry: str | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Run the exact SSA. A seed gives the same result for any number of `jobs`."""
    require_positive(t_end=t_end, runs=runs, jobs=jobs)
    if points < 2:
        raise InputError(f"points must be at least 2, not {points}")
    opened, seed = open_model(model, entry), fresh_seed(seed)
    t_end = t_end or opened.source.horizon or DEFAULT_HORIZON
    with about(opened.name):
        names = chosen_species(opened, id_list(species or opened.network.species))
        if points * max(len(names), 1) > _MOST_VALUES:
            raise InputError(f"points times species is beyond the limit of {_MOST_VALUES:,}")
        size, note = system_size(opened, molecules, volume, t_end)
        system, times = build_system(opened, size, literal), np.linspace(0, t_end, points)

        from sbml_bimol.engines.ssa.moments import mean_and_deviation
        from sbml_bimol.engines.ssa.sampler import Sampler

        progress("compiling", 0.0)
        chunks = Sampler(system, names, jobs).sample(
            times, range(runs), seed, report=partial(progress, f"{runs:,} runs")
        )
        mean, deviation, events = mean_and_deviation(chunks)
    means, deviations = (dict(zip(names, table.T, strict=True)) for table in (mean, deviation))
    return Simulation(opened.name, times, means, deviations, runs, seed, events, [*filter(None, [note]), *system.notes])
