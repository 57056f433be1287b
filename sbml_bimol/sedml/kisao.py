"""What the terms of the Kinetic Simulation Algorithm Ontology (KiSAO) mean for a conversion.

Terms are kept as their numbers. The classes follow the hierarchy and the characteristics in release 2.34.
"""

import re
from enum import Enum, auto

CVODE = "KISAO:0000019"

# These parameters of an algorithm turn its method for stiff models on or off, and name its method of integration.
USE_STIFF_METHOD = 671
INTEGRATION_METHOD = 475

# These parameters limit the number of a solver's steps, and their size from below.
MAXIMUM_STEPS = 415
MINIMUM_STEP_SIZE = 485

# These terms say which quantity of a model's element is meant.
FLUX = 639
RATE = 655
TIME = 832
AMOUNT = 836
PARTICLE_NUMBER = 837
CONCENTRATION = 838

# These are the aggregation function and its kinds, such as a mean or a maximum of results.
AGGREGATIONS = frozenset([*range(824, 831), *range(840, 860)])

_TERM = re.compile(r"(?:.*[/#:])?KISAO[:_](\d{1,9})", re.IGNORECASE)


class SolverClass(Enum):
    """The kinds of algorithm that a conversion treats differently."""

    STOCHASTIC = auto()
    NON_STIFF = auto()
    STIFF = auto()
    ROOT_FINDER = auto()


_MEMBERS = {
    # These have or inherit the characteristic "stochastic system behaviour". The hybrids 598 to 600 lack it in the
    # ontology, but both of their parts have it.
    SolverClass.STOCHASTIC: """
        3 15 17 21 22 27 28 29 38 39 40 45 46 48 51 56 57 58 74 75 76 81 82 84 95 231 241 263 274 278 286 287 316 319
        323 324 329 330 331 333 335 336 350 351 362 450 468 524 561 562 563 564 566 573 575 581 582 586 598 599 600 606
        610 611 613 618 619 621 697
    """,
    # These are the ODE solvers of the "explicit method type", the Adams methods, and the families from which a tool may
    # pick an explicit member. The ontology leaves the type of 379 and 537 open, but they are explicit.
    SolverClass.NON_STIFF: """
        30 32 64 86 87 261 276 279 280 281 289 290 301 302 303 305 321 364 367 377 379 380 381 382 434 435 436 537 607
        609 672
    """,
    # These are all other ODE and DAE solvers. LSODE (71) is explicit only in the form of its equations.
    SolverClass.STIFF: """
        19 20 31 33 71 88 89 90 91 93 94 232 233 234 283 288 296 297 299 304 318 355 356 378 383 384 432 433 496 535 536
        544 560 587 612 668 694 699
    """,
    # These are the general steady state method and those that find a root.
    SolverClass.ROOT_FINDER: "282 407 408 409 410 411 412 413 568 569 630 631 632",
}
_CLASS_BY_TERM = {int(term): solver_class for solver_class, terms in _MEMBERS.items() for term in terms.split()}


def term_number(text: str) -> int | None:
    """Return the number of a term, which may have a colon or an underscore, or end a URI. Other text gives None."""
    term = _TERM.fullmatch(text.strip())
    return int(term[1]) if term else None


def solver_class(text: str) -> SolverClass | None:
    """Return the class of the algorithm that a term names, or None if it is unknown or solves no kinetic model."""
    number = term_number(text)
    return None if number is None else _CLASS_BY_TERM.get(number)
