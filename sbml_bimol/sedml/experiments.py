"""The experiments of a SED-ML file as frozen data: what each changes in its model, and how long it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sbml_bimol.sedml.targets import Target


@dataclass(frozen=True)
class Reading:
    """A variable of a formula that reads a part of a model.

    Attributes:
        target: The part that is read.
        other_changes: If it reads another SED-ML model of the same file, the changes of that model. Otherwise None.
    """

    target: Target
    other_changes: "tuple[Change, ...] | None" = None


@dataclass(frozen=True)
class Formula:
    """A formula by which SED-ML computes a value. A variable that is not understood is in none of its tables.

    Attributes:
        mathml: The formula as MathML text.
        numbers: The value of each parameter that the formula declares.
        readings: What each of its variables reads in a model.
        range_ids: The id of the range that each of its other variables stands for.
    """

    mathml: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    readings: Mapping[str, Reading] = field(default_factory=dict)
    range_ids: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A change that SED-ML makes to a model before it is run.

    Attributes:
        target: The part of the model that is changed.
        value: The new value, or None for a change that sets no number, such as one that adds XML.
    """

    target: Target
    value: float | Formula | None


@dataclass(frozen=True)
class UniformRange:
    """A range that goes from `start` to `end` in equal steps, on a linear or a logarithmic scale."""

    start: float
    end: float
    steps: int
    is_logarithmic: bool

    def value_at(self, repeat: int) -> float:
        """Return the value at a repeat, counted from zero. Beyond its end, the range stays at its last value."""
        share = min(repeat, self.steps) / max(self.steps, 1)
        if self.is_logarithmic:
            return float(self.start * (self.end / self.start) ** share)
        return self.start + (self.end - self.start) * share


# A range is uniform, or has a list of values that is not empty, or has a formula.
Range = UniformRange | tuple[float, ...] | Formula


@dataclass(frozen=True)
class Scan:
    """The loop of one repeated task, as one of its subtasks meets it.

    Attributes:
        count: The number of repeats.
        ranges: The ranges by their ids. They all advance together.
        changes: The changes that each repeat has made when the subtask starts. Their formulas can read the ranges.
        resets: Whether the model is reset before each repeat.
    """

    count: int
    ranges: Mapping[str, Range]
    changes: tuple[Change, ...]
    resets: bool


@dataclass(frozen=True)
class Experiment:
    """One simulation of one model, with the scans that repeat it.

    An experiment that runs nothing can stand for the parts of a file that are not understood.

    Attributes:
        entry: The path of the SED-ML file in its archive.
        model_file: The path of the model's file, or None if that is not known, so that it may be any model's.
        model_id: The id of the model in the SED-ML.
        changes: The changes that are made to the model before any scan.
        duration: How long the model runs without a reset, over all repeats and subtasks. It is None for a steady state
            and wherever the end is not known.
        is_steady_state: Whether the simulation solves for a steady state.
        start_time: The time that the model's clock shows when the simulation starts.
        end_time: The time that it shows when a time course ends. Other simulations do not set the clock, and have 0.
        scans: The scans around the simulation, with the outermost first.
        changed_midway_by: The id of a repeated task that changes the model between runs without resetting it, or "".
        clock_set_back_by: The id of a repeated task that goes through some time again without a reset, or "".
        outputs: The parts of the model that are recorded.
        not_understood: A phrase for each part that bears on the experiment and was not understood.
    """

    entry: str
    model_file: str | None = None
    model_id: str = ""
    changes: tuple[Change, ...] = ()
    duration: float | None = 0.0
    is_steady_state: bool = False
    start_time: float = 0.0
    end_time: float = 0.0
    scans: tuple[Scan, ...] = ()
    changed_midway_by: str = ""
    clock_set_back_by: str = ""
    outputs: tuple[Target, ...] = ()
    not_understood: tuple[str, ...] = ()


def horizon_of(experiments: tuple[Experiment, ...]) -> float | None:
    """Return the duration of the longest experiment, or None if none has a duration."""
    return max((experiment.duration for experiment in experiments if experiment.duration), default=None)
