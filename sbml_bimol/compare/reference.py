"""The original model and the question asked about it. Work on it is kept, as a search compares it many times."""

import secrets
from functools import cached_property

from sbml_bimol.compare.result import DEFAULT_POINTS
from sbml_bimol.engines.ode.pilot import DEFAULT_HORIZON
from sbml_bimol.engines.size import system_size
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.progress import Progress
from sbml_bimol.sbml.document import Model


def chosen_species(model: Model, wanted: list[str]) -> list[str]:
    if unknown := [name for name in wanted if name not in model.network.species]:
        raise InputError(f"the model has no species with the id {unknown[0]!r}")
    return list(dict.fromkeys(wanted))


def fresh_seed(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else seed


class Reference:
    def __init__(self, model: Model, options: ValidateOptions, progress: Progress) -> None:
        self.model, self.options, self.progress = model, options, progress
        for tool in options["cross_check"]:
            require_tool(tool)
        self.t_end = None if options["stationary"] else options["t_end"] or model.source.horizon or DEFAULT_HORIZON
        self.points = options["points"] or DEFAULT_POINTS
        self.looks_early = options["points"] is None and self.t_end is not None
        self.seed = fresh_seed(options["seed"])
        singles = chosen_species(model, list(options["species"] or model.network.species))
        joints = [tuple(chosen_species(model, list(names))) for names in options["joint"]]
        self.marginals: list[tuple[str, ...]] = list(dict.fromkeys([(name,) for name in singles] + joints))
        self.species = list(dict.fromkeys(name for names in self.marginals for name in names))

    @cached_property
    def higher_order(self) -> set[str]:
        return {finding.id for finding in Survey(self.model.values).findings(include=())}

    @cached_property
    def size(self) -> tuple[float, str]:
        return system_size(self.model, self.options["molecules"], self.options["volume"], self.t_end)

    def system_of(self, model: Model) -> System:
        return build_system(model, self.size[0], self.options["literal"])

    @cached_property
    def system(self) -> System:
        return self.system_of(self.model)
