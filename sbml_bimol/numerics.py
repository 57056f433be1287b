"""Numbers that guard floating-point arithmetic, and have the same meaning everywhere."""

# Added to a divisor, or used as its lower bound, so that 0/0 gives 0. It is close to the smallest normal double.
TINY = 1e-300

# A stand-in for infinity where a result must stay finite. It is close to the largest double.
HUGE = 1e300

# Two numbers that differ by less than this share are taken to be equal but for rounding. A double is good to 1e-16,
# which leaves room for the errors of a long formula, and for the 15 digits with which SBML files are written.
ROUNDING = 1e-9
