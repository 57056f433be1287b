"""The results of `inspect` and `convert`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.fitting.working_range import ScaleEstimate
from sbml_bimol.display import Shown, draw
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.listing import Listing
from sbml_bimol.network.model import Counts
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.sbml.read.document import to_document
from sbml_bimol.sbml.write.steps import Step


@dataclass(frozen=True)
class InferredReaction:
    """A reaction that `elementary` has inferred from rate rules, as it was before it was converted.

    Attributes:
        id: Its id.
        equation: Its reactants and products, as text.
        law: Its rate, as text.
        variables: The ids whose rules have this term.
    """

    id: str
    equation: str
    law: str
    variables: list[str]


@dataclass(frozen=True, repr=False)
class Inspection(Shown):
    """What `inspect` found.

    Attributes:
        model: The name of the model's file.
        reactions: A finding for each reaction of order three or more.
        warnings: What was odd about the file.
        names: The names of the species whose ids say nothing.
        elementary: Whether the findings are on all reactions that are not elementary.
        notes: What another option would do.
        diagnostics: The notes and warnings as data, each with a code and the element that it concerns.
        inferred: With `elementary`: the reactions that stand for rate rules.
        complements: With `elementary`: for each species that was left out by conservation, its formula.
    """

    model: str
    reactions: list[Finding]
    warnings: list[str]
    names: dict[str, str] = field(default_factory=dict)
    elementary: bool = False
    notes: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    inferred: list[InferredReaction] = field(default_factory=list)
    complements: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Tuning:
    """How a search for a tolerance ended.

    Attributes:
        tolerance: The error that was asked for.
        verdict: The verdict of the final check, which validates the chosen file from scratch.
        error: The distance that this check measured.
        method: The engine that this check used.
        event_ratio: How many times more reactions the result fires than the original.
        trials: The number of conversions tried.
        note: The outcome in words.
        tuned_for: The states, parameters and times at which the tolerance was asked of it.
    """

    tolerance: float
    verdict: Verdict
    error: float | None
    method: str
    event_ratio: float | None
    trials: int
    note: str
    tuned_for: str = ""


@dataclass(frozen=True)
class SmoldynConfiguration:
    """A configuration for Smoldyn, and the settings that were chosen for it.

    Attributes:
        text: The content of the file.
        counts_file: The file that Smoldyn writes the counts to, beside the configuration.
        volume: The litres of the periodic cube.
        diffusion: The diffusion coefficient of every species, in µm²/s.
        time_unit: The model's unit of time, or "s" if it has none.
        t_end: The length of a run, in that unit.
        time_step: The length of one step.
        steps: The number of steps in a run.
        radius: Two molecules can react within so many µm. None if no two molecules meet.
        separation: Products are placed so many µm apart. None likewise.
        bias: The largest share by which Smoldyn itself is expected to shift a mean or a deviation. None if the box
            does not stay mixed.
    """

    text: str = field(repr=False)
    counts_file: str
    volume: float
    diffusion: float
    time_unit: str
    t_end: float
    time_step: float
    steps: int
    radius: float | None
    separation: float | None
    bias: float | None


@dataclass(frozen=True, repr=False)
class Conversion(Shown):
    """What `convert` made.

    Attributes:
        model: The name of the model's file.
        changed: False if there was nothing to convert.
        sbml: The converted model.
        reactions: A finding for each reaction that was of order three or more.
        epsilon: The value of ε, if there are chains or tokens.
        epsilon_id: The id of its parameter, unless the result is frozen.
        settings: The scaling, split, products, binding order and levels used.
        complexes: For each complex, the molecules that it holds.
        steps: The reactions that were written.
        respelled: Other reactions whose law got a new spelling.
        promoted: Local parameters, as "reaction.name", and their new global ids.
        scales: The sizes that the coefficients were fitted to.
        slowest_rate: The lowest rate of any new step, per time unit, at peak values.
        fastest_rate: The highest such rate.
        minimum: With minimize="species": "exact" if the number of complexes is proved least, else "heuristic".
        tuning: With a tolerance: how the search ended.
        notes: What else was done to the model, and what bears on running it.
        warnings: What a user of the result should know.
        ranges: For each chain and each term with tokens, the amounts and rate constant at which it stays within 1%.
        event_ratio: About how many times more reactions a stochastic run fires. None if the original fires none.
        names: The names of the species whose ids say nothing.
        entries: The other entries of its archive that had to change with it.
        elementary: Whether every reaction was to be made elementary. `reactions` then has all that were not.
        tokens: For each token, the molecules that it holds.
        listing: The original's reactions in the form in which the reports show them.
        diagnostics: The notes and warnings as data, each with a code and the element that it concerns.
        inferred: With `elementary`: the reactions that stand for rate rules.
        complements: With `elementary`: for each species that was left out by conservation, its formula.
        smoldyn: With for_="smoldyn": the configuration, whose `text` Smoldyn runs.
        firing_horizon: The time up to which `event_ratio` counts the firings. It is infinite for the stationary state.
        restated: The reactions that were inferred or that have a complement, as the reports show them.
    """

    model: str
    changed: bool
    sbml: str = field(repr=False)
    reactions: list[Finding]
    epsilon: float | None = None
    epsilon_id: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    complexes: dict[str, Counts] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    respelled: list[str] = field(default_factory=list)
    promoted: dict[str, str] = field(default_factory=dict)
    scales: list[ScaleEstimate] = field(default_factory=list)
    slowest_rate: float | None = None
    fastest_rate: float | None = None
    minimum: str | None = None
    tuning: Tuning | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ranges: list[StatedRange] = field(default_factory=list)
    event_ratio: float | None = None
    names: dict[str, str] = field(default_factory=dict)
    entries: dict[str, bytes] = field(default_factory=dict, repr=False)
    elementary: bool = False
    tokens: dict[str, Counts] = field(default_factory=dict)
    listing: Listing | None = field(default=None, repr=False, compare=False)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    inferred: list[InferredReaction] = field(default_factory=list)
    complements: dict[str, str] = field(default_factory=dict)
    smoldyn: SmoldynConfiguration | None = None
    firing_horizon: float | None = None
    restated: Listing | None = field(default=None, repr=False, compare=False)

    @property
    def remaining(self) -> list[Finding]:
        """The reactions and rate rules that are still of higher order, or with `elementary` still not elementary."""
        return [finding for finding in self.reactions if finding.action == Action.LEAVE]

    @property
    def document(self) -> Any:
        """The result as a new `libsbml.SBMLDocument`."""
        return to_document(self.sbml)

    def plot(self, reactions: str | Sequence[str] | None = None) -> Any:
        """Return a `matplotlib` figure with a diagram of the steps that replace each reaction or rate rule.

        `reactions` has the ids of those to draw. By default they are the first twelve.
        """
        return draw(self, reactions)


def why_tolerance_missed(result: Conversion) -> str:
    """Return the words for a missed tolerance, without the model's name. The result must have a `tuning`."""
    assert result.tuning
    return f"the tolerance was not met in {result.tuning.trials} trials. {result.tuning.note}"


class ToleranceError(Exception):
    """No conversion was shown to meet the tolerance.

    Attributes:
        conversion: The conversion that came closest.
    """

    def __init__(self, message: str, conversion: Conversion) -> None:
        super().__init__(message, conversion)
        self.conversion = conversion

    def __str__(self) -> str:
        return str(self.args[0])
