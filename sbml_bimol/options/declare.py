"""How an option is declared, and how given values become checked ones.

A set of options is a `TypedDict`, so that type checkers know the keywords of `**options: Unpack[...]`. Each key is
annotated with an `Option`.
"""

import difflib
import inspect
import numbers
import textwrap
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from keyword import iskeyword
from typing import Any, Literal, TypeVar, Union, Unpack, cast, get_args, get_origin, get_type_hints

from sbml_bimol.errors import InputError
from sbml_bimol.options.checks import BadValueError, Check

Options = TypeVar("Options")
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    default: Any
    help: str
    metavar: str = ""
    check: Check | None = None


@dataclass(frozen=True)
class Field:
    """An option with its name and type. `kind` is that of one value, or of each if there are `many`."""

    name: str
    annotation: Any
    option: Option
    kind: type
    many: bool
    choices: tuple[str, ...]

    @property
    def flag(self) -> str:
        return self.name.rstrip("_").replace("_", "-")  # `for_` ends so because `for` is Python's.

    @property
    def textual(self) -> bool:
        """Whether it can be given outside Python."""
        return self.kind in (bool, int, float, str)

    @property
    def help(self) -> str:
        default = self.option.default
        if isinstance(default, bool) or not default:
            return self.option.help
        return f"{self.option.help} Default: {default if isinstance(default, str) else format(default, 'g')}."

    @property
    def described(self) -> str:
        """The help, for places that do not show the choices themselves."""
        return self.help + (f" Choices: {', '.join(self.choices)}." if self.choices else "")

    def _typed(self, value: Any) -> Any:
        if self.kind is bool and not isinstance(value, str) and value in (0, 1):
            return bool(value)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and (self.kind is float or (self.kind is int and value % 1 == 0)):
            return self.kind(value)
        if self.many or not self.textual or (self.kind is str and isinstance(value, str)):
            return value
        raise InputError(f"{self.name} cannot be {value!r}")

    def checked(self, value: Any) -> Any:
        """None stands for the default."""
        if value is None and (value := self.option.default) is None:
            return None
        try:
            value = self.option.check(self._typed(value)) if self.option.check else self._typed(value)
        except BadValueError as error:
            raise InputError(f"{self.flag} {error}") from None
        for item in (value if self.many else [value]) if self.choices else ():
            if item not in self.choices:
                raise InputError(f"{self.flag} must be one of {', '.join(self.choices)}, not {item!r}")
        return value

    def parsed(self, text: str) -> Any:
        """The value that a text stands for. `checked` refuses a text that stands for none."""
        if self.kind is bool:
            return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
        try:
            return self.kind(text)
        except ValueError:
            return text


def _field(name: str, hint: Any) -> Field:
    annotation, option = get_args(hint)
    inner, many = annotation, False
    while (origin := get_origin(inner)) not in (None, Literal) and origin is not Mapping:
        many |= origin not in (Union, types.UnionType)
        inner = get_args(inner)[0]
    choices = get_args(inner) if origin is Literal else ()
    return Field(name, annotation, option, str if choices else origin or inner, many, choices)


@cache
def _fields(options: Any) -> dict[str, Field]:
    return {name: _field(name, hint) for name, hint in get_type_hints(options, include_extras=True).items()}


def fields(*sets: Any) -> dict[str, Field]:
    return {name: field for options in sets for name, field in _fields(options).items()}


def keyword(spelled: str) -> str:
    """The option that a key of a suite file or of the plugin stands for."""
    name = spelled.replace("-", "_")
    return name + "_" * iskeyword(name)


def closest(name: str, known: Mapping[str, Any]) -> str | None:
    """Return the known name of which this one is most likely a misspelling, or None if none is close."""
    return next(iter(difflib.get_close_matches(name, known, 1)), None)


def unknown(name: str, known: Mapping[str, Any]) -> str:
    """Return the words for a name that does not exist: it is quoted, with a close name or else all the known ones."""
    if meant := closest(name, known):
        return f"{name!r}; did you mean {meant!r}?"
    return f"{name!r}; known are {', '.join(sorted(known))}"


@dataclass(frozen=True)
class Conflict:
    """Options that cannot go together, if `arises` from their values. By default: if all of them are set."""

    names: tuple[str, ...]
    message: str
    arises: Callable[..., Any] = lambda *values: all(value is not None and value is not False for value in values)


def _arising(conflicts: list[Conflict], values: Mapping[str, Any]) -> Iterator[Conflict]:
    for conflict in conflicts:
        if values.keys() >= set(conflict.names) and conflict.arises(*(values[name] for name in conflict.names)):
            yield conflict


def _completed(options: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    declared = fields(options)
    if strangers := [name for name in given if name not in declared]:
        raise TypeError(f"there is no option {unknown(strangers[0], declared)}")
    return {name: field.checked(given.get(name)) for name, field in declared.items()}


@dataclass(frozen=True)
class Rules:
    """What holds between options, in whichever set they meet."""

    conflicts: list[Conflict]

    def resolve(self, options: type[Options], given: Mapping[str, Any]) -> Options:
        """Every option of the set: as given and checked, or else its default."""
        values = _completed(options, given)
        for conflict in _arising(self.conflicts, values):
            raise InputError(conflict.message)
        return cast(Options, values)

    def override(self, options: Any, defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
        """`own` laid over `defaults`. A default gives way to an own option that it cannot go with."""
        merged = {**defaults, **own}
        for conflict in _arising(self.conflicts, _completed(options, merged)):
            if (inherited := (set(conflict.names) & merged.keys()) - own.keys()) and own.keys() & set(conflict.names):
                return self.override(options, {k: v for k, v in defaults.items() if k not in inherited}, own)
        return merged


def picked(values: Mapping[str, Any], *sets: Any) -> dict[str, Any]:
    """The values that belong to some sets."""
    declared = fields(*sets)
    return {name: value for name, value in values.items() if name in declared}


def changed(values: Mapping[str, Any], *sets: Any) -> list[str]:
    """The options of some sets whose values are not their defaults."""
    return [name for name, field in fields(*sets).items() if name in values and values[name] != field.checked(None)]


def keywords(**defaults: Any) -> Callable[[Function], Function]:
    """Spell out a function's `**options: Unpack[...]` in its signature and its docstring, for `help` and editors."""

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        assert get_origin(rest.annotation) is Unpack
        declared = fields(*get_args(rest.annotation))
        for name, field in declared.items():
            default = defaults.get(name, field.option.default)
            parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=field.annotation))
            function.__annotations__[name] = field.annotation
        del function.__annotations__[rest.name]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        described = "\n".join(
            textwrap.fill(f"{name}: {field.described}", 110, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for name, field in declared.items()
        )
        function.__doc__ = (inspect.getdoc(function) or "").replace("\n\nReturns:", f"\n{described}\n\nReturns:")
        return function

    return spell_out
