"""All routes of a conversion, with their speeds, and how far their rates can be off."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import Expr
from sbml_bimol.reduce.plan import Rate
from sbml_bimol.reduce.routes import Racing, Route

# The delay of a token, as a share of the time in which its species change. It is the error that a chain has by
# default, which is the square root of its ε.
DEFAULT_DELAY = 1e-3


class Scale(NamedTuple):
    stem: str
    species: str
    value: float  # As the species reads in formulas.


class Speed(NamedTuple):
    stem: str
    rate: Rate  # Per time unit.
    peak: float  # The fastest race, as a multiple of it.


class Wait(NamedTuple):
    """One stage of a route."""

    racing: Racing
    times: np.ndarray  # For each widening, the longest mean time that a token spends in it at a speed of 1.


@dataclass(frozen=True)
class Fit:
    """The range that a route was fitted to, and what the route must keep up with as that range is widened."""

    peaks: Mapping[str, float]  # Of each species that it reads.
    limited: list[str]  # Those of them with which the error grows.
    least: Mapping[Expr, float]  # Of the species, or the sums of them, that a token would wait for.
    coefficient: float  # The largest value of the numerator's.
    waits: list[Wait]
    paces: np.ndarray  # 1/τ for each widening.
    divisors: list[Expr]  # What the start divides by, though the original law does not.
    assumed: dict[str, tuple[float, float]]  # The lowest and highest value of each constant of the denominators.
    too_low: bool  # Whether the pilot runs go below the `least`.
    switched_off: bool  # Whether the coefficient is a guess, as the runs all have it at zero.

    @property
    def most(self) -> dict[str, float]:
        return {name: self.peaks[name] for name in self.limited}


@dataclass
class Tokens:
    """The routes, and what the ids that start with # stand for in their rates.

    The speeds are fitted as powers of the delay. `timed` makes them powers of a conversion's ε.
    """

    fits: dict[Route, Fit] = field(default_factory=dict)
    scales: dict[str, Scale] = field(default_factory=dict)
    speeds: dict[str, Speed] = field(default_factory=dict)
    flux: float = 0.0  # The mean rate of firings that they add, without those of chains.

    @property
    def routes(self) -> list[Route]:
        return list(self.fits)

    def timed(self, delay: float, epsilon: float, order: float) -> "Tokens":
        """With that `delay` at that `epsilon`. The delay then falls with this `order` in ε."""
        speeds = {}
        for name, speed in self.speeds.items():
            factor = float(f"{speed.rate.at(delay / epsilon**order):.4g}")
            speeds[name] = speed._replace(rate=Rate(factor, speed.rate.exponent * order))
        return replace(self, speeds=speeds)

    def rates(self, epsilon: float) -> list[float]:
        """Per time unit, at peak values."""
        return [speed.rate.at(epsilon) * speed.peak for speed in self.speeds.values()]

    def lags_and_errors(self, route: Route, epsilon: float, start_lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each widening: the longest mean time from a reading to the products, and the error of the rate.

        The error is the share by which things change in that time, plus the share of tokens that give up.
        """
        lags, lost = start_lags.copy(), np.zeros(len(start_lags))
        for racing, times in self.fits[route].waits:
            waited = times / self.speeds[racing.speed.id].rate.at(epsilon)
            lags += waited
            if racing.giving_up:
                lost += waited * self.speeds[racing.giving_up.id].rate.at(epsilon)
        return lags, lags * self.fits[route].paces + lost
