"""The ways in which a validation can end."""

from enum import StrEnum


class Verdict(StrEnum):
    """How a validation ended. Each member equals its string.

    Attributes:
        PASS: Every upper bound is within the tolerance.
        FAIL: Some lower bound is beyond the tolerance.
        INCONCLUSIVE: Neither a pass nor a fail could be shown.
        SKIPPED: The two models are the same, so nothing was checked. It is no failure, and is counted apart.
        ERROR: The model could not be read. Only a case of a suite ends in this way.
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    SKIPPED = "skipped"
    ERROR = "error"

    @property
    def acceptable(self) -> bool:
        """Whether the verdict is a pass or a skip, for which a command exits with 0."""
        return self in (Verdict.PASS, Verdict.SKIPPED)
