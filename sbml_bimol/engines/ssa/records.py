"""The result of exact runs that keep a record of the highest value of some formulas, for a limited number of firings.

Each formula has a mark that lies a little above its record. When any formula passes its mark, all marks are raised.
`records_plain` and `records_compiled` both make such runs.
"""

from dataclasses import dataclass

import numpy as np

# A mark is this many times the record. It is a rule of thumb: a peak can be missed by 2%, but new records are rare.
RECORD_MARGIN = 1.02

# A conversion depends on these runs, so their seed is fixed. The value is arbitrary.
SEED = 2**60


@dataclass(frozen=True)
class Records:
    """The states and the records of some runs. Each field has a row for each run."""

    states: np.ndarray  # By run, time and variable. They are NaN once the run's firings are used up.
    highest: np.ndarray  # The record of each formula, which may be below its true peak by `RECORD_MARGIN`.
    final: np.ndarray  # The variables where the run ended.
    fired: np.ndarray  # The number of firings.
    last_record: np.ndarray  # The number of the firing that set the last record.
