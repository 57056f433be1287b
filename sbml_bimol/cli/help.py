"""The panels of `--help`. The options that most users need come first, and the others follow by topic."""

from typing import Any

from typer.core import TyperCommand

# These options of each command make up its first panel, in this order.
_COMMON = {
    "inspect": ["--elementary"],
    "convert": ["--output", "--elementary", "--for", "--tolerance", "--t-end", "--report", "--strict"],
    "validate": ["--t-end", "--stationary", "--tolerance", "--html", "--strict", "--elementary", "--for", "--output"],
    "simulate": ["--output", "--t-end", "--runs", "--seed", "--plot"],
    "sweep": ["--epsilon", "--t-end", "--stationary", "--elementary", "--for", "--plot"],
    "export": ["--output", "--basis"],
    "batch": ["--output", "--validate", "--elementary", "--for", "--tolerance", "--t-end", "--strict"],
    "suite": ["--junit", "--markdown", "--html"],
}

# Any other option stands in the panel that lists it here.
TOPICS = {
    "Reports": ["--html", "--plot", "--marginals", "--json", "--junit", "--markdown", "--report"],
    "Accuracy and cost of the conversion": ["--epsilon", "--levels", "--range", "--max-rate", "--minimize"],
    "What is converted": ["--include", "--exclude", "--entry"],
    "Simulating and comparing": [
        *("--stationary", "--species", "--joint", "--cross-check", "--method", "--budget", "--points", "--runs"),
        *("--seed", "--confidence", "--fast-species", "--literal"),
    ],
    "Numbers of molecules": ["--molecules", "--volume", "--diffusion"],
    "Form of the new steps": [
        *("--propensity", "--split-reversible", "--first-order-start", "--chain-dimers", "--freeze"),
        *("--products", "--split", "--scaling", "--s", "--beta"),
    ],
    "Running": ["--jobs", "--scheduler", "--timeout", "--memory", "--verbose"],
}


class CommandWithPanels(TyperCommand):
    """A command whose options are sorted into the panels above."""

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        unsorted = {parameter.opts[0]: parameter for parameter in self.params if parameter.opts[0].startswith("-")}
        self.params = [parameter for parameter in self.params if parameter.opts[0] not in unsorted]
        # Typer shows the panel without a title first, and then the others in the order of their options.
        for title, flags in [(None, _COMMON[name]), *TOPICS.items()]:
            for flag in flags:
                if flag in unsorted:
                    option: Any = unsorted.pop(flag)
                    option.rich_help_panel = title
                    self.params.append(option)
        self.params += unsorted.values()
