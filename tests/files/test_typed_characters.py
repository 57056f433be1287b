"""Antimony as it is pasted from papers and word processors."""

import re

import pytest

from sbml_bimol import InputError, convert, inspect
from sbml_bimol.files.source import from_text


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("A → B; k", "A => B; k"),
        ("A ⇌ B; k", "A -> B; k"),
        ("A \N{EM DASH}> B; k", "A -> B; k"),
        ("∅ ⟶ A; k", "=> A; k"),
        ("k = 2e−3", "k = 2e-3"),
        ("k = a \N{EN DASH} b÷c", "k = a - b/c"),
        ("k = 2×10⁻³", "k = 2*10^-3"),
        ("k = 2·10⁻³ + k1·2", "k = 2*10^-3 + k1*2"),
        ("k = 1.2×10²¹/(6.02 × 10²³)", "k = 1.2*10^21/(6.02*10^23)"),
        ("k = 1 # a comment\u2028j = 2", "k = 1\nj = 2"),
        ("3 M => T; k·M³/(1 + M)²", "3 M => T; k*M^3/(1 + M)^2"),
        ("at time ≥ 1: k = 2", "at time >= 1: k = 2"),
        ("x\N{PRIME} = 1", "x' = 1"),
        ("2\xa0A\u2009=> B;\u200b k\u2028\ufeffk = 1", "2 A => B; k\nk = 1"),
        ("A => B\uff1b \uff4b*\U0001d465", "A => B; k*x"),
        ("2α => NFκB; λ*γ*Δt*k₁*π", "2 alpha => NFkappaB; lambda*gamma_*Deltat*k1*pi"),
        ("=> A; \N{MICRO SIGN}_max", "=> A; mu_max"),
        ("A => B; k; A is “α → # β”; B is „b“", 'A => B; k; A is "α → # β"; B is "b"'),
    ],
)
def test_a_character_with_one_meaning_is_read(typed, plain):
    source, expected = from_text(typed), from_text(plain)
    assert source.sbml == expected.sbml
    assert {diagnostic.code for diagnostic in source.diagnostics} == {"character-replaced"}
    assert expected.diagnostics == []


@pytest.mark.parametrize(
    ("typed", "code_point"),
    [
        ("B ← A; k", "2190"),
        ("k = 1 ± 2", "00B1"),
        ("k = 2·5", "00B7"),
        ("k = 1.2×10²¹/6.02×10²³", "00D7"),
        ("k = a ÷ 2 · 10^3", "00B7"),
        ("k = a^2×10⁻³", "00D7"),
        ("k = ½", "00BD"),
        ("k = 2π", "03C0"),
        ("k = 0.5 s⁻¹", "207B"),
        ("k = 1e−3 \N{MICRO SIGN}M⁻¹", "207B"),
        ("k = a^n²", "00B2"),
        ("Ca²⁺ => ; k", "207A"),
        ("³H => ; k", "00B3"),
        ("k₋₁ = 1", "208B"),
        ("species A\u200bB", "200B"),
        ("Protéine => ; k", "00E9"),
        ("\N{GREEK CAPITAL LETTER KAPPA}m = 1", "039A"),
        ("\N{CYRILLIC CAPITAL LETTER A} => ; k", "0410"),
        ("α => alpha; k", "03B1"),
        ("k1 = 1; k₁ = 2", "2081"),
        ("\N{MICRO SIGN} = 1; \N{GREEK SMALL LETTER MU} = 2", "03BC"),
        ("A is “open", "201C"),
    ],
)
def test_any_other_is_refused_with_its_line(tmp_path, typed, code_point):
    (tmp_path / "m.ant").write_text(f"\n\n/* é\n*/\n{typed}\n", encoding="utf-8", newline="\r\n")
    with pytest.raises(InputError, match=rf"m\.ant: .*line 5 .*U\+{code_point}"):
        inspect(tmp_path / "m.ant")


def test_comments_and_quoted_text_are_kept():
    source = from_text('A => B; k # ← é\n// ±\nA is "“α” → β"\nA notes ```½\nk²```\n/* never closed ±')
    assert source.diagnostics == []
    assert "“α” → β" in source.sbml
    assert "k²" in source.sbml


def test_the_result_is_that_of_the_plain_text_with_notes():
    result = convert("r: M → T; κ*M; κ = 2e−3")
    assert result.sbml == convert("r: M => T; kappa*M; kappa = 2e-3").sbml
    assert [diagnostic.element for diagnostic in result.diagnostics[:2]] == ["kappa", None]
    assert "`κ` as `kappa`" in result.notes[0]
    assert "`→` as `=>`, `−` as `-`" in result.notes[1]


def test_a_string_with_only_such_an_arrow_is_no_path():
    assert [finding.id for finding in inspect("r: 3 A → B; 2*A³").reactions] == ["r"]


def test_a_syntax_error_says_what_was_replaced():
    with pytest.raises(InputError, match=re.escape("`·` as `*`")):
        inspect("E + S => E·S; k")


def test_an_import_is_refused_in_any_spelling():
    with pytest.raises(InputError, match="`import` is refused"):
        inspect("\uff49mport\xa0“other.ant”\n")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("R1: A => B; A\nR1: B => A; B\nA = 1; B = 0", ["R1"]),
        ("R1: A => B; k*A; A = 1; B = 0; k = 1x10^-2", ["x10"]),
        ("R1: A => B; A; A = 1O; B = 0", ["O"]),
        ("R1: 2A => B; k*A^2; A = 2 mM; B = 0; k = 1e-2 # R1: B => A", []),
        ("model a() R1: A => B; A; A = 1; end\nmodel b()\nR1: A => ; A; A = 1\nend", []),
    ],
)
def test_a_typing_error_that_antimony_accepts_is_warned_of(text, named):
    assert [each.element for each in inspect(text).diagnostics if each.code == "likely-typing-error"] == named
