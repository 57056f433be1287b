"""The tokens of a conversion are written here as species, and their moves as reactions.

A *move* is one reaction of a token. Its rate has placeholders for *speeds*, which are first-order rate constants, and
for *scales*, which are the reference amounts by which its partners' amounts are divided.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sbml_bimol.network.expression import Expr, Number, Symbol, replace_symbols, times
from sbml_bimol.network.model import Counts
from sbml_bimol.network.units import combine
from sbml_bimol.reduce.tokens.plan import Tokens
from sbml_bimol.reduce.tokens.routes import Move, Route
from sbml_bimol.sbml.write.coefficients import CoefficientWriter
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX
from sbml_bimol.sbml.write.steps import StepDefinition, StepWriter

# The ids of each route's token species, in the route's order. A route without tokens is left out.
TokenIds = Mapping[Route, Sequence[str]]


def add_token_species(steps: StepWriter, tokens: Tokens) -> TokenIds:
    """Add a species for each token of each route, and return their ids."""
    token_ids: dict[Route, list[str]] = {}
    # The tokens of a reaction share their parameters, so all must take their units from the same species.
    template_by_reaction: dict[str, str] = {}
    for route in tokens.routes:
        for number, holds in enumerate(route.tokens, start=1):
            token_id = steps.add_species(
                f"{route.start.stem}_T{number}",
                description=f"token holding {steps.describe_molecules(holds)}" if holds else "token",
                role="token",
                like=template_by_reaction.setdefault(route.start.reaction, route.term.species[0]),
                holds=holds,
            )
            token_ids.setdefault(route, []).append(token_id)
    return token_ids


class TokenWriter:
    """Adds the moves of tokens, and the parameters for the speeds and scales in their rates.

    Attributes:
        routes: The routes that have tokens, by the label of their start.
    """

    def __init__(self, steps: StepWriter, coefficients: CoefficientWriter, tokens: Tokens, token_ids: TokenIds) -> None:
        self._steps = steps
        self._editor = steps.editor
        self._laws = steps.laws
        self._coefficients = coefficients
        self._tokens = tokens
        self._token_ids = token_ids
        self._parameter_by_placeholder: dict[str, Symbol] = {}
        self._shared_coefficients: dict[tuple[Expr, str | None, Expr], Expr] = {}
        self.routes = {route.start.label: route for route in token_ids}

    def first_token(self, route: Route) -> str:
        """Return the id of the token that a route's start makes."""
        return self._token_ids[route][0]

    def add_moves(self, route: Route, last_element: Any, last_modifiers: Sequence[str]) -> None:
        """Write each move of a route as a reaction.

        The move that makes the products is written into `last_element`, and lists the `last_modifiers`.
        """
        stem_counts: Counter[str] = Counter()
        for move in route.moves:
            if move.role == "last":
                self._write_move(last_element, route.start.stem, route, move, last_modifiers)
                continue
            token_id = self._token_ids[route][move.source]
            stem = f"{move.role}_{token_id.removeprefix(NEW_ID_PREFIX)}"
            if move.role == "draw":  # A token can have several draws, so they are numbered.
                stem_counts[stem] += 1
                stem = f"{stem}_{stem_counts[stem]}"
            element = self._steps.add_empty_reaction(stem, label=stem.replace("_", " "))
            self._write_move(element, stem, route, move, modifiers=())

    def _write_move(self, element: Any, stem: str, route: Route, move: Move, modifiers: Sequence[str]) -> None:
        """Write a move into a reaction element. If it needs a new coefficient, that is named after the `stem`."""
        token_ids = self._token_ids[route]
        reactants = {token_ids[move.source]: 1}
        if move.partner:
            reactants[move.partner] = 1
        products = dict(move.gives) if move.target is None else {token_ids[move.target]: 1, **move.gives}
        volume = self._laws.step_volume([*reactants, *products, *modifiers])
        step = StepDefinition(
            role=move.role,
            channels=[replace(route.start, coefficient=move.rate)],
            reactants=reactants,
            products=products,
            coefficient=self._move_coefficient(stem, route, move, reactants, volume),
            volume=volume,
            modifiers=modifiers,
        )
        self._steps.fill(element, step)

    def _move_coefficient(self, stem: str, route: Route, move: Move, reactants: Counts, volume: Expr) -> Expr:
        """Return the coefficient of a move. Moves with the same rate, partner and volume share one."""
        key = (move.rate, move.partner, volume)
        if key not in self._shared_coefficients:
            token_id = self._token_ids[route][move.source]
            rate_per_token = self._resolve_placeholders(move.rate, route, token_id)
            coefficient = times(rate_per_token, self._laws.amount_per_value(token_id))
            channel = replace(route.start, reactants=reactants, coefficient=coefficient, fixed={})
            self._shared_coefficients[key] = self._coefficients.add_for_channel(stem, channel, reactants, volume)
        return self._shared_coefficients[key]

    def _resolve_placeholders(self, rate: Expr, route: Route, token_id: str) -> Expr:
        """Return the rate of a token's move with a parameter or a number for each speed and scale in it.

        A number is used where freezing leaves no formula that would read the parameter. That holds for every speed,
        and for the scales if all constants in the term's denominators can be frozen.
        """
        coefficients = self._coefficients
        freeze_scales = coefficients.freeze and all(map(coefficients.can_freeze, route.term.denominator_coefficients))

        def resolve(symbol: Symbol) -> Expr:
            if symbol.id in self._tokens.scales:
                if freeze_scales:
                    return Number(self._tokens.scales[symbol.id].value)
                return self._scale_parameter(symbol.id)
            if symbol.id in self._tokens.speeds:
                if coefficients.freeze:
                    return Number(self._tokens.speeds[symbol.id].rate.at(coefficients.epsilon_value))
                return self._speed_parameter(symbol.id, token_id)
            return symbol

        return replace_symbols(rate, resolve)

    def _scale_parameter(self, placeholder: str) -> Symbol:
        """Return the parameter for a scale, adding it on first use."""
        if placeholder not in self._parameter_by_placeholder:
            scale = self._tokens.scales[placeholder]
            self._parameter_by_placeholder[placeholder] = self._editor.add_parameter(
                self._editor.reserve_id(scale.stem),
                role="scale",
                value=scale.value,
                unit=self._editor.unit_of(Symbol(scale.species)),
            )
        return self._parameter_by_placeholder[placeholder]

    def _speed_parameter(self, placeholder: str, token_id: str) -> Symbol:
        """Return the parameter for a speed, adding it on first use. Its unit is a rate per amount of the token."""
        if placeholder not in self._parameter_by_placeholder:
            speed = self._tokens.speeds[placeholder]
            unit = combine((self._editor.network.rate_unit, 1), (self._laws.species[token_id].unit, -1))
            parameter = self._coefficients.add_power_of_epsilon(speed.stem, speed.rate, unit)
            self._parameter_by_placeholder[placeholder] = parameter
        return self._parameter_by_placeholder[placeholder]
