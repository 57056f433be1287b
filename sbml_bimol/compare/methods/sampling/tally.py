"""Histograms of a model's runs, which grow in detail but not in size as runs are added."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import Chunk, Sampler

SECONDS_PER_VALUE = 2.5e-8  # The work of counting one sampled value, as an `Allowance` counts work.


class Tally:
    """One marginal for each set of species and each time, or, if `pooled`, for all times together."""

    def __init__(
        self, sampler: Sampler, marginals: Sequence[tuple[str, ...]], times: np.ndarray, groups: int, pooled: bool
    ) -> None:
        self.sampler, self.times, self.groups, self.pooled = sampler, times, groups, pooled
        position = {name: index for index, name in enumerate(sampler.observed)}
        self._columns = {names: [position[name] for name in names] for names in marginals}
        self.marginals: dict[tuple[int, tuple[str, ...]], Marginal] = {}
        self.runs = self.fired = 0
        self.seconds = 0.0
        self._sums = np.zeros(len(position))

    def extend(
        self, runs: int, seed: int, deadline: float, report: Callable[[float], None], starts: np.ndarray | None = None
    ) -> None:
        """Sample until there are `runs` runs. If time runs out, nothing is added: quick runs would be favoured."""
        marginals, fired, sums, began = dict(self.marginals), self.fired, self._sums, time.monotonic()
        for chunk in self.sampler.sample(self.times, range(self.runs, runs), seed, starts, deadline, report):
            for point, (table, weights, group) in enumerate(self._tables(chunk)):
                for names, columns in self._columns.items():
                    new = Marginal.of(table[:, columns], weights, group, self.groups)
                    marginals[point, names] = marginals[point, names] + new if (point, names) in marginals else new
            with np.errstate(invalid="ignore"):  # The logarithm of a weight can be infinite.
                fired, sums = fired + chunk.fired, sums + chunk.samples.sum(axis=(0, 1))
        self.marginals, self.fired, self._sums, self.runs = marginals, fired, sums, runs
        self.seconds += time.monotonic() - began

    def _tables(self, chunk: Chunk) -> Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
        """For each time: the samples with a row for each run, their weights, and the group that each one is in."""
        group = (chunk.first_run + np.arange(len(chunk.samples))) % self.groups
        tables = list(chunk.samples.transpose(1, 0, 2))
        if self.pooled:
            yield np.vstack(tables), None, np.tile(group, len(self.times))
        else:
            yield from ((table, None, group) for table in tables)

    def mean_amounts(self) -> dict[str, float]:
        return dict(zip(self.sampler.observed, (self._sums / (self.runs * len(self.times))).tolist(), strict=True))
