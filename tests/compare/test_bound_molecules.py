"""What the complexes and tokens of a converted model are found to hold."""

import pytest

from sbml_bimol import convert, validate
from sbml_bimol.compare.bound_molecules import total_amount_weights
from sbml_bimol.sbml.read.document import open_model

ORIGINAL = "r: A + B + C => D; 0.01*A*B*C; A = 5; B = 4; C = 3; D = 0"
START = "; A = 5; B = 4; C = 3; D = 0"
BINDING = "A + B => Y; 10*A*B; Y => A + B; 1e5*Y; "


def holders(converted):
    weights = total_amount_weights(open_model(ORIGINAL), open_model(converted + START))
    return {species: {name: n for name, n in weights[species].items() if name != species} for species in weights}


def test_a_token_holds_its_reactant_and_not_the_product_that_it_turns_into():
    original = "r: S => P; 2*S/(300 + S); S = 8.5; P = 0"
    shares = validate(original, convert(original, elementary=True, t_end=1), t_end=1).share_in_complexes
    assert list(shares) == ["S"]
    assert 0 < shares["S"] < 0.01


@pytest.mark.parametrize(
    "converted",
    [
        BINDING + "Y + C => D; 100*Y*C; Y = 0",
        BINDING + "Y + C => D; 100*Y*C; Y = 1",
        "Y -> A + B; 1e5*Y - 10*A*B; Y + C -> D; 100*Y*C; Y = 0",
        "A + B => Y; 10*A*B; Y => A; 1e5*Y; Y + C => D; 100*Y*C; Y = 0",
    ],
)
def test_a_complex_holds_what_formed_it(converted):
    assert holders(converted) == {"A": {"Y": 1}, "B": {"Y": 1}}


def test_a_complex_holds_the_contents_of_the_one_that_formed_it():
    found = holders("Z => D; 1e4*Z; " + BINDING + "Y + C => Z; 100*Y*C; Y = 0; Z = 0")
    assert found == {"A": {"Y": 1, "Z": 1}, "B": {"Y": 1, "Z": 1}, "C": {"Z": 1}}


def test_an_added_enzyme_is_held_and_holds_nothing():
    assert holders("E + A => Y; 100*E*A; Y => E + D; Y; E = 1; Y = 0") == {"A": {"Y": 1}, "E": {"Y": 1}}


def test_a_token_that_only_reads_its_partner_holds_nothing():
    assert holders("A => A + T; A; T => D; 1e5*T; T = 0") == {}
