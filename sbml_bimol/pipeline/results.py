"""The results of `inspect` and `convert`."""

from dataclasses import dataclass, field
from typing import Any

from sbml_bimol.kinetics.survey import Finding
from sbml_bimol.network.model import Counts
from sbml_bimol.pipeline.scales import ScaleEstimate
from sbml_bimol.sbml.document import to_document
from sbml_bimol.sbml.write import Step


@dataclass(frozen=True)
class Inspection:
    model: str
    reactions: list[Finding]
    warnings: list[str]


@dataclass(frozen=True)
class Tuning:
    """How a search for a tolerance ended. `verdict` is that of the final check."""

    tolerance: float
    verdict: str
    error: float | None
    method: str
    event_ratio: float | None
    trials: int
    note: str


@dataclass(frozen=True)
class Conversion:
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
    minimum: str | None = None  # With minimize="species": "exact" or "heuristic".
    tuning: Tuning | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def remaining(self) -> list[Finding]:
        """The reactions of higher order that are still in the model."""
        return [finding for finding in self.reactions if finding.action == "leave"]

    @property
    def document(self) -> Any:
        """The result as a new `libsbml.SBMLDocument`."""
        return to_document(self.sbml)


class ToleranceError(Exception):
    """No conversion was shown to meet the tolerance. `conversion` is the closest one."""

    def __init__(self, message: str, conversion: Conversion) -> None:
        super().__init__(message, conversion)
        self.conversion = conversion

    def __str__(self) -> str:
        return str(self.args[0])
