"""The checks of whether the options of a conversion apply to its model. An option that does not is reported."""

from collections.abc import Sequence

from sbml_bimol.errors import UnsupportedError, warn_unapplied
from sbml_bimol.explore.molecules import Size, required_size
from sbml_bimol.explore.particle_box import particle_size
from sbml_bimol.kinetics.survey import Finding
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.options.declare import non_default_names
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.reduce.chains.plan import Structure
from sbml_bimol.sbml.read.document import Model

# An ε counts as coarse if its power of the number of levels is above this. A chain's error is about the square root of
# that power, and so 10% here. It is a rule of thumb for an error that a user should hear of.
_COARSE_EPSILON = 0.01
# These options say how chains are made, and so do nothing in a conversion without chains.
_CHAIN_OPTIONS = (
    "levels",
    "scaling",
    "products",
    "minimize",
    "first_order_start",
    "chain_dimers",
    "split",
    "s",
    "beta",
)


class OptionChecker:
    """Checks options against one model, and appends the warnings that belong in the result to a list."""

    def __init__(self, model: Model, options: ConvertOptions, diagnostics: list[Diagnostic]) -> None:
        self._model = model
        self._options = options
        self._diagnostics = diagnostics

    def given_size(self, t_end: float | None) -> Size | None:
        """Return the size that `--molecules` or `--volume` gives the model, or None if neither applies.

        A size that cannot be applied is an error in a search, and otherwise only a warning. Smoldyn always needs one.
        """
        molecules = self._options["molecules"]
        volume = self._options["volume"]
        if is_for_particles(self._options):
            return particle_size(self._model, molecules, volume, t_end)
        if not (molecules or volume):
            return None
        try:
            return required_size(self._model, molecules, volume, t_end)
        except UnsupportedError as error:
            if self._options["tolerance"]:
                raise
            option = "--molecules" if molecules else "--volume"
            self._report_unapplied(f"The conversion was made without a size, as {error.cause}.", option)
            return None

    def falling_spelling(self) -> bool | None:
        """Return whether repeats are to be spelled X*(X-1) and not X*X, or None if each law keeps its spelling."""
        propensity = self._options["propensity"]
        if propensity == "keep":
            return None
        if propensity == "falling" and not self._model.values.molecules.are_possible:
            self._report_unapplied(
                "The amounts are not whole numbers of molecules, so X*(X-1) would be wrong; laws are written as X*X.",
                "--propensity",
            )
            return False
        return propensity == "falling"

    def report_unused_range(self) -> None:
        """Warn that `--range` was given for a conversion that has nothing to fit to it."""
        warn_unapplied(f"{self._model.name}: no reaction needs a chain, so range was not applied.", "--range")

    def report_unused_chain_options(self, *, has_epsilon: bool) -> None:
        """Warn of each option for chains that was given for a conversion without any. Tokens have an ε, and rates."""
        unused = _CHAIN_OPTIONS if has_epsilon else (*_CHAIN_OPTIONS, "max_rate")
        for name in non_default_names(self._options, ConvertOptions):
            if name in unused:
                flag = name.replace("_", "-")
                warn_unapplied(
                    f"{self._model.name}: no reaction needs a chain, so {flag} was not applied.", f"--{flag}"
                )

    def check_epsilon(self, *, has_epsilon: bool, levels: int) -> None:
        """Warn if `--epsilon` is given for a conversion that has no ε, or if it is coarse at this number of levels."""
        epsilon = self._options["epsilon"]
        if not epsilon:
            return
        earlier_id = self._model.network.marks.epsilon
        if has_epsilon:
            if epsilon**levels > _COARSE_EPSILON:
                message = f"An epsilon of {epsilon:g} is coarse. Validate the result."
                self._diagnostics.append(diagnose(Code.COARSE_EPSILON, message, "--epsilon"))
        elif earlier_id:
            message = f"The model is converted already, so epsilon was not applied. Set {earlier_id} in it."
            self._report_unapplied(message, "--epsilon")
        else:
            warn_unapplied(f"{self._model.name}: no reaction needs a chain, so epsilon was not applied.", "--epsilon")

    def check_levels(self, structure: Structure) -> None:
        """Warn if several levels leave the error of this structure falling no faster than one level would."""
        if structure.error_power == 1:
            message = "More levels do nothing for a last step that leaves its complex intact, as some here do."
            self._report_unapplied(message, "--levels")

    def check_include(self, findings: Sequence[Finding]) -> None:
        """Warn of the first reaction in `--include` that has no finding, and so needs no converting."""
        with_finding = {finding.id for finding in findings}
        needless = [name for name in self._options["include"] or () if name not in with_finding]
        if needless:
            message = f"include names {needless[0]}, which needs no converting, and so stays as it is."
            self._report_unapplied(message, "--include")

    def _report_unapplied(self, message: str, option: str) -> None:
        """Say that the option with this flag was not applied, both in the result and with an `OptionWarning`."""
        self._diagnostics.append(diagnose(Code.OPTION_NOT_APPLIED, message, option))
        warn_unapplied(message, option)
