"""Writing tokens and their moves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sbml_bimol.network.expression import Expr, Number, Symbol, replace_symbols, times
from sbml_bimol.network.model import Counts
from sbml_bimol.network.units import combine
from sbml_bimol.reduce.routes import Move, Route
from sbml_bimol.reduce.tokens import Tokens
from sbml_bimol.sbml.write.coefficients import Coefficients
from sbml_bimol.sbml.write.editor import PREFIX
from sbml_bimol.sbml.write.steps import Steps


class TokenWriter:
    """It adds the species at once, and the moves of each route when asked."""

    def __init__(self, steps: Steps, tokens: Tokens) -> None:
        self._steps, self._editor, self._laws, self._tokens = steps, steps.editor, steps.laws, tokens
        self.routes = {route.start.label: route for route in tokens.routes if route.tokens}
        self.holdings: dict[str, Counts] = {}
        self._beside: dict[str, str] = {}  # A reaction's tokens share their parameters, and so their units.
        self._ids = {
            label: [self._add(route, number, holds) for number, holds in enumerate(route.tokens, 1)]
            for label, route in self.routes.items()
        }
        self._parameters: dict[str, Expr] = {}
        self._coefficients: dict[object, Expr] = {}

    def _add(self, route: Route, number: int, holds: Counts) -> str:
        beside = self._beside.setdefault(route.start.reaction, route.term.species[0])
        words = f"token holding {self._steps.readable(holds)}" if holds else "token"
        name = self._steps.species(f"{route.start.stem}_T{number}", words, "token", beside, holds)
        self.holdings[name] = holds
        return name

    def first(self, label: str) -> str:
        return self._ids[label][0]

    def _parameter(self, name: str, token: str, coefficients: Coefficients, plain: bool) -> Expr:
        """For a speed or a scale. Where it is `plain`, no formula is left that would read it."""
        editor, tokens = self._editor, self._tokens
        if plain:
            return Number(
                tokens.scales[name].value if name in tokens.scales else tokens.speeds[name].rate.at(coefficients.value)
            )
        if name not in self._parameters and (scale := tokens.scales.get(name)):
            new_id, unit = editor.new_id(scale.stem), editor.unit_of(Symbol(scale.species))
            self._parameters[name] = editor.parameter(new_id, new_id, "scale", scale.value, unit)
        elif name not in self._parameters:
            speed, unit = (
                tokens.speeds[name],
                combine((editor.network.rate_unit, 1), (self._laws.species[token].unit, -1)),
            )
            self._parameters[name] = coefficients.following_epsilon(speed.stem, speed.rate, unit)
        return self._parameters[name]

    def _coefficient(
        self, route: Route, move: Move, stem: str, left: Counts, volume: Expr, coefficients: Coefficients
    ) -> Expr:
        token = next(iter(left))
        if (key := (move.rate, move.partner, volume)) not in self._coefficients:
            frozen = coefficients.freeze and all(map(coefficients.can_freeze, route.term.coefficients_below))

            def resolved(symbol: Symbol) -> Expr:
                if not symbol.id.startswith("#"):
                    return symbol
                plain = frozen or (coefficients.freeze and symbol.id in self._tokens.speeds)
                return self._parameter(symbol.id, token, coefficients, plain)

            rate = times(replace_symbols(move.rate, resolved), self._laws.amount_per_value(token))
            channel = replace(route.start, reactants=left, coefficient=rate, fixed={})
            self._coefficients[key] = coefficients.last(stem, channel, [], left, volume)
        return self._coefficients[key]

    def add_moves(self, label: str, last: Any, modifiers: Sequence[str], coefficients: Coefficients) -> None:
        """`last` is the element for the move that makes the products."""
        route, ids, numbers = self.routes[label], self._ids[label], Counter[str]()
        for move in route.moves:
            token, stem, element = ids[move.source], route.start.stem, last
            left = {token: 1} | ({move.partner: 1} if move.partner else {})
            right = {**({} if move.target is None else {ids[move.target]: 1}), **move.gives}
            if move.role != "last":
                numbers[stem := f"{move.role}_{token.removeprefix(PREFIX)}"] += 1
                stem += f"_{numbers[stem]}" * (move.role == "draw")
                element = self._steps.reaction(stem, stem.replace("_", " "))
            absent = modifiers if element is last else ()
            volume = self._laws.step_volume([*left, *right, *absent])
            coefficient = self._coefficient(route, move, stem, left, volume, coefficients)
            self._steps.fill(
                element,
                move.role,
                [replace(route.start, coefficient=move.rate)],
                left,
                right,
                coefficient,
                volume,
                absent,
            )
