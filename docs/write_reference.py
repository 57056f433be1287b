"""Write docs/reference.md from the declarations of the commands, the options, the public names and the codes.

python docs/reference.py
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
from sbml_bimol.cli.main import app
from sbml_bimol.network.codes import Code
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.targets.checks import Caveat, Check, Rewrite, Setting
from sbml_bimol.targets.tools import TARGETS
from sbml_bimol.testing import assert_equivalent

PAGE = Path(__file__).with_suffix(".md")
_OPTIONS = fields(catalogue.BatchOptions, catalogue.ValidateOptions, catalogue.SimulateOptions, catalogue.ExportOptions)
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in row] for row in (header, *rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (lines[0], ["---"] * len(lines[0]), *lines[1:]))


def _prose(text: str) -> str:
    """A star is a product here, not emphasis."""
    return re.sub(r"(`[^`]*`)|\*", lambda match: match[1] or r"\*", " ".join(text.split()))


def _commands() -> Iterator[str]:
    commands, rows = typer.main.get_command(app).commands, []  # type: ignore[attr-defined]
    options: dict[tuple[str, str], list[str]] = {}
    for name, command in commands.items():
        arguments = [p.metavar if p.required else f"[{p.metavar}]" for p in command.params if p.opts[0][0] != "-"]
        rows.append([f"`{' '.join([name, *arguments])}`", _prose(command.help)])
        for option in (p for p in command.params if p.opts[0][0] == "-"):
            flags = ", ".join(f"`{flag} {(option.metavar or '').strip()}`".replace(" `", "`") for flag in option.opts)
            options.setdefault((flags, _prose(option.help)), []).append(name)
    yield "## Commands"
    yield _table(["Command", "What it does"], rows)
    yield "## Options"
    yield "In Python and in a suite file, an option is spelled with `_` for `-`; in Python, `--for` is `for_`."
    yield _table(
        ["Option", "Commands", "Effect"],
        ([flags, ", ".join(names), words] for (flags, words), names in sorted(options.items())),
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
        yield f"It takes these [options](#options): {', '.join(f'`{name}`' for name in sorted(shared))}."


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
    rows = ([f"`{code}`", code.severity, _prose(code.meaning), _prose(code.remedy)] for code in sorted(Code))
    yield _table(["Code", "Severity", "Meaning", "What to do"], rows)


def _outcome(check: Check) -> str:
    """Return what `--for` does if a check finds something."""
    if isinstance(check, Rewrite):
        return check.remedy
    if isinstance(check, Setting):
        return "A note gives the settings to use."
    return f"It warns, with `{check.code}`." if isinstance(check, Caveat) else "It refuses the model."


def _tool_checks() -> Iterator[str]:
    """Yield the section with each tool's table of checks, in the order in which they are made."""
    yield "## What each tool gets wrong"
    yield "[`--for`](tools.md) makes these checks in this order, each on the model as the ones above have left it."
    for target in TARGETS.values():
        yield f"### {target.title}"
        rows = ([f"`{check.name}`", _prose(f"It {check.fault}."), _prose(_outcome(check))] for check in target.checks)
        yield _table(["Check", "The tool", "What `--for` does"], rows)


def page() -> str:
    public = [getattr(sbml_bimol, name) for name in sbml_bimol.__all__]
    blocks = [
        "# Reference",
        "This page is written by `python docs/reference.py`, from the code.",
        *_commands(),
        "## Functions",
    ]
    for function in (*filter(inspect.isfunction, public), assert_equivalent):
        blocks += _function(function)
    blocks.append("## Results and other classes")
    for kind in sorted(set(_classes(public)), key=lambda kind: kind.__name__):
        blocks += _class(kind)
    blocks += _diagnostic_codes()
    blocks += _tool_checks()
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
