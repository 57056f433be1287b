"""Defines how an option is declared, and turns the values that are given into checked ones.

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

# The options in a function's docstring are wrapped at this width, and indented as the entries under its `Args:` are.
_DOCSTRING_WIDTH = 110
_INDENT = "    "


@dataclass(frozen=True)
class Option:
    """The parts of an option's declaration other than its name and its type.

    Attributes:
        default: The value that is used if none is given.
        help: The text for `--help` and for docstrings. `Field.help` adds the default to it.
        metavar: The placeholder for the value in `--help`.
        check: A function that refuses a bad value, and returns a good one in the form in which it is used.
    """

    default: Any
    help: str
    metavar: str = ""
    check: Check | None = None


@dataclass(frozen=True)
class Field:
    """An option together with its name and its type, as read from a set of options.

    Attributes:
        name: The option's keyword in Python.
        annotation: Its declared type.
        option: Its default, help and check.
        kind: The type of its value, or of each value if it takes several.
        many: Whether it takes several values.
        choices: The values that are allowed, or none if its type is no `Literal`.
    """

    name: str
    annotation: Any
    option: Option
    kind: type
    many: bool
    choices: tuple[str, ...]

    @property
    def flag(self) -> str:
        """The option's name on the command line, without the leading dashes."""
        return self.name.rstrip("_").replace("_", "-")  # `for_` ends so because `for` is Python's.

    @property
    def is_textual(self) -> bool:
        """Whether the option's values are booleans, numbers or strings, so that it can be given outside Python."""
        return self.kind in (bool, int, float, str)

    @property
    def help(self) -> str:
        """The help text, followed by the default unless that is a boolean, None, zero or empty."""
        default = self.option.default
        if isinstance(default, bool) or not default:
            return self.option.help
        shown = default if isinstance(default, str) else format(default, "g")
        return f"{self.option.help} Default: {shown}."

    @property
    def help_with_choices(self) -> str:
        """The help text followed by the choices, for places that do not show the choices themselves."""
        if not self.choices:
            return self.help
        return f"{self.help} Choices: {', '.join(self.choices)}."

    def _coerce(self, value: Any) -> Any:
        """Return a value as the option's type, or raise an InputError if it is of another type.

        A whole float counts as an integer, and 0 and 1 count as booleans. Collections and objects are left to the
        option's own check.
        """
        if self.kind is bool and not isinstance(value, str) and value in (0, 1):
            return bool(value)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and (self.kind is float or (self.kind is int and value % 1 == 0)):
            return self.kind(value)
        if self.many or not self.is_textual or (self.kind is str and isinstance(value, str)):
            return value
        raise InputError(f"{self.name} cannot be {value!r}")

    def check(self, value: Any) -> Any:
        """Return the value to use for a given one, or raise an InputError. None stands for the default."""
        if value is None:
            value = self.option.default
        if value is None:
            return None
        value = self._coerce(value)
        if self.option.check:
            try:
                value = self.option.check(value)
            except BadValueError as error:
                raise InputError(f"{self.flag} {error}") from None
        if not self.choices:
            return value
        return [self._choice(item) for item in value] if self.many else self._choice(value)

    def _choice(self, given: str) -> str:
        """Return the choice that a text names in any letter case, or raise an InputError."""
        for choice in self.choices:
            if choice.casefold() == given.casefold():
                return choice
        raise InputError(f"{self.flag} must be one of {', '.join(self.choices)}, not {given!r}")

    def parse(self, text: str) -> Any:
        """Return the value that a text stands for. A text that stands for none is returned, for `check` to refuse."""
        if self.kind is bool:
            return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
        try:
            return self.kind(text)
        except ValueError:
            return text


def _read_field(name: str, hint: Any) -> Field:
    """Return the field for one key of a set of options, whose type hint is `Annotated[type, Option(...)]`."""
    annotation, option = get_args(hint)
    # Unwrap unions and collections down to the type of one value. Of a union, the first member counts.
    value_type = annotation
    many = False
    while get_origin(value_type) not in (None, Literal, Mapping):
        if get_origin(value_type) not in (Union, types.UnionType):
            many = True
        value_type = get_args(value_type)[0]
    origin = get_origin(value_type)
    if origin is Literal:
        return Field(name=name, annotation=annotation, option=option, kind=str, many=many, choices=get_args(value_type))
    return Field(name=name, annotation=annotation, option=option, kind=origin or value_type, many=many, choices=())


@cache
def _fields_of_set(options: Any) -> dict[str, Field]:
    """Return the fields of one set of options, by name. The result is cached, and must not be changed."""
    return {name: _read_field(name, hint) for name, hint in get_type_hints(options, include_extras=True).items()}


def fields(*sets: Any) -> dict[str, Field]:
    """Return a new dictionary of the fields of some sets of options, by name. Of equal names, the last counts."""
    return {name: field for options in sets for name, field in _fields_of_set(options).items()}


def to_keyword(spelled: str) -> str:
    """Return the Python keyword of the option that a key of a suite file or of the plugin stands for."""
    name = spelled.replace("-", "_")
    return f"{name}_" if iskeyword(name) else name


def closest_name(name: str, known: Mapping[str, Any]) -> str | None:
    """Return the known name of which this one is most likely a misspelling, or None if none is close."""
    matches = difflib.get_close_matches(name, known, n=1)
    return matches[0] if matches else None


def describe_unknown_name(name: str, known: Mapping[str, Any]) -> str:
    """Return the words for a name that does not exist: it is quoted, with a close name or else all the known ones."""
    if meant := closest_name(name, known):
        return f"{name!r}; did you mean {meant!r}?"
    return f"{name!r}; known are {', '.join(sorted(known))}"


def _all_are_set(*values: Any) -> bool:
    """Return whether no value is None or False. A zero counts as set."""
    return all(value is not None and value is not False for value in values)


@dataclass(frozen=True)
class Conflict:
    """A combination of options that is refused.

    Attributes:
        names: The options that take part.
        message: What the user is told.
        arises: A function of their values, in the order of `names`, that says whether they conflict. By default they do
            if all of them are set.
        unless: An option that lifts the conflict where it is set.
    """

    names: tuple[str, ...]
    message: str
    arises: Callable[..., Any] = _all_are_set
    unless: str = ""


def _conflicts_among(conflicts: list[Conflict], values: Mapping[str, Any]) -> Iterator[Conflict]:
    """Yield the conflicts that arise among some values. One that names an option which they lack cannot arise."""
    for conflict in conflicts:
        applies = values.keys() >= set(conflict.names) and not values.get(conflict.unless)
        if applies and conflict.arises(*(values[name] for name in conflict.names)):
            yield conflict


def _checked_with_defaults(options: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked value or else the default of every option of a set. An unknown name is a TypeError."""
    declared = fields(options)
    if unknown_names := [name for name in given if name not in declared]:
        raise TypeError(f"there is no option {describe_unknown_name(unknown_names[0], declared)}")
    return {name: field.check(given.get(name)) for name, field in declared.items()}


@dataclass(frozen=True)
class Rules:
    """How options bear on each other.

    Attributes:
        conflicts: Each holds in every set that has all its options.
        implied: Returns the values that some options take because of others, given the checked values of a set.
    """

    conflicts: list[Conflict]
    implied: Callable[[Mapping[str, Any]], dict[str, Any]]

    def _values(self, options: Any, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the value of every option of a set, which is given, implied or the default."""
        values = _checked_with_defaults(options, given)
        return values | self.implied(values)

    def resolve(self, options: type[Options], given: Mapping[str, Any]) -> Options:
        """Return every option of a set, as given and checked or else with its default.

        A bad value or a conflict raises an InputError, and an unknown name a TypeError.
        """
        values = self._values(options, given)
        for conflict in _conflicts_among(self.conflicts, values):
            raise InputError(conflict.message)
        return cast(Options, values)

    def override(self, options: Any, defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values `own` laid over `defaults`, without any default that conflicts with a value of `own`.

        A conflict within one of the two is left for `resolve` to refuse. A bad value raises an InputError here, and an
        unknown name a TypeError.
        """
        merged = {**defaults, **own}
        for conflict in _conflicts_among(self.conflicts, self._values(options, merged)):
            own_names = own.keys() & set(conflict.names)
            inherited_names = (defaults.keys() & set(conflict.names)) - own_names
            if own_names and inherited_names:
                remaining = {name: value for name, value in defaults.items() if name not in inherited_names}
                return self.override(options, remaining, own)
        return merged


def pick_options(values: Mapping[str, Any], *sets: Any) -> dict[str, Any]:
    """Return those of the values whose options belong to some sets."""
    declared = fields(*sets)
    return {name: value for name, value in values.items() if name in declared}


def non_default_names(values: Mapping[str, Any], *sets: Any) -> list[str]:
    """Return the names of the options of some sets whose values are not their defaults."""
    return [name for name, field in fields(*sets).items() if name in values and values[name] != field.check(None)]


def document_options(**defaults: Any) -> Callable[[Function], Function]:
    """Return a decorator that lists each option of a function's `**options: Unpack[...]` as a keyword of its own.

    The options appear in the signature and in the docstring, for `help` and for editors. `defaults` are shown in the
    signature in place of the declared ones. How the function is called does not change.

    The function must end with that parameter, and its docstring must have `Returns:` directly after `Args:`.
    """

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, var_keyword = signature.parameters.values()
        assert get_origin(var_keyword.annotation) is Unpack
        declared = fields(*get_args(var_keyword.annotation))
        for name, field in declared.items():
            default = defaults.get(name, field.option.default)
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=field.annotation)
            )
            function.__annotations__[name] = field.annotation
        del function.__annotations__[var_keyword.name]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        function.__doc__ = _docstring_with_options(inspect.getdoc(function) or "", declared)
        return function

    return spell_out


def _docstring_with_options(docstring: str, declared: Mapping[str, Field]) -> str:
    """Return a docstring with an entry for each option at the end of its `Args:`, which `Returns:` must follow."""
    entries = "\n".join(
        textwrap.fill(
            f"{name}: {field.help_with_choices}",
            _DOCSTRING_WIDTH,
            initial_indent=_INDENT,
            subsequent_indent=2 * _INDENT,
        )
        for name, field in declared.items()
    )
    return docstring.replace("\n\nReturns:", f"\n{entries}\n\nReturns:")
