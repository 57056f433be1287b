"""Histograms of a model's runs. The samples are counted and then dropped, so memory does not grow with the runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import Chunk, Sampler

# The work of counting one sampled value, in seconds as an `Allowance` counts them. It is a rough estimate.
_SECONDS_PER_VALUE = 2.5e-8
# Whatever is counted, each sampled time is taken to cost as much as this many more values. It is a rule of thumb.
_OVERHEAD_IN_VALUES = 4


def counting_work(time_count: int, marginal_count: int) -> float:
    """Return the work of adding one run to the histograms of both models, in seconds as an `Allowance` counts them."""
    return 2 * time_count * (marginal_count + _OVERHEAD_IN_VALUES) * _SECONDS_PER_VALUE


class SampleTable(NamedTuple):
    """The samples that go into the histograms of one time.

    Attributes:
        amounts: A row for each sample, and a column for each observed quantity.
        weights: The weight of each sample, or None if each counts once.
        groups: The group of runs that each sample belongs to.
    """

    amounts: np.ndarray
    weights: np.ndarray | None
    groups: np.ndarray


class Tally:
    """The histograms of one model's runs, to which more runs can be added.

    Attributes:
        times: The times at which each run is sampled.
        groups: The number of groups to which the runs are dealt in turn. Each histogram has a row for each.
        pooled: Whether the samples of all times go into one histogram, whose time index is then 0.
        marginals: The histograms, by the index of the time and the ids of the species.
        runs: The number of runs so far.
        firings: The number of firings in all those runs.
        seconds: The time that they took by the clock.
    """

    def __init__(
        self, sampler: Sampler, marginals: Sequence[tuple[str, ...]], times: np.ndarray, *, groups: int, pooled: bool
    ) -> None:
        """`marginals` has the ids of the species of each histogram. The sampler must observe them all."""
        self.times = times
        self.groups = groups
        self.pooled = pooled
        self.marginals: dict[tuple[int, tuple[str, ...]], Marginal] = {}
        self.runs = 0
        self.firings = 0
        self.seconds = 0.0
        self._sampler = sampler
        column_of = {name: column for column, name in enumerate(sampler.observed)}
        self._columns = {species: [column_of[name] for name in species] for species in marginals}
        self._amount_sums = np.zeros(len(column_of))

    def extend(self, runs: int, seed: int, deadline: float, report: Callable[[float], None]) -> None:
        """Sample until there are `runs` runs in all. `report` is told the share of the new runs that is done.

        If time runs out, `OutOfTimeError` is raised and nothing is added, since quick runs would be favoured.
        `deadline` is a value of `time.monotonic()`.
        """
        began = time.monotonic()
        marginals = dict(self.marginals)
        firings = self.firings
        amount_sums = self._amount_sums
        for chunk in self._sampler.sample(self.times, range(self.runs, runs), seed, deadline=deadline, report=report):
            for time_index, table in enumerate(self._tables(chunk)):
                for species, columns in self._columns.items():
                    key = time_index, species
                    added = Marginal.of(table.amounts[:, columns], table.weights, table.groups, self.groups)
                    marginals[key] = marginals[key] + added if key in marginals else added
            firings += chunk.fired
            with np.errstate(invalid="ignore"):  # The logarithm of a weight can be infinite.
                amount_sums = amount_sums + chunk.samples.sum(axis=(0, 1))
        self.marginals = marginals
        self.firings = firings
        self._amount_sums = amount_sums
        self.runs = runs
        self.seconds += time.monotonic() - began

    def _tables(self, chunk: Chunk) -> Iterator[SampleTable]:
        """Yield the samples of a chunk of runs for each time, or for all times together if they are pooled."""
        groups = (chunk.first_run + np.arange(len(chunk.samples))) % self.groups
        amounts_by_time = list(chunk.samples.transpose(1, 0, 2))
        if self.pooled:
            yield SampleTable(amounts=np.vstack(amounts_by_time), weights=None, groups=np.tile(groups, len(self.times)))
        else:
            for amounts in amounts_by_time:
                yield SampleTable(amounts=amounts, weights=None, groups=groups)

    def mean_amounts(self) -> dict[str, float]:
        """Return the mean of each observed quantity over all runs and times. There must have been a run."""
        means = self._amount_sums / (self.runs * len(self.times))
        return dict(zip(self._sampler.observed, means.tolist(), strict=True))
