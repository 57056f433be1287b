"""An assertion for users' own tests."""

from typing import Any

from sbml_bimol.compare.result import Validation
from sbml_bimol.pipeline.validate import validate
from sbml_bimol.report.text import validation_lines
from sbml_bimol.sbml.document import ModelLike

__all__ = ["assert_equivalent"]


def assert_equivalent(original: ModelLike, converted: "ModelLike | None" = None, **settings: Any) -> Validation:
    """Fail unless `validate` passes; inconclusive fails too. The seed is fixed unless one is given."""
    __tracebackhide__ = True
    result = validate(original, converted, **{"seed": 0, **settings})
    if not result.passed:
        raise AssertionError("\n".join(validation_lines(result)))
    return result
