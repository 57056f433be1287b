"""Notes and warnings as data, and the functions that put them into results. Their codes are in `codes.py`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, TypeVar

from sbml_bimol.network.codes import Code, Severity


@dataclass(frozen=True)
class Diagnostic:
    """A note or a warning about one element. A message that concerns several elements has a diagnostic for each.

    Attributes:
        code: The kind of finding, such as "idle-reaction". Codes are stable, and the reference lists them.
        severity: "note" or "warning". It is the same for all diagnostics of one code.
        element: The SBML id, the option (as "--epsilon") or the archive entry that it concerns. None stands for the
            whole model.
        message: The text for people, as it stands in `notes` or `warnings`. Its wording may change.
    """

    code: str
    severity: Severity
    element: str | None
    message: str

    def __post_init__(self) -> None:
        """Raise a `ValueError` unless the catalogue has this code with this severity."""
        if Code(self.code).severity != self.severity:
            raise ValueError(f"the code {self.code} does not have the severity {self.severity}")


def diagnose(code: Code, message: str, element: str | None = None) -> Diagnostic:
    """Return a diagnostic about one element, or by default about the whole model."""
    return Diagnostic(code=code.value, severity=code.severity, element=element, message=message)


def diagnose_each(code: Code, message: str, elements: Iterable[str | None]) -> list[Diagnostic]:
    """Return a diagnostic for each distinct element, all with the same message. Without elements there is none."""
    return [diagnose(code, message, element) for element in dict.fromkeys(elements)]


def ids_of(labels: Iterable[str]) -> list[str]:
    """Return the SBML id in each label. A part of the reaction R has a label such as "R:reverse" or "R:2"."""
    return [label.partition(":")[0] for label in labels]


def messages(diagnostics: Iterable[Diagnostic], severity: Severity) -> list[str]:
    """Return the messages that have one severity, in their order and each only once."""
    return list(dict.fromkeys(diagnostic.message for diagnostic in diagnostics if diagnostic.severity == severity))


class _Diagnosed(Protocol):
    """A result: a dataclass with `diagnostics`, which also shows their messages as `notes`, `warnings` or both."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def diagnostics(self) -> list[Diagnostic]: ...


_Result = TypeVar("_Result", bound=_Diagnosed)


def with_diagnostics(result: _Result, diagnostics: Iterable[Diagnostic]) -> _Result:
    """Return a copy of a result that has just these diagnostics, without repeats.

    Nothing else fills in a result's `notes` and `warnings`, so they cannot differ from its `diagnostics`.
    """
    distinct = list(dict.fromkeys(diagnostics))
    changes: dict[str, Any] = {"diagnostics": distinct}
    if hasattr(result, "notes"):
        changes["notes"] = messages(distinct, "note")
    if hasattr(result, "warnings"):
        changes["warnings"] = messages(distinct, "warning")
    return replace(result, **changes)


def with_more_diagnostics(result: _Result, diagnostics: Iterable[Diagnostic]) -> _Result:
    """Return a copy of a result that has these diagnostics after its own."""
    return with_diagnostics(result, [*result.diagnostics, *diagnostics])
