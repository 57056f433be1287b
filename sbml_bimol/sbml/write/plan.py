"""`write_plan` writes a plan into a copy of a model, by calling the other writers of this package in turn."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import ONE, symbols
from sbml_bimol.network.model import Counts, Network
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.reduce.chains.plan import Plan, Structure
from sbml_bimol.reduce.tokens.plan import Tokens
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.write.chains import ChainWriter, ComplexIds, add_complex_species
from sbml_bimol.sbml.write.coefficients import CoefficientWriter
from sbml_bimol.sbml.write.editor import Editor
from sbml_bimol.sbml.write.laws import LawWriter
from sbml_bimol.sbml.write.powers import guard_notes, guard_powers
from sbml_bimol.sbml.write.reactions import ReactionRewriter
from sbml_bimol.sbml.write.references import SpeciesReferences
from sbml_bimol.sbml.write.steps import Step, StepWriter
from sbml_bimol.sbml.write.tokens import TokenIds, TokenWriter, add_token_species
from sbml_bimol.sbml.write.total_amounts import TotalAmountRewriter
from sbml_bimol.wording import format_list


@dataclass(frozen=True)
class WriteRequest:
    """Says which reactions are to change, and in what style the result is written.

    Attributes:
        rewritten: The channels of each reaction that is replaced by new steps.
        respelled: The channels of each reaction that only gets its law in another spelling.
        falling: Whether repeated reactants are spelled X*(X-1). With None, each new step follows its origin.
        freeze: Whether coefficients are written as plain numbers.
        ranges: The stated ranges, which go into the annotations.
        live_ids: The ids that will be changed in the result, and so must not be frozen.
        observed_ids: The ids that something outside the model reads.
        with_volumes: Whether new laws name a compartment of size 1 even if no replaced law does. COPASI sees mass
            action only if they do.
        fixed_as_molecules: Whether a repeated fixed reactant becomes F*(F-1) once it is no longer listed.
        tokens: The routes of tokens. Their starts are among the `rewritten` channels.
    """

    rewritten: Sequence[Sequence[Channel]]
    respelled: Sequence[Sequence[Channel]]
    falling: bool | None
    freeze: bool = False
    ranges: Sequence[StatedRange] = ()
    live_ids: Collection[str] = ()
    observed_ids: Collection[str] = ()
    with_volumes: bool = False
    fixed_as_molecules: bool = False
    tokens: Tokens = field(default_factory=Tokens)


@dataclass(frozen=True)
class WrittenModel:
    """The text of a converted model, with a record of what was added to it.

    Attributes:
        sbml: The text of the new model.
        complexes: The molecules that each complex holds, by its id.
        tokens: The molecules that each token holds, by its id. Sensing complexes count as tokens that hold none.
        steps: The reactions that were written.
        epsilon_id: The id of ε, or None if the coefficients are frozen or no species was added.
        promoted: The global id of each local parameter that was moved to the model, by its local id ("R.k").
        rate_ids: For each observed reaction that was replaced, the id of a parameter that follows its original law.
        diagnostics: The notes and warnings that writing gave rise to.
    """

    sbml: str
    complexes: dict[str, Counts]
    tokens: dict[str, Counts]
    steps: list[Step]
    epsilon_id: str | None
    promoted: dict[str, str]
    rate_ids: dict[str, str]
    diagnostics: list[Diagnostic]


def write_plan(model: Model, plan: Plan, request: WriteRequest) -> WrittenModel:
    """Return a copy of a model with the chains of the plan, and with the tokens and spellings of the request."""
    return _PlanWriter(model, plan, request).write()


class _Holdings(NamedTuple):
    """The molecules in each new species, by its id. The fields are those of `WrittenModel`."""

    complexes: dict[str, Counts]
    tokens: dict[str, Counts]


class _PlanWriter:
    """Writes one plan. New elements stand in the file in the order in which it adds them."""

    def __init__(self, model: Model, plan: Plan, request: WriteRequest) -> None:
        """Copy the model, and add the new species and the coefficients of binding, on which all steps depend."""
        self._request = request
        self._editor = Editor(model)
        self._laws = LawWriter(self._editor, kept_volumes=_kept_volumes(model.network, request))
        self._references = SpeciesReferences(self._editor)
        self._steps = StepWriter(self._editor, self._laws, self._references, falling=request.falling)

        complex_ids = add_complex_species(self._steps, plan.structure)
        token_ids = add_token_species(self._steps, request.tokens)
        self._holdings = _holdings(plan.structure, complex_ids, token_ids)
        self._totals = TotalAmountRewriter(
            self._editor,
            self._laws,
            holdings=self._holdings.complexes | self._holdings.tokens,
            replaced_reactions=_reactions_with_other_rates(request, plan.structure, token_ids),
        )
        self._coefficients = CoefficientWriter(
            self._editor,
            self._laws,
            self._totals,
            epsilon=plan.epsilon,
            freeze=request.freeze,
            live_ids=request.live_ids,
        )
        self._chains = ChainWriter(self._steps, self._coefficients, plan, complex_ids)
        self._tokens = TokenWriter(self._steps, self._coefficients, request.tokens, token_ids)

    def write(self) -> WrittenModel:
        """Write the reactions, adapt the rest of the model to them, and return the result."""
        self._write_reactions()
        diagnostics = self._coefficients.diagnostics + self._totals.adapt_events()
        self._totals.adapt_constraints()
        self._totals.redirect_rates()
        rate_ids = self._totals.add_rate_parameters(self._request.observed_ids)
        diagnostics += self._guard_powers_and_drop_stale_annotations()
        self._references.repair_links()
        has_new_species = bool(self._holdings.complexes or self._holdings.tokens)
        epsilon_id = self._coefficients.epsilon.id if has_new_species and not self._request.freeze else None
        self._editor.unset_wrong_units()
        return WrittenModel(
            sbml=to_text(self._editor.document),
            complexes=self._holdings.complexes,
            tokens=self._holdings.tokens,
            steps=self._steps.written,
            epsilon_id=epsilon_id,
            promoted=self._editor.promoted,
            rate_ids=rate_ids,
            diagnostics=diagnostics,
        )

    def _write_reactions(self) -> None:
        """Respell and rewrite the original's reactions, and then add the other steps of the chains."""
        request = self._request
        for channels in request.respelled:
            self._laws.respell(channels, falling=bool(request.falling))
        rewriter = ReactionRewriter(
            self._steps,
            self._coefficients,
            self._chains,
            self._tokens,
            ranges=request.ranges,
            fixed_as_molecules=request.fixed_as_molecules,
        )
        for channels in request.rewritten:
            rewriter.rewrite(channels)
        self._chains.add_binding_steps()
        rewriter.add_lifts()

    def _guard_powers_and_drop_stale_annotations(self) -> list[Diagnostic]:
        """Make fractional powers read negative amounts as zero, and drop the annotations that changed laws outdate.

        Return notes on both.
        """
        changed = [channels[0].reaction for channels in (*self._request.rewritten, *self._request.respelled)]
        guarded = guard_powers(self._editor, self._species_that_can_go_negative(), skipped_reactions=set(changed))
        changed += [name for name in guarded if name in self._editor.reactions]
        stale = []
        for reaction_id in changed:
            if annotation.drop_restated_law(self._editor.reactions[reaction_id]):
                stale.append(reaction_id)
        message = f"The annotation PropensityType of {format_list(stale)} restated the old law, and was dropped."
        return guard_notes(guarded) + diagnose_each(Code.ANNOTATION_DROPPED, message, stale)

    def _species_that_can_go_negative(self) -> set[str]:
        """Return the species that a chain binds or makes, or that tokens make, and so inherit their rounding errors."""
        species: set[str] = set()
        for last_step in self._chains.last_steps.values():
            species.update(last_step.channel.reactants, last_step.channel.products)
        for route in self._tokens.routes.values():
            species.update(route.term.gives)
        return species


def _kept_volumes(network: Network, request: WriteRequest) -> Collection[str]:
    """Return the compartments that new laws name even at a size of 1: all, or those that a replaced law names."""
    if request.with_volumes:
        return network.compartments
    replaced_laws = (network.reactions[channels[0].reaction].law or ONE for channels in request.rewritten)
    return {name for law in replaced_laws for name in symbols(law) if name in network.compartments}


def _holdings(structure: Structure, complex_ids: ComplexIds, token_ids: TokenIds) -> _Holdings:
    """Return the molecules that each complex and each token holds."""
    holdings = _Holdings(complexes={}, tokens={})
    for complex_, ids_by_level in zip(structure.complexes, complex_ids, strict=True):
        for complex_id in ids_by_level:
            if complex_.sensing:
                holdings.tokens[complex_id] = {}
            else:
                holdings.complexes[complex_id] = complex_.holds
    for route, ids in token_ids.items():
        holdings.tokens.update(zip(ids, route.tokens, strict=True))
    return holdings


def _reactions_with_other_rates(request: WriteRequest, structure: Structure, token_ids: TokenIds) -> set[str]:
    """Return the reactions whose ids will no longer give their original rates in formulas.

    These are all that are rewritten, except those that stay one forward step without a chain or tokens.
    """
    chained = {step.channel.label for step in structure.last_steps}
    routed = {route.start.label for route in token_ids}
    return {
        channel.reaction
        for channels in request.rewritten
        for channel in channels
        if channel.backward or channel.term or channel.label in chained or channel.label in routed
    }
