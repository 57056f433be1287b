"""The verdicts."""

from enum import StrEnum


class Verdict(StrEnum):
    """How a validation ended. Each member equals its string.

    Attributes:
        PASS: Every upper bound is within the tolerance.
        FAIL: Some lower bound is beyond it.
        INCONCLUSIVE: Neither could be shown.
        ERROR: Only in a suite: the model could not be read.
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"
