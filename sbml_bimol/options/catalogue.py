"""Declares all the options, and the conflicts between them.

A function takes one of the large sets of options, which combine the small ones.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Literal, TypedDict

from sbml_bimol.options import checks
from sbml_bimol.options.chain import Chain
from sbml_bimol.options.checks import id_groups, id_list, positive, where
from sbml_bimol.options.declare import Conflict, Option, Rules
from sbml_bimol.options.particles import DEFAULT_DIFFUSION, DEFAULT_LITRES, DEFAULT_TOLERANCE, implied_by_smoldyn

Method = Literal["auto", "cme", "ssa", "lna", "ode", "moments"]
FastSpecies = Literal["auto", "keep", "eliminate"]
Target = Literal["copasi", "tellurium", "gillespy2", "bioscrape", "nuskell", "smoldyn"]
Tool = Literal["tellurium", "copasi", "smoldyn"]

# The option `levels` allows at most this many copies of each complex. It is a rule of thumb: each level adds species
# and reactions, and gains less than the one before.
MAX_LEVELS = 12

_FAST_SPECIES_HELP = "Simulate the complexes, or skip their futile binding. auto skips it where that hardly matters."


class Accuracy(TypedDict, total=False):
    """The options that trade the accuracy of a conversion against its stiffness."""

    epsilon: Annotated[
        float | None,
        Option(
            None,
            "Smaller is more accurate, and stiffer. Default: 1e-6; with M levels the M-th root of 1e-8; for tokens "
            "alone 1e-3. A trial run may change the default.",
            "E",
            positive,
        ),
    ]
    tolerance: Annotated[
        float | None,
        Option(
            None,
            "A target: search for the cheapest conversion whose error is within this. For Smoldyn it bounds the errors "
            f"of means and deviations, and the default is {DEFAULT_TOLERANCE:g}.",
            "X",
            positive,
        ),
    ]
    max_rate: Annotated[
        float | None, Option(None, "Keep every new step at or below this rate, per time unit.", "RATE", positive)
    ]


class Reach(TypedDict, total=False):
    """The option that says which kinds of reaction are to be rewritten."""

    elementary: Annotated[
        bool,
        Option(
            False,
            "Make every reaction irreversible mass action of order two at most, also rational laws and rate rules.",
        ),
    ]


class Rewriting(Reach, total=False):
    """The options that shape the new reactions, and say how they are written."""

    for_: Annotated[
        Target | None, Option(None, "Write the model as this tool needs it, or say why it cannot run there.", "TOOL")
    ]
    levels: Annotated[
        int | None,
        Option(
            None,
            "Copies of each complex. More make accuracy far cheaper. Default: 1, unless a tolerance searches it, or "
            "`--for` chooses it for a model of molecules.",
            "M",
            where(lambda value: 1 <= value <= MAX_LEVELS, f"from 1 to {MAX_LEVELS}"),
        ),
    ]
    scaling: Annotated[
        Literal["auto", "paper"], Option("auto", "Fit the coefficients to the model, or use the paper's equal ones.")
    ]
    products: Annotated[
        Literal["auto", "original", "recycle"],
        Option("auto", "Whether a last step leaves its complex intact. auto does where it can, at one level."),
    ]
    propensity: Annotated[
        Literal["keep", "power", "falling"],
        Option("keep", "Spell a repeated reactant as in the source, as X*X (COPASI) or as X*(X-1) (Tellurium)."),
    ]
    minimize: Annotated[
        Literal["stiffness", "species"],
        Option("stiffness", "species lets complexes bind each other, for the fewest of them."),
    ]
    freeze: Annotated[
        bool, Option(False, "Write plain numbers in place of rules. Changing the original k then has no effect.")
    ]
    first_order_start: Annotated[
        bool, Option(False, "Start chains with X <-> Y, so that no step of a chain repeats a reactant.")
    ]
    chain_dimers: Annotated[
        bool,
        Option(False, "Start chains with X <-> Y, and give 2 X -> ... one too, so that no step repeats a reactant."),
    ]
    split_reversible: Annotated[
        bool, Option(False, "Split every reversible mass-action reaction, for COPASI's stochastic methods.")
    ]
    split: Annotated[
        float, Option(1.0, "Multiply the first binding's constant by this, and divide the last step's.", "F", positive)
    ]
    s: Annotated[float | None, Option(None, "With the paper's scaling: the first binding goes as epsilon^-s.", "S")]
    beta: Annotated[
        float | None, Option(None, "With the paper's scaling: the first binding's exponent, by the paper's beta.", "B")
    ]


class Selection(TypedDict, total=False):
    """The options that name elements of one model."""

    range: Annotated[
        Sequence[str] | Mapping[str, float | tuple[float, float]],
        Option(
            (),
            "Also fit the result to this species or parameter going up or down to VALUE, or over LOW..HIGH.",
            "ID=VALUE",
            checks.parse_spans,
        ),
    ]
    include: Annotated[
        Collection[str] | None, Option(None, "Convert only these reactions and rate rules.", "ID", id_list)
    ]
    exclude: Annotated[Collection[str], Option((), "Leave these reactions and rate rules alone.", "ID", id_list)]
    chains: Annotated[
        Mapping[str, Chain],
        Option({}, 'A Chain for a reaction\'s id; "R:reverse" names the reverse direction of R.', "", checks.chains),
    ]


class Horizon(TypedDict, total=False):
    """The option that sets the time up to which a model is run."""

    t_end: Annotated[
        float | None,
        Option(
            None,
            "The time up to which the model is run. Default: that of the SED-ML, or else 100, which validate extends "
            "for a model that has not settled by then.",
            "T",
            positive,
        ),
    ]


class Stationarity(TypedDict, total=False):
    """The option that asks for the stationary state in place of a horizon."""

    stationary: Annotated[bool, Option(False, "Compare stationary distributions, in place of a time span.")]


class Engine(TypedDict, total=False):
    """The options that say by which method two models are compared, and how long the work may take."""

    method: Annotated[
        Method,
        Option(
            "auto",
            "Master equation, exact simulation, Gaussian marginals, ODEs, or the means and deviations of exact runs. "
            "auto takes the strongest that fits, and moments for Smoldyn.",
        ),
    ]
    budget: Annotated[
        float,
        Option(
            60.0,
            "Seconds to convert a model, and again to judge it or each epsilon. Reading and compiling come on top.",
            "SECONDS",
            positive,
        ),
    ]


class Molecules(TypedDict, total=False):
    """The options of stochastic runs: their seed, and how amounts in moles become molecule counts."""

    seed: Annotated[
        int | None,
        Option(None, "Seed of the random numbers. Default: a fresh one; in a search, a batch or a suite, 0.", "S"),
    ]
    molecules: Annotated[
        float | None, Option(None, "For a model in moles: the largest initial amount, in molecules.", "N", positive)
    ]
    volume: Annotated[
        float | None,
        Option(
            None,
            "For a model in moles: the litres of all its compartments. For Smoldyn also those of the box, which are "
            f"otherwise the model's own or {DEFAULT_LITRES:g}.",
            "LITRES",
            positive,
        ),
    ]


class Particles(TypedDict, total=False):
    """The option that only the particle simulator Smoldyn has a use for."""

    diffusion: Annotated[
        float | None,
        Option(
            None,
            f"For Smoldyn: the diffusion coefficient of every species, in um^2/s. Default: {DEFAULT_DIFFUSION:g}.",
            "UM2_PER_S",
            positive,
        ),
    ]


class Observation(TypedDict, total=False):
    """The options that validation and simulation share: threads, the species to observe, and how to read laws."""

    jobs: Annotated[int | None, Option(None, "Threads. Default: all cores.", "J", positive)]
    species: Annotated[Sequence[str] | None, Option(None, "Only these species.", "ID", id_list)]
    literal: Annotated[bool, Option(False, "Read X*X as written, as Tellurium does, not as X*(X-1).")]


class Sampling(TypedDict, total=False):
    """The options that say at which times a validation compares, and how it makes its stochastic runs."""

    points: Annotated[int | None, Option(None, "Compare at this many even times, and no others.", "N", positive)]
    runs: Annotated[
        int | None,
        Option(None, "The most stochastic runs to use; beside a cross-check in Smoldyn, its runs.", "R", positive),
    ]
    fast_species: Annotated[FastSpecies, Option("auto", _FAST_SPECIES_HELP)]


class Criteria(TypedDict, total=False):
    """The options that say what a conversion must meet to pass a validation."""

    tolerance: Annotated[
        float,
        Option(
            0.05,
            "A threshold: the largest l1 distance (0 to 2) that passes, or gap of ODEs or moments as a share.",
            "X",
            where(lambda value: 0 < value < 2, "a positive number below 2, which would pass anything (5% is 0.05)"),
        ),
    ]
    confidence: Annotated[
        float,
        Option(
            0.99,
            "How sure a sampled verdict must be.",
            "P",
            where(lambda value: 0.5 <= value < 1, "at least 0.5 and below 1"),
        ),
    ]
    joint: Annotated[
        Sequence[Sequence[str]], Option((), "Also compare the joint marginal of these species.", "A,B", id_groups)
    ]
    cross_check: Annotated[Sequence[Tool], Option((), "Repeat the comparison in that tool.", "TOOL", id_list)]
    strict: Annotated[bool, Option(False, "Fail if a reaction or a rate rule remains that should have been converted.")]


class Table(TypedDict, total=False):
    """The options that set the times and the runs of a simulation."""

    points: Annotated[
        int, Option(101, "The number of times, from zero on.", "N", where(lambda value: value >= 2, "at least 2"))
    ]
    runs: Annotated[int, Option(1000, "The number of runs.", "R", positive)]
    fast_species: Annotated[FastSpecies, Option("keep", _FAST_SPECIES_HELP)]


class Workers(TypedDict, total=False):
    """The options that say where many models are processed, and within which limits."""

    jobs: Annotated[int | None, Option(None, "Worker processes. Default: all cores.", "J", positive)]
    scheduler: Annotated[str | None, Option(None, "Run on the Dask scheduler at this address.", "ADDRESS")]
    timeout: Annotated[float, Option(600.0, "Time limit for a model, in seconds.", "SECONDS", positive)]
    memory: Annotated[float, Option(4096.0, "Memory limit for a worker, in MiB.", "MIB", positive)]


class ConvertOptions(Accuracy, Rewriting, Selection, Horizon, Stationarity, Engine, Molecules, Particles, total=False):
    """The options of `convert`, as a dictionary. `help(convert)` describes each."""


class ValidateOptions(
    Criteria, Horizon, Stationarity, Engine, Sampling, Observation, Molecules, Particles, total=False
):
    """The options of `validate`, as a dictionary. `help(validate)` describes each."""


class SimulateOptions(Horizon, Table, Observation, Molecules, total=False):
    """The options of `simulate`, as a dictionary."""


class BatchOptions(Workers, ConvertOptions, total=False):
    """The options of `batch`, as a dictionary."""


class ExportOptions(TypedDict, total=False):
    """The options for exporting a model."""

    basis: Annotated[Literal["concentration", "amount"], Option("concentration", "What the numbers are in.")]


_NEEDS_PAPER_SCALING = "s, beta and kappa belong to the scaling 'paper'; give --scaling paper with them"
_REPEATS_REACTANTS = "minimize 'species' repeats reactants, which a first-order start is there to avoid"


def _exponent_without_paper_scaling(exponent: float | None, scaling: str) -> bool:
    """Return whether `s` or `beta` is given with a scaling that has no use for it."""
    return exponent is not None and scaling != "paper"


def _first_order_start_with_fewest_species(first_order_start: bool, minimize: str) -> bool:
    """Return whether chains are to start with X <-> Y, while complexes are also to bind each other.

    It serves `chain_dimers` too, which implies that start.
    """
    return first_order_start and minimize == "species"


_RULES = Rules(
    [
        Conflict(("epsilon", "tolerance"), "give epsilon or tolerance, not both: a tolerance chooses epsilon"),
        Conflict(("t_end", "stationary"), "give t-end or stationary, not both"),
        Conflict(("molecules", "volume"), "give molecules or volume, not both", unless="diffusion"),
        Conflict(
            ("diffusion", "for_"),
            "diffusion is for Smoldyn; give --for smoldyn with it",
            lambda diffusion, tool: diffusion and tool != "smoldyn",
        ),
        Conflict(("stationary", "diffusion"), "Smoldyn makes runs of a set length, so give t-end and not stationary"),
        Conflict(
            ("stationary", "method"),
            "moments are compared over a time span, so give t-end and not stationary",
            lambda stationary, method: stationary and method == "moments",
        ),
        Conflict(("s", "beta"), "give s or beta, not both: they set the same exponent"),
        Conflict(("s", "scaling"), _NEEDS_PAPER_SCALING, _exponent_without_paper_scaling),
        Conflict(("beta", "scaling"), _NEEDS_PAPER_SCALING, _exponent_without_paper_scaling),
        Conflict(
            ("chains", "scaling"),
            _NEEDS_PAPER_SCALING,
            lambda chains, scaling: scaling != "paper" and any(chain.kappa for chain in chains.values()),
        ),
        Conflict(
            ("minimize", "scaling"),
            "the paper's scaling is for chains, not for minimize 'species'",
            lambda minimize, scaling: (minimize, scaling) == ("species", "paper"),
        ),
        Conflict(
            ("levels", "minimize"),
            "levels add species to chains, so they cannot go with minimize 'species'",
            lambda levels, minimize: (levels or 1) > 1 and minimize == "species",
        ),
        Conflict(
            ("levels", "chains"),
            "levels need last steps that use up their complex, so they cannot go with a gamma above 0",
            lambda levels, chains: (levels or 1) > 1 and any(any(chain.gamma or ()) for chain in chains.values()),
        ),
        Conflict(("first_order_start", "minimize"), _REPEATS_REACTANTS, _first_order_start_with_fewest_species),
        Conflict(("chain_dimers", "minimize"), _REPEATS_REACTANTS, _first_order_start_with_fewest_species),
    ],
    implied=implied_by_smoldyn,
)
resolve = _RULES.resolve
override = _RULES.override


def for_validation(options: ConvertOptions, **overrides: object) -> ValidateOptions:
    """Return the options by which a conversion with these options is validated.

    The options that both have are carried over, unless `overrides` replaces them. The seed is 0 if none was given, so
    that the result repeats.
    """
    shared = {name: value for name, value in options.items() if name in ValidateOptions.__annotations__}
    return resolve(ValidateOptions, {**shared, "seed": options["seed"] or 0, **overrides})
