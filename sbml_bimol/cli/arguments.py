"""The options that several commands share. Each group is declared once and added to a command by `taking`."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sbml_bimol.compare.result import DEFAULT_BUDGET

Model = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="SBML, Antimony or a COMBINE archive, gzipped or not; - is standard input."),
]
Entry = Annotated[str | None, typer.Option(metavar="PATH", help="The model to use, in an archive of several.")]
Json = Annotated[str | None, typer.Option("--json", metavar="FILE", help="Write the result as JSON.")]
Html = Annotated[str | None, typer.Option(metavar="FILE", help="Write a self-contained page.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Write the plot, as .png or .svg.")]
Junit = Annotated[str | None, typer.Option(metavar="FILE", help="Write JUnit XML.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 if a reaction of higher order remains.")]

Group = dict[str, tuple[Any, Any]]


def _group(panel: str, **options: tuple[Any, str, str]) -> Group:
    """Each option is (type, metavar, help). One that is not given is left out, so the API's default holds."""
    return {
        name: (
            bool if kind is bool else kind | None,
            typer.Option(f"--{name.replace('_', '-')}", metavar=metavar or " ", help=text, rich_help_panel=panel),
        )
        for name, (kind, metavar, text) in options.items()
    }


EPSILON = _group("Conversion", epsilon=(float, "E", "Smaller is more accurate, and stiffer. Default 1e-6."))
SHAPE = _group(
    "Conversion",
    scaling=(str, "auto|paper", "Fit the coefficients to the model (default), or use the paper's equal ones."),
    products=(str, "auto|original|recycle", "Whether a last step leaves its complex intact. auto does where it can."),
    propensity=(str, "keep|power|falling", "Spell repeats as in the source, X*X (COPASI) or X*(X-1) (Tellurium)."),
    minimize=(str, "stiffness|species", "species lets complexes bind each other, for the fewest of them."),
    freeze=(bool, "", "Write plain numbers in place of rules that follow epsilon."),
    first_order_start=(bool, "", "Start chains with X <-> Y, so that no step of a chain repeats a reactant."),
    chain_dimers=(bool, "", "The same, and also for 2 X -> ..., so that no mass-action law repeats one."),
    split_reversible=(bool, "", "Split every reversible mass-action reaction, for COPASI's stochastic methods."),
)
SELECTION = _group(
    "Conversion",
    include=(list[str], "ID", "Convert only these reactions. Repeat it, or use commas."),
    exclude=(list[str], "ID", "Leave these reactions alone."),
)
SEARCH = _group(
    "Accuracy",
    tolerance=(float, "X", "Search for the cheapest conversion whose error is within X."),
    max_rate=(float, "RATE", "Keep every new step at or below this rate, per time unit."),
)
HORIZON = _group("Simulation", t_end=(float, "T", "The time span that matters. Default: the SED-ML's, else 100."))
SIZE = _group(
    "Simulation",
    seed=(int, "S", "Seed of the random numbers."),
    molecules=(float, "N", "For a model in moles: the largest initial amount is N molecules."),
    volume=(float, "LITRES", "For a model in moles: its compartments together have this volume."),
)
ENGINE = _group(
    "Simulation",
    stationary=(bool, "", "Compare stationary distributions."),
    method=(str, "auto|cme|ssa|ode", "Master equation, exact simulation or ODEs. auto takes the strongest that fits."),
    budget=(float, "SECONDS", f"Time to spend on a model. Default {DEFAULT_BUDGET:g}."),
)
SAMPLING = _group(
    "Simulation",
    runs=(int, "R", "simulate: the number of runs (default 1000). Otherwise the most to use."),
    points=(int, "N", "simulate: the number of rows (default 101). Otherwise the times compared (default 10)."),
    jobs=(int, "J", "Threads. Default: all cores."),
    species=(list[str], "ID", "Only these species. Repeat it, or use commas."),
    literal=(bool, "", "Read X*X as written, as Tellurium does, not as X*(X-1)."),
)
VERDICT = _group(
    "Verdict",
    tolerance=(float, "X", "The largest l1 distance (0 to 2), or ODE gap as a share of the peak. Default 0.05."),
    confidence=(float, "P", "How sure a sampled verdict must be. Default 0.99."),
    joint=(list[str], "A,B", "Also compare the joint marginal of these species."),
    cross_check=(list[str], "tellurium|copasi", "Repeat the comparison in that tool."),
)


def taking(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the groups' options in the place of a command's `**options`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for name, (kind, option) in (item for group in groups for item in group.items()):
            default, annotation = False if kind is bool else None, Annotated[kind, option]
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            )
            command.__annotations__[name] = annotation
        vars(command)["__signature__"] = signature.replace(parameters=parameters)
        return command

    return decorate


def given(options: dict[str, Any], *groups: Group) -> dict[str, Any]:
    """The options of those groups that the user set."""
    names = [name for group in groups for name in group] or list(options)
    return {name: value for name in names if (value := options[name]) is not None and value is not False}
