"""Turns the characters of papers and word processors into the ASCII that Antimony reads.

A character is replaced only where it can mean one thing, and is otherwise refused. Comments and quoted text are kept.
"""

import re
import unicodedata
from collections.abc import Mapping

from sbml_bimol.errors import InputError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.wording import format_list

# As in the library, a block that is never closed runs to the end of the text.
COMMENT_OR_STRING = re.compile(
    r'"(?:[^"\\\n]|\\.)*"|```.*?(?:```|\Z)|/\*.*?(?:\*/|\Z)|(?://|#)[^\n\u2028\u2029]*', re.DOTALL
)

# A note names this many replacements before it only counts the rest. It is a rule of thumb: a few lines on a terminal.
_MOST_NAMED = 12

# These signs have a plain spelling, which is their key. Antimony's `=>` is irreversible, and `->` reversible.
_SIGNS_BY_SPELLING = {
    "=>": "→⟶⇒⟹➔➝➞",
    "->": "⇌⇋⇄⇆↔⟷⇔⟺",
    "-": "\N{MINUS SIGN}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}\N{EN DASH}\N{EM DASH}",
    "*": "\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\N{BULLET OPERATOR}\N{ASTERISK OPERATOR}"
    "\N{INVISIBLE TIMES}",
    "/": "\N{DIVISION SIGN}\N{DIVISION SLASH}\N{FRACTION SLASH}",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "'": "\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}",
    " ": "\N{EMPTY SET}",  # Antimony leaves the empty side of a reaction blank.
    "\n": "\x85\N{LINE SEPARATOR}\N{PARAGRAPH SEPARATOR}",
    "": "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}\N{WORD JOINER}\N{SOFT HYPHEN}"
    "\N{ZERO WIDTH NO-BREAK SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}",
}
_SPELLINGS = {sign: spelling for spelling, signs in _SIGNS_BY_SPELLING.items() for sign in signs}
ARROWS = _SIGNS_BY_SPELLING["=>"] + _SIGNS_BY_SPELLING["->"]
_SPELLINGS_IN_WORDS = {" ": "a space", "\n": "a line break", "": "nothing"}

# Greek letters with these names look like Latin ones, so an id that has one may be meant either way.
_LATIN_LOOKALIKE = re.compile(
    "GREEK (CAPITAL LETTER (ALPHA|BETA|EPSILON|ZETA|ETA|IOTA|KAPPA|MU|NU|RHO|TAU|UPSILON|CHI)|.* OMICRON)"
)
_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
# Unicode spells lambda without its b. The word gamma is one of Antimony's functions, and so cannot be an id.
_GREEK_SPELLINGS = {"lamda": "lambda"}
_RESERVED_SPELLINGS = {"gamma": "gamma_"}

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\N{MINUS SIGN}\N{EN DASH}]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""(?P<kept>{COMMENT_OR_STRING.pattern.replace("#", "[#]")})
    | (?P<quoted>[“”„][^"“”\\\n]*["“”] | "[^"“”\\\n]*[“”])
    | (?P<power>[{_SUPERSCRIPTS}]+)
    | (?P<word>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
    | (?P<sign>[^\x00-\x7f])""",
    re.DOTALL | re.VERBOSE,
)

# The text before and after a character is searched this far. No number or id is nearly as long.
_CONTEXT_LENGTH = 200
_ENDS_IN_NUMBER = re.compile(rf"(?<![\w.]){_NUMBER}[^\S\n]*\Z")
_ENDS_IN_NUMBER_WITH_UNIT = re.compile(rf"(?<![\w.])(?>{_NUMBER})[^\S\n]*[^\W\d]\w*\Z")
_ENDS_IN_OPERAND = re.compile(r"[\w)]\Z")
_ENDS_IN_EXPONENT = re.compile(r"\^\s*[-\N{MINUS SIGN}]?[\w.]+\Z")
_ENDS_IN_DIVISOR_OR_EXPONENT = re.compile(rf"[\^/{_SIGNS_BY_SPELLING['/']}]\s*[-\N{{MINUS SIGN}}]?{_NUMBER}\s*\Z")
_STARTS_WITH_POWER_OF_TEN = re.compile(rf"\s*10[\^{_SUPERSCRIPTS}]")
_INVISIBLE = f"[{_SIGNS_BY_SPELLING['']}]*"


def to_plain(text: str) -> tuple[str, list[Diagnostic]]:
    """Return Antimony text that is ASCII outside its comments and quotes, and notes on what was replaced.

    Raises:
        InputError: A character has no plain spelling or several, or two ids would get the same one.
    """
    if text.isascii():
        return text, []
    speller = _Speller()
    return _TOKEN.sub(speller.spell, text), speller.notes()


class _Speller:
    """Spells the tokens of one text in ASCII, and records what it has replaced."""

    def __init__(self) -> None:
        self._signs: dict[str, str] = {}
        self._typed_ids: dict[str, str] = {}  # This has each word as it was typed, by its plain spelling.

    def spell(self, token: re.Match[str]) -> str:
        """Return the plain text for a match of `_TOKEN`."""
        typed = token[0]
        match token.lastgroup:
            case "kept":
                return typed
            case "word":
                return self._spell_id(token)
            case "quoted":
                self._signs |= {quote: '"' for quote in (typed[0], typed[-1]) if quote != '"'}
                return f'"{typed[1:-1]}"'
            case "power":
                self._signs[typed] = _spell_power(token)
            case _:
                self._signs[typed] = _spell_sign(token)
        return self._signs[typed]

    def _spell_id(self, token: re.Match[str]) -> str:
        """Return the plain spelling of a word, and refuse it if another word of the text has that spelling too."""
        typed = token[0]
        plain = typed if typed.isascii() else _spell_word(token)
        earlier = self._typed_ids.setdefault(plain, typed)
        if earlier != typed:
            character = next(character for character in typed + earlier if not character.isascii())
            raise InputError(
                f"line {_line_of(token)} has the id `{typed}`, and the model also has `{earlier}`. Antimony lacks "
                f"{_describe(character)}, so both would be `{plain}`; spell them alike if they are one, or rename one"
            )
        return plain

    def notes(self) -> list[Diagnostic]:
        """Return a note on the signs that were replaced, and one for each id that was."""
        ids = {typed: plain for plain, typed in self._typed_ids.items() if typed != plain}
        message = f"Antimony's ids are ASCII, so these were read: {_list_replacements(ids)}."
        notes = diagnose_each(Code.CHARACTER_REPLACED, message, ids.values())
        if self._signs:
            message = f"Antimony's signs are ASCII, so these were read: {_list_replacements(self._signs)}."
            notes.append(diagnose(Code.CHARACTER_REPLACED, message))
        return notes


def _spell_word(token: re.Match[str]) -> str:
    """Return a word with its Greek letters written out, and its subscripts and styled letters made plain."""
    before, _ = _context(token)
    plain = ""
    for character in token[0]:
        letter = unicodedata.normalize("NFKC", character)  # This also turns the micro sign into the letter mu.
        name = unicodedata.name(letter[0], "")
        greek = _GREEK_LETTER.fullmatch(name)
        if _LATIN_LOOKALIKE.fullmatch(name):
            raise _refusal(token, character, "it looks like a Latin letter, so type that or the Greek letter's name")
        if greek and len(letter) == 1:
            spelled = _GREEK_SPELLINGS.get(greek[2].lower(), greek[2].lower())
            plain += spelled.title() if greek[1] == "CAPITAL" else spelled
        elif re.fullmatch(r"\w+" if plain else r"[A-Za-z]+", letter, re.ASCII):
            plain += letter
        else:
            raise _refusal(token, character, "an id has only A to Z, digits and _, and a number only 0 to 9")
    if plain == "pi" and _ENDS_IN_NUMBER.search(before):  # Antimony would take it for the number's unit.
        raise _refusal(token, token[0][0], "write a * between the number and pi")
    return _RESERVED_SPELLINGS.get(plain, plain)


def _spell_power(token: re.Match[str]) -> str:
    """Return a run of superscripts as a power. A charge, an isotope, or a power whose base is in doubt is refused."""
    before, _ = _context(token)
    exponent = unicodedata.normalize("NFKC", token[0]).replace("\N{MINUS SIGN}", "-")
    if not (re.fullmatch(r"[-+]?[0-9]+", exponent) and _ENDS_IN_OPERAND.search(before)):
        raise _refusal(token, token[0][-1], "it is no exponent here, and an id cannot have it")
    if _ENDS_IN_NUMBER_WITH_UNIT.search(before):  # Antimony would read 0.5 s^-1 as (0.5 s)^-1, which is 2.
        raise _refusal(token, token[0][0], "a power would raise the number too, so leave out the unit or write a *")
    if _ENDS_IN_EXPONENT.search(before):
        raise _refusal(token, token[0][0], "write a power of a power with ^ and brackets")
    return f"^({exponent})"  # Without brackets, an id that follows would become the exponent's unit.


def _spell_sign(token: re.Match[str]) -> str:
    """Return the plain spelling of a character that is no letter, or refuse it."""
    sign = token[0]
    before, after = _context(token)
    if sign in "·⋅∙" and after[:1].isdigit():
        follows_whole_number = re.search(r"(?<![\w.])[0-9]+\Z", before)
        if follows_whole_number and not _STARTS_WITH_POWER_OF_TEN.match(after):
            raise _refusal(token, sign, "between digits it may be a decimal point or a product, so type . or *")
    is_scientific_notation = _SPELLINGS.get(sign) == "*" and _STARTS_WITH_POWER_OF_TEN.match(after)
    if is_scientific_notation and _ENDS_IN_DIVISOR_OR_EXPONENT.search(before):  # Antimony reads 1/2*10^3 as 500.
        raise _refusal(token, sign, "the power of ten may belong to the number before it, so type that as 6.02e23")
    if _SPELLINGS.get(sign) == "" and re.search(r"\w\Z", before) and re.match(rf"{_INVISIBLE}\w", after):
        raise _refusal(token, sign, "it is invisible, and may part two words or lie within one, so retype them")
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    # Unicode itself gives the plain form of each kind of space, and of full-width punctuation.
    plain = unicodedata.normalize("NFKC", sign)
    is_other_width = unicodedata.decomposition(sign).startswith(("<wide>", "<small>"))
    if plain == " " or (is_other_width and plain in set("+-*/^=<>()[]{},.:;$")):
        return plain
    raise _refusal(token, sign, "it has no single plain meaning, so type what you mean in ASCII")


def _context(token: re.Match[str]) -> tuple[str, str]:
    """Return the `_CONTEXT_LENGTH` characters before a token, and those after it."""
    start, end = token.span()
    return token.string[max(start - _CONTEXT_LENGTH, 0) : start], token.string[end : end + _CONTEXT_LENGTH]


def _line_of(token: re.Match[str]) -> int:
    """Return the number of the line that a token is on."""
    return token.string.count("\n", 0, token.start()) + 1


def _describe(character: str) -> str:
    """Return a character's code and name, after the character itself if that can be seen."""
    code_and_name = f"U+{ord(character):04X} {unicodedata.name(character, '')}".rstrip()
    return f"`{character}` ({code_and_name})" if character.isprintable() else code_and_name


def _refusal(token: re.Match[str], character: str, advice: str) -> InputError:
    """Return the error for a character of a token, with its line."""
    return InputError(
        f"this is neither SBML nor valid Antimony: line {_line_of(token)} has {_describe(character)}; {advice}"
    )


def _list_replacements(plain_by_typed: Mapping[str, str]) -> str:
    """Return a list such as "`≤` as `<=`, U+00A0 NO-BREAK SPACE as a space"."""
    entries = []
    for typed, plain in plain_by_typed.items():
        shown = f"`{typed}`" if typed.isprintable() else _describe(typed)
        entries.append(f"{shown} as {_SPELLINGS_IN_WORDS.get(plain, f'`{plain}`')}")
    return format_list(entries, _MOST_NAMED)
