"""The options of a conversion."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from sbml_bimol.compare.result import DEFAULT_TOLERANCE, ValidateOptions
from sbml_bimol.errors import InputError, id_list, require_choice, require_positive
from sbml_bimol.reduce.plan import Chain


@dataclass(frozen=True, kw_only=True)
class ConvertOptions:
    """Each is a keyword of `convert`. docs/python.md describes them."""

    epsilon: float | None = None
    tolerance: float | None = None
    max_rate: float | None = None
    t_end: float | None = None
    stationary: bool = False
    scaling: str = "auto"
    products: str = "auto"
    propensity: str = "keep"
    minimize: str = "stiffness"
    include: Collection[str] | None = None
    exclude: Collection[str] = ()
    freeze: bool = False
    first_order_start: bool = False
    chain_dimers: bool = False
    split_reversible: bool = False
    split: float = 1.0
    s: float | None = None
    beta: float | None = None
    chains: Mapping[str, Chain] = field(default_factory=dict)
    # For the search that `tolerance` starts.
    method: str = "auto"
    budget: float = 60.0
    seed: int | None = None
    molecules: float | None = None
    volume: float | None = None

    def __post_init__(self) -> None:
        require_choice("scaling", self.scaling, ("auto", "paper"))
        require_choice("products", self.products, ("auto", "original", "recycle"))
        require_choice("propensity", self.propensity, ("keep", "power", "falling"))
        require_choice("minimize", self.minimize, ("stiffness", "species"))
        require_positive(epsilon=self.epsilon, tolerance=self.tolerance, max_rate=self.max_rate, t_end=self.t_end)
        require_positive(split=self.split, budget=self.budget, molecules=self.molecules, volume=self.volume)
        for name in ("include", "exclude"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, id_list(getattr(self, name)))
        needs_paper = self.s is not None or self.beta is not None or any(c.kappa for c in self.chains.values())
        fewest = self.minimize == "species"
        for conflict, message in (
            (self.epsilon and self.tolerance, "give epsilon or tolerance, not both: a tolerance chooses epsilon"),
            (self.t_end and self.stationary, "give t-end or stationary, not both"),
            (self.s is not None and self.beta is not None, "give s or beta, not both: they set the same exponent"),
            (needs_paper and self.scaling != "paper", "s, beta and kappa belong to the scaling 'paper'"),
            (fewest and self.scaling == "paper", "the paper's scaling is for chains, not for minimize 'species'"),
            (
                fewest and (self.first_order_start or self.chain_dimers),
                "minimize 'species' repeats reactants, which a first-order start is there to avoid",
            ),
        ):
            if conflict:
                raise InputError(message)

    def settings(self, **overrides: Any) -> ValidateOptions:
        """How a conversion with these options is judged. The seed is fixed, so that the result repeats."""
        names = ("t_end", "stationary", "method", "budget", "molecules", "volume")
        shared = {name: getattr(self, name) for name in names}
        return ValidateOptions(
            **{**shared, "tolerance": self.tolerance or DEFAULT_TOLERANCE, "seed": self.seed or 0, **overrides}
        )

    @property
    def starts_first_order(self) -> bool:
        return self.first_order_start or self.chain_dimers
