"""The verdicts."""

from enum import StrEnum


class Verdict(StrEnum):
    """How a validation ended. Each member equals its string.

    Attributes:
        PASS: Every upper bound is within the tolerance.
        FAIL: Some lower bound is beyond it.
        INCONCLUSIVE: Neither could be shown.
        SKIPPED: The two models are the same, so nothing was checked. It is no failure, and is counted apart.
        ERROR: Only in a suite: the model could not be read.
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    SKIPPED = "skipped"
    ERROR = "error"

    @property
    def acceptable(self) -> bool:
        """Whether a command exits with 0."""
        return self in (Verdict.PASS, Verdict.SKIPPED)
