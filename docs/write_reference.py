"""Write the three pages of the reference that come from the code: the commands, the Python interface and the messages.

python docs/write_reference.py
"""

import dataclasses
import enum
import inspect
import re
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

import sbml_bimol
from sbml_bimol.cli.help import TOPICS
from sbml_bimol.cli.main import app
from sbml_bimol.network.codes import Code
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.targets.checks import Caveat, Check, Rewrite, Setting
from sbml_bimol.targets.tools import TARGETS
from sbml_bimol.testing import assert_equivalent

FOLDER = Path(__file__).parent / "reference"
_OPTIONS = fields(catalogue.BatchOptions, catalogue.ValidateOptions, catalogue.SimulateOptions, catalogue.ExportOptions)
_MAIN_OPTIONS = "Main options"
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in row] for row in (header, *rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (lines[0], ["---"] * len(lines[0]), *lines[1:]))


def _prose(text: str) -> str:
    """A star is a product here, not emphasis."""
    return re.sub(r"(`[^`]*`)|\*", lambda match: match[1] or r"\*", " ".join(text.split()))


def _list(entries: Iterable[tuple[str, str]]) -> str:
    """Return terms with their descriptions as a list, which a phone shows better than a table of long sentences."""
    return "\n".join(f"- {term} {description}" for term, description in entries)


def _commands() -> Iterator[str]:
    """Yield the page of the commands and their options. The options have the topics that they have in `--help`."""
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    usages = []
    commands_with_option: dict[tuple[str, str, str], list[str]] = {}
    for name, command in commands.items():
        arguments = [p.metavar if p.required else f"[{p.metavar}]" for p in command.params if p.opts[0][0] != "-"]
        usages.append([f"`{' '.join([name, *arguments])}`", _prose(command.help)])
        for option in (p for p in command.params if p.opts[0][0] == "-"):
            flags = ", ".join(f"`{flag} {(option.metavar or '').strip()}`".replace(" `", "`") for flag in option.opts)
            topic = next((title for title, listed in TOPICS.items() if option.opts[0] in listed), _MAIN_OPTIONS)
            commands_with_option.setdefault((topic, flags, _prose(option.help)), []).append(name)
    yield "# Commands and options"
    yield "`sbml-bimol COMMAND --help` shows the options of one command."
    yield "The exit statuses are listed [with the files](files.md#exit-statuses)."
    yield "## Commands"
    yield _table(["Command", "What it does"], usages)
    yield "## Options"
    yield "In Python and in a suite file, an option is spelled with `_` for `-`; in Python, `--for` is `for_`."
    for title in (_MAIN_OPTIONS, *TOPICS):
        yield f"### {title}"
        yield _list(
            (f"{flags} ({', '.join(names)}):", words)
            for (topic, flags, words), names in sorted(commands_with_option.items())
            if topic == title
        )


def _described(thing: Any, skipped: Iterable[str] = ()) -> Iterator[str]:
    summary, *parts = _SECTION.split(inspect.getdoc(thing) or "")
    yield from map(_prose, summary.strip().split("\n\n"))
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        if title in ("Args", "Attributes"):
            entries = re.findall(r"^    (\w+): (.*(?:\n     .*)*)", body, re.MULTILINE)
            rows = [[f"`{name}`", _prose(words)] for name, words in entries if name not in skipped]
            yield _table(["Argument" if title == "Args" else "Name", "Meaning"], rows)
        elif title != "Example":
            yield f"{title}: {_prose(body)}"


def _function(function: Any) -> Iterator[str]:
    parameters = inspect.signature(function).parameters.values()
    shared = [p.name for p in parameters if p.name in _OPTIONS and _OPTIONS[p.name].is_textual]
    own = [p.name + "=…" * (p.default is not p.empty) for p in parameters if p.name not in shared]
    yield f"### {function.__name__}"
    home = function.__module__ if function is assert_equivalent else "sbml_bimol"
    yield f"`{home}.{function.__name__}({', '.join(own + ['…'] * bool(shared))})`"
    yield from _described(function, shared)
    if shared:
        yield f"It takes these [options](commands.md#options): {', '.join(f'`{name}`' for name in sorted(shared))}."


def _classes(kinds: Iterable[Any]) -> Iterator[type]:
    """Also those that their fields hold."""
    for kind in kinds:
        yield from _classes(typing.get_args(kind))
        if inspect.isclass(kind) and kind.__module__.startswith("sbml_bimol"):
            yield kind
            if dataclasses.is_dataclass(kind):
                yield from _classes(field.type for field in dataclasses.fields(kind) if field.repr)


def _class(kind: Any) -> Iterator[str]:
    yield f"### {kind.__name__}"
    yield from _described(kind)
    members = [] if issubclass(kind, dict | enum.Enum | Exception) else inspect.getmembers(kind)
    methods = [f"`{name}()`" for name, member in members if inspect.isfunction(member) and name[0] != "_"]
    properties = [f"`{name}`" for name, member in members if isinstance(member, property)]
    if properties or methods:
        yield f"Also: {', '.join(properties + methods)}."


def _diagnostic_codes() -> Iterator[str]:
    """Yield the section that lists the codes of notes and warnings, in alphabetical order."""
    yield "## Diagnostic codes"
    yield "Each note and warning has one of these codes in a result's [`diagnostics`](formats.md#diagnostics)."
    yield _list((f"`{code}` ({code.severity}):", _prose(f"{code.meaning} {code.remedy}")) for code in sorted(Code))


def _outcome(check: Check) -> str:
    """Return what `--for` does if a check finds something."""
    if isinstance(check, Rewrite):
        return check.remedy
    if isinstance(check, Setting):
        return "A note gives the settings to use."
    return f"`--for` warns of it, with `{check.code}`." if isinstance(check, Caveat) else "`--for` refuses the model."


def _tool_checks() -> Iterator[str]:
    """Yield the section with each tool's table of checks, in the order in which they are made."""
    yield "## What each tool gets wrong"
    yield "[`--for`](../how-to/tools.md) makes these checks in this order. Each sees the rewrites of those above it."
    for target in TARGETS.values():
        yield f"### {target.title}"
        yield _list(
            (f"`{check.name}`:", _prose(f"{target.title} {check.fault}. {_outcome(check)}")) for check in target.checks
        )


def _python_interface() -> Iterator[str]:
    """Yield the page of the public functions, and of the classes that they take and return."""
    public = [getattr(sbml_bimol, name) for name in sbml_bimol.__all__]
    yield "# Python interface"
    yield "[Use it from Python](../how-to/python.md) has examples."
    yield "## Functions"
    for function in (*filter(inspect.isfunction, public), assert_equivalent):
        yield from _function(function)
    yield "## Results and other classes"
    for kind in sorted(set(_classes(public)), key=lambda kind: kind.__name__):
        yield from _class(kind)


def pages() -> dict[Path, str]:
    """Return the text of each page, by its path."""
    blocks = {
        "commands.md": _commands(),
        "python.md": _python_interface(),
        "diagnostics.md": ["# Notes, warnings and checks", *_diagnostic_codes(), *_tool_checks()],
    }
    notice = "<!-- `python docs/write_reference.py` writes this page from the code. -->"
    return {FOLDER / name: "\n\n".join([*page, notice]) + "\n" for name, page in blocks.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
