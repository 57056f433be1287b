"""The ways in which a model will be run: as it is, as its SED-ML changes it, and as `--range` says."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations

from sbml_bimol.errors import InputError
from sbml_bimol.explore.sedml_settings import Experiments, Settings, evenly, thinned
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.options.declare import closest, unknown
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import has_value
from sbml_bimol.wording import listed

_MOST_FROM_SEDML, _MOST_COMBINATIONS = 24, 12

Spans = Mapping[str, tuple[float, float]]  # For each id, the lowest and the highest value asked for.


class Origin(StrEnum):
    """What asks for a scenario, in the words of messages. The file's own scenario has no words, and so is false."""

    FILE = ""
    SEDML = "SED-ML"
    RANGE = "--range"
    SEDML_AND_RANGE = "SED-ML and --range"


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    t_end: float | None
    origin: Origin = Origin.FILE

    @property
    def words(self) -> str:
        changes = listed([f"{name} = {value:.4g}" for name, value in self.settings.items()], 3)
        return f", with {changes or 'no change'} ({self.origin})" if self.origin else ""


def resolved(model: Model, asked: Spans) -> Spans:
    """A local parameter k of R is `R.k`, `R_k` as it will be called, or plain `k`, which stands for all so named."""
    network, spans = model.network, dict[str, tuple[float, float]]()
    for name, span in asked.items():
        local = [each for each in network.parameters if name in (each.partition(".")[2], each.replace(".", "_"))]
        local += [each for each, label in network.labels.items() if label == name]
        if not (meant := [name] if has_value(network, name) else local):
            known = dict.fromkeys([*network.species, *network.parameters, *network.compartments])
            hint = unknown(name, known) if closest(name, known) else repr(name)
            raise InputError(f"range names no species or parameter of the model: {hint}")
        spans |= dict.fromkeys(meant, span)
    return spans


def _on_the_way(start: float, end: float) -> list[float]:
    """A response can peak between the two."""
    if not start > 0:
        return [end * share for share in (1e-3, 0.03, 0.3, 1.0)]
    if not end:
        return [start * share for share in (0.3, 0.03, 1e-3, 0.0)]
    return [*(start * (end / start) ** share for share in (0.25, 0.5, 0.75)), end]


def _given(model: Model, ends: Settings) -> list[Settings]:
    alone = [{name: value} for name, end in ends.items() for value in _on_the_way(model.values(name), end)]
    sizes = sorted({2, len(ends) - 1, len(ends)} - {0, 1})
    groups = [names for size in sizes for names in combinations(ends, size)]
    return [*alone, *({name: ends[name] for name in names} for names in evenly(groups, _MOST_COMBINATIONS))]


def _corners(asked: Spans) -> list[Settings]:
    """All at their highest, all at their lowest, and each at its lowest while the others are at their highest."""
    lows, highs = ({name: span[end] for name, span in asked.items()} for end in (0, 1))
    mixed = [highs | {name: low} for name, low in lows.items()]
    return [highs, lows, *evenly(mixed, _MOST_COMBINATIONS)]


def scenarios(
    model: Model, asked: Spans, t_end: float | None, stationary: bool
) -> tuple[list[Scenario], list[Diagnostic]]:
    """Return the scenarios, with the file's own first, and warnings of the SED-ML's changes that none follows."""
    own = Scenario({}, None if stationary else t_end or model.source.horizon)
    reader, found = Experiments(model), [own]
    experiments = model.source.experiments
    for experiment in experiments:
        span = experiment.duration and own.t_end and max(own.t_end, experiment.duration)
        for settings in thinned(reader.settings(experiment), max(_MOST_FROM_SEDML // len(experiments), 2)):
            changed = {name: value for name, value in settings.items() if value != model.values(name)}
            found.append(Scenario(changed, span, Origin.SEDML))
    if asked:
        highs, lows, *mixed = _corners(asked)
        both = [
            Scenario(each.settings | ends, each.t_end, Origin.SEDML_AND_RANGE)
            for each in evenly(found[1:], 6)
            for ends in (highs, lows)
        ]
        given = [*_given(model, highs), *_given(model, lows), *mixed]
        found += [*(Scenario(settings, own.t_end, Origin.RANGE) for settings in given), *both]
    distinct: dict[object, Scenario] = {}
    for scenario in found:
        distinct.setdefault((frozenset(scenario.settings.items()), scenario.t_end), scenario)
    message = (
        f"The SED-ML changes {listed(list(reader.unread))} in a way that could not be followed, so the new steps are "
        "not fitted to that. --range adds it."
    )
    # A change of the XML itself, or of an id that the model lacks, concerns no element of the model.
    elements = [target if model.network.declares(target) else None for target in reader.unread]
    return list(distinct.values()), diagnose_each(Code.SEDML_CHANGE_NOT_FOLLOWED, message, elements)
