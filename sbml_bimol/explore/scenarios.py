"""Lists the scenarios in which a model will be run: as it is, as its SED-ML changes it, and as `--range` says.

A conversion is fitted to all of them, and each costs an exploration of the original. So `--range` does not run every
combination of its values. `--range A=1..10 --range B=2..20` runs these:

- A alone, at 10 and at three values on the way there from the file's value, and then B alone, likewise up to 20;
- A = 10 with B = 20 (with more ids: pairs of them, all but one, and all);
- the same two steps for the low ends, 1 and 2;
- A = 1 with B = 20, and A = 10 with B = 2 (one id at its low end, and all others at their high ends);
- a few of the SED-ML's scenarios, each with all high ends and with all low ends.

An id that a scenario does not name keeps the file's value. `--range A=10` makes 10 both the high and the low end.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations

from sbml_bimol.errors import InputError
from sbml_bimol.explore.sedml_coverage import FollowedExperiment, sedml_coverage, sedml_horizon
from sbml_bimol.explore.sedml_settings import Settings, evenly_spaced, representative_points
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.model import Network
from sbml_bimol.options.declare import closest_name, describe_unknown_name
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import has_value
from sbml_bimol.wording import format_list

# The next three numbers are rules of thumb. Each trades the time of a conversion against the chance to miss a peak.

# The experiments of the SED-ML share this many evenly spaced scenarios. The extremes of their scans come on top.
_SEDML_SCENARIOS = 24

# At most this many scenarios of the SED-ML are also run with the ends of `--range`.
_MAX_SEDML_SCENARIOS_WITH_RANGE = 6

# At most this many combinations of `--range` ends are run of each kind: high ends, low ends, and one low among high.
_MAX_COMBINATIONS = 12

# However many experiments there are, each gets the first and the last point of its scans.
_MIN_SCENARIOS_PER_EXPERIMENT = 2

# The values on the way from the file's value to an end of a range divide it into quarters, on a logarithmic scale.
_LOG_SHARES_OF_THE_WAY = (0.25, 0.5, 0.75)

# A way from or to zero has no logarithmic scale, so it takes these shares of its other end. They are a rule of thumb
# that spans three decades.
_SHARES_ABOVE_ZERO = (1e-3, 0.03, 0.3)

# A message names at most this many of the values that a scenario sets, to stay short.
_MAX_SETTINGS_SHOWN = 3

# Spans give the lowest and the highest value that `--range` asks for, by id.
Spans = Mapping[str, tuple[float, float]]


class Origin(StrEnum):
    """What asks for a scenario, in the words of messages. The file's own scenario has no words, and so is false."""

    FILE = ""
    SEDML = "SED-ML"
    RANGE = "--range"
    SEDML_AND_RANGE = "SED-ML and --range"


@dataclass(frozen=True)
class Scenario:
    """One way in which the model will be run.

    Attributes:
        settings: The values that replace those of the file.
        t_end: The time up to which it is run, or None if no horizon is set.
        origin: What asks for this scenario.
        start_time: The time that the model's formulas read at the start of the run. `t_end` counts from there.
    """

    settings: Settings
    t_end: float | None
    origin: Origin = Origin.FILE
    start_time: float = 0.0

    @property
    def message_clause(self) -> str:
        """A clause for messages, such as ", with k = 2 (--range)". It is empty for the file's own scenario."""
        if self.origin is Origin.FILE:
            return ""
        changes = format_list([f"{name} = {value:.4g}" for name, value in self.settings.items()], _MAX_SETTINGS_SHOWN)
        start = f" from t = {self.start_time:g}" if self.start_time else ""
        return f", with {changes or 'no change'}{start} ({self.origin})"


def resolve_range_ids(model: Model, asked: Spans) -> Spans:
    """Return the spans of `--range` under the ids that the model's network uses. An unknown name is an InputError."""
    spans = {}
    for name, span in asked.items():
        for meant_id in _ids_meant_by(name, model.network):
            spans[meant_id] = span
    return spans


def _ids_meant_by(name: str, network: Network) -> list[str]:
    """Return the ids that a name in `--range` stands for, or raise an InputError if there are none.

    A local parameter k of the reaction R can be named as `R.k`, as `R_k`, which it will be called once it is global, or
    as plain `k`, which stands for all local parameters of that name. A species whose id says nothing can also
    be given by its name.
    """
    if has_value(network, name):
        return [name]
    ids = [
        parameter
        for parameter in network.parameters
        if name in (parameter.partition(".")[2], parameter.replace(".", "_"))
    ]
    ids += [labelled_id for labelled_id, label in network.labels.items() if label == name]
    if not ids:
        known = dict.fromkeys([*network.species, *network.parameters, *network.compartments])
        hint = describe_unknown_name(name, known) if closest_name(name, known) else repr(name)
        raise InputError(f"range names no species or parameter of the model: {hint}")
    return ids


def list_scenarios(
    model: Model, asked: Spans, t_end: float | None, stationary: bool
) -> tuple[list[Scenario], list[Diagnostic]]:
    """Return the distinct scenarios, with the file's own first, and warnings of the SED-ML that none follows.

    Args:
        model: The original model.
        asked: The spans of `--range`, under the ids of the model's network.
        t_end: The horizon that the user gave. By default it is that of the SED-ML, if there is any.
        stationary: Whether the stationary state matters, so that no scenario has a horizon.
    """
    horizon = None if stationary else t_end or sedml_horizon(model)
    coverage = sedml_coverage(model)
    from_sedml = _sedml_scenarios(coverage.experiments, horizon)
    candidates = [Scenario(settings={}, t_end=horizon), *from_sedml]
    if asked:
        lows = {name: low for name, (low, _) in asked.items()}
        highs = {name: high for name, (_, high) in asked.items()}
        candidates += _range_scenarios(model, lows, highs, horizon)
        candidates += _sedml_scenarios_at_range_ends(from_sedml, lows, highs)
    return _without_repeats(candidates), list(coverage.diagnostics)


def _sedml_scenarios(experiments: list[FollowedExperiment], horizon: float | None) -> list[Scenario]:
    """Return scenarios for representative points of each SED-ML experiment.

    Each runs to the horizon or for the experiment's duration, whichever is longer. If either is None, so is its end.
    """
    from_sedml = []
    for duration, start_time, points in experiments:
        t_end = None
        if horizon and duration is not None:
            t_end = max(horizon - max(start_time, 0.0), duration) or horizon
        count = max(_SEDML_SCENARIOS // len(experiments), _MIN_SCENARIOS_PER_EXPERIMENT)
        for settings in representative_points(points, count):
            from_sedml.append(Scenario(settings=settings, t_end=t_end, origin=Origin.SEDML, start_time=start_time))
    return from_sedml


def _range_scenarios(model: Model, lows: Settings, highs: Settings, horizon: float | None) -> list[Scenario]:
    """Return the scenarios that `--range` asks for by itself, given the low and the high end of each id."""
    points = [
        *_each_alone(model, highs),
        *_several_together(highs),
        *_each_alone(model, lows),
        *_several_together(lows),
        *_one_low_and_others_high(lows, highs),
    ]
    return [Scenario(settings=settings, t_end=horizon, origin=Origin.RANGE) for settings in points]


def _each_alone(model: Model, ends: Settings) -> list[Settings]:
    """Return settings that each move one id from the file's value, part of the way or all the way to its end."""
    return [{name: value} for name, end in ends.items() for value in _values_on_the_way(model.values(name), end)]


def _values_on_the_way(start: float, end: float) -> list[float]:
    """Return some values between `start` and `end`, and then `end`. A response can peak between the two."""
    if not start > 0:  # This also holds for a start that is NaN.
        between = [end * share for share in _SHARES_ABOVE_ZERO]
    elif end == 0:
        between = [start * share for share in reversed(_SHARES_ABOVE_ZERO)]
    else:
        between = [start * (end / start) ** share for share in _LOG_SHARES_OF_THE_WAY]
    return [*between, end]


def _several_together(ends: Settings) -> list[Settings]:
    """Return settings that put several ids at their ends at once: each pair, all but one, and all.

    If these are too many, an evenly spaced choice is returned, which always has the one with all ids.
    """
    group_lengths = sorted(count for count in {2, len(ends) - 1, len(ends)} if count >= 2)
    groups = [group for count in group_lengths for group in combinations(ends, count)]
    return [{name: ends[name] for name in group} for group in evenly_spaced(groups, _MAX_COMBINATIONS)]


def _one_low_and_others_high(lows: Settings, highs: Settings) -> list[Settings]:
    """Return settings that each put one id at its low end and all others at their high ends.

    If these are too many, an evenly spaced choice is returned.
    """
    points = [highs | {name: low} for name, low in lows.items()]
    return evenly_spaced(points, _MAX_COMBINATIONS)


def _sedml_scenarios_at_range_ends(from_sedml: list[Scenario], lows: Settings, highs: Settings) -> list[Scenario]:
    """Return some scenarios of the SED-ML twice each: with all ids of `--range` high, and with all of them low.

    Where both set the same id, `--range` wins.
    """
    return [
        replace(scenario, settings=scenario.settings | ends, origin=Origin.SEDML_AND_RANGE)
        for scenario in evenly_spaced(from_sedml, _MAX_SEDML_SCENARIOS_WITH_RANGE)
        for ends in (highs, lows)
    ]


def _without_repeats(candidates: list[Scenario]) -> list[Scenario]:
    """Return the scenarios in their order, without any that has the settings and the times of an earlier one."""
    distinct: dict[object, Scenario] = {}
    for scenario in candidates:
        distinct.setdefault((frozenset(scenario.settings.items()), scenario.start_time, scenario.t_end), scenario)
    return list(distinct.values())
