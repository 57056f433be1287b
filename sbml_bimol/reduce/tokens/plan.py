"""These records hold all token routes of a conversion, with their speeds, and bound the error of their rates.

The rates of a route contain *placeholders*: ids that start with #, and stand for a scale or a speed. The writer turns
them into parameters or numbers. A *widening* is one of the factors in `WIDENINGS`, by which a fitted range is widened.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import Expr
from sbml_bimol.reduce.chains.plan import Rate
from sbml_bimol.reduce.tokens.routes import Route, StageSpeeds

# The delay of a token, as a share of the time in which its species change. It equals the error that a chain has
# by default, which is the square root of its ε.
DEFAULT_DELAY = 1e-3


class ScaleParameter(NamedTuple):
    """A scale is a reference amount of a species, by which a token's rate of meeting that species is divided."""

    stem: str  # The id of its parameter is made from this.
    species: str
    value: float  # This is in the units that the species has in formulas.


class SpeedParameter(NamedTuple):
    """A speed is a first-order rate constant that multiplies the rates of some moves of tokens."""

    stem: str  # The id of its parameter is made from this.
    rate: Rate  # Per time unit.
    fastest_race: float  # At peak values, the fastest race runs at this multiple of the speed.


class Wait(NamedTuple):
    """The time that a token spends in one stage of its route."""

    speeds: StageSpeeds
    times: np.ndarray  # For each widening, this is the longest mean time in the stage at a speed of 1.


class RouteAccuracy(NamedTuple):
    """The lag and the error of a route against its term, with an entry for each widening."""

    lags: np.ndarray  # The longest mean time from reading a species to making the products.
    errors: np.ndarray  # The share by which the rate can be off.


@dataclass(frozen=True)
class RouteFit:
    """The range that a route was fitted to, and what the route must keep up with as that range is widened."""

    peaks: Mapping[str, float]  # Each species that the route reads has one.
    limited: list[str]  # The error grows with these species, so their range has an upper limit.
    lower_limits: Mapping[Expr, float]  # The keys are the species, or sums of them, that a token would wait for.
    coefficient: float  # The largest value of the numerator's coefficient, or a guess if that is always zero.
    waits: list[Wait]  # There is one for each stage of the route.
    turnovers: np.ndarray  # For each widening, this is the 1/τ that the tokens must keep up with.
    divisors: list[Expr]  # The start divides by these, though the original law does not.
    assumed: dict[str, tuple[float, float]]  # Each constant of the denominators has its lowest and highest value here.
    runs_go_below_limits: bool  # True if the pilot runs go below the lower limits, which cannot be any deeper.

    @property
    def upper_limits(self) -> dict[str, float]:
        """Return the upper limit of each species that has one."""
        return {name: self.peaks[name] for name in self.limited}


@dataclass
class Tokens:
    """The routes of a conversion, and the scale or speed that each placeholder in their rates stands for.

    The speeds are fitted as powers of the delay. `with_delay` makes them powers of a conversion's ε.
    """

    fits: dict[Route, RouteFit] = field(default_factory=dict)
    scales: dict[str, ScaleParameter] = field(default_factory=dict)
    speeds: dict[str, SpeedParameter] = field(default_factory=dict)
    added_flux: float = 0.0  # The mean rate of the firings that tokens add, without those of chains.

    @property
    def routes(self) -> list[Route]:
        """Return the routes in the order in which they were fitted."""
        return list(self.fits)

    def with_delay(self, delay: float, epsilon: float, order: float) -> "Tokens":
        """Return a copy whose speeds are powers of ε.

        The tokens have this `delay` at this `epsilon`, and the delay is proportional to ε^order. The factors are
        rounded to four digits.
        """
        speeds = {}
        for placeholder, speed in self.speeds.items():
            factor = float(f"{speed.rate.at(delay / epsilon**order):.4g}")
            speeds[placeholder] = speed._replace(rate=Rate(factor=factor, exponent=speed.rate.exponent * order))
        return replace(self, speeds=speeds)

    def peak_rates(self, epsilon: float) -> list[float]:
        """Return, for each speed, the rate of its fastest race at peak values, per time unit."""
        return [speed.rate.at(epsilon) * speed.fastest_race for speed in self.speeds.values()]

    def lags_and_errors(self, route: Route, epsilon: float, start_lags: np.ndarray) -> RouteAccuracy:
        """Return the lag and the error of a route in each widening, given the lags of a chain that starts it.

        The error is the share by which the species change during the lag, plus the share of tokens that give up.
        """
        fit = self.fits[route]
        lags = start_lags.copy()
        share_giving_up = np.zeros(len(start_lags))
        for wait in fit.waits:
            waited = wait.times / self.speeds[wait.speeds.racing.id].rate.at(epsilon)
            lags += waited
            if wait.speeds.giving_up:
                share_giving_up += waited * self.speeds[wait.speeds.giving_up.id].rate.at(epsilon)
        return RouteAccuracy(lags=lags, errors=lags * fit.turnovers + share_giving_up)
