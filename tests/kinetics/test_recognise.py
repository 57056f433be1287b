import pytest
from support import START, assert_faithful, edited, sbml

from sbml_bimol import InputError, convert, inspect

CONVERTED = {
    "plain": ("r: A + B + C => D; k*A*B*C", 3, 1),
    "function": ("function f(a, b, c, q) q*a*b*c end; r: A + B + C => D; f(A, B, C, k)", 3, 1),
    "nested functions": ("function g(x) x*x end; function f(a, b) g(a)*b end; r: 2 A + B => D; k*f(A, B)", 3, 1),
    "power": ("r: 3 A => D; k*pow(A, 3)", 3, 1),
    "power of a product": ("r: 2 A + 2 B => D; k*(A*B)^2", 4, 2),
    "exponent in a parameter": ("r: 3 A => D; k*A^n; n = 3", 3, 1),
    "species listed twice": ("r: A + A + B => D; k*A*B*A", 3, 1),
    "quotients": ("r: A + B + C => D; (A/2)*B/(1/C)*k", 3, 1),
    "catalyst under two bars": ("species B, C; r: A => D; k*A*B/(1/C)", 3, 1),
    "catalyst to a negative power": ("species B, C; r: A => D; k*A*B/C^-1", 3, 1),
    "logistic growth": ("species B; r: -> A; k*B*A*(1 - A)", 3, 1),
    "difference that looks like X*(X-1)": ("r: 2 D + B -> D + B; k*D*D*B - k*D*B", 3, 1),
    "volume follows a species": (
        "compartment V := 1 + 0.1*A; substanceOnly species A in V, B in V, D in V\nr: 2 A + B => D; k*A^2*B/V^2",
        3,
        1,
    ),
    "sum of coefficients": ("r: A + B + C => D; k*A*B*C + q*C*B*A; q = 0.1", 3, 1),
    "rule hides a product": ("r: A + B + C => D; v*C; v := k*A*B", 3, 1),
    "rule hides a difference": ("r: A + B + C -> D; v; v := k*A*B*C - 0.3*D", 3, 1),
    "forward side": ("r: A + B + C -> D; k*(A*B*C - D/0.4)", 3, 1),
    "backward side": ("r: D -> A + 2 B; 0.3*D - k*A*B^2", 3, 1),
    "both sides": ("r: 2 A + B -> 2 C + 2 D; k*A^2*B - 0.1*C^2*D^2", 4, 3),
    "catalysts in the law": ("species B, C; r: A => D; k*A*B*C", 3, 1),
    "autocatalyst in the law": ("r: A => D; k*A*D^2", 3, 1),
    "boundary reactant": ("r: A + $B + C => D; k*A*B*C", 3, 0),
    "boundary and a chain": ("r: 2 A + $B + C => D; k*A^2*B*C", 4, 1),
    "saturating in a boundary": ("r: A + $B + C => D; k*A*C*B/(1 + B)", 3, 0),
    "rate-rule reactant": ("r: A + $B + C => D; k*A*B*C; B' = -0.1*B", 3, 0),
    "rule-driven reactant": ("r: A + $E + C => D; k*A*E*C; E := 5 - D", 3, 0),
    "coefficient follows time": ("r: A + B + C => D; k*(1 + sin(time))*A*B*C", 3, 1),
    "coefficient follows a reactant": ("r: A + B + C => D; f*A*B*C; f := k/(1 + A)", 3, 1),
}

LEFT = {
    "r: 2 A + 3 B => D; k*A": "stoichiometry is above the order",
    "r: A + B + C => D; k*A*B*C/(1 + A)": "saturates",
    "species B, C; r: A => D; k*A*B*C/(1 + A)": "saturates",
    "r: A + B + C => D; v; v := k*A*B*C/(1 + A)": "saturates",
    "r: 2.5 A + B => D; k*A^2.5*B": "fractional",
    "r: A + B + C => D; k*A*B*C^1.5": "exponent 1.5",
    "r: A + B + C => D; k*A*B*C^n; n = 1; at time > 1: n = 2": "exponent in its law can change",
    "r: A + B + C => D; ": "no rate law",
    "r: A + B + C => D; k*A*B*exp(C)": "inside `exp`",
    "r: A + B + C => D; k*A*B*C + k*A": "sum of several terms",
    "species B; r: A => 2 A; k*A*B*(1 - A/5)": "irreversible",
    "species B, C; r: A => D; k*A*B*C; s: => D; piecewise(1, B >= 1.5, 0)": "jumps exactly",
    "r: A + B + C => D; q*A*B*C; q = -1": "negative",
    "r: A + B + C => D; k*A*B*C; s := rateOf(A)": "rateOf(A)",
    "r: n A + B => D; k*A^2*B; n := 2 + time": "variable",
    "species A, B; r: C => D; k*total*C*D; total := A - B": "not a plain product",
}


@pytest.mark.parametrize(("text", "order", "complexes"), CONVERTED.values(), ids=CONVERTED)
def test_mass_action_in_any_spelling_is_converted(text, order, complexes):
    original = sbml(f"{text}\n{START}")
    (finding,) = inspect(original).reactions
    assert (finding.order, finding.action) == (order, "chain" if complexes else "fold")
    result = convert(original)
    assert len(result.complexes) == complexes
    assert_faithful(original, result, gap=0.005 if complexes else 1e-6)
    assert inspect(result.sbml).reactions == []


@pytest.mark.parametrize(("text", "reason"), LEFT.items())
def test_other_reactions_stay_with_a_reason(text, reason):
    original = sbml(f"{text}\n{START}")
    result = convert(original)
    assert not result.changed
    assert reason in result.remaining[0].reason


@pytest.mark.parametrize("text", ["r: A => B + C + D; k*A", "r: A -> B + C + D; k*A", "r: A => D; k*A^4/(1 + A^4)"])
def test_low_order_is_not_listed(text):
    assert inspect(sbml(f"{text}\n{START}")).reactions == []


@pytest.mark.parametrize("law", ["k*A*(A - 1)/2*B", "(A^2 - A)*B*k*0.5", "k*B*A*(A + -1)/2"])
def test_the_constant_of_a_falling_factorial_joins_k(law):
    result = convert(sbml(f"r: 2 A + B => 3 A; {law}; A = 20; B = 30; k = 0.2"))
    last, binding, unbinding = result.steps
    assert binding.falling
    assert last.coefficient * binding.coefficient / unbinding.coefficient == pytest.approx(0.1)


def test_falling_factorials_on_both_sides():
    result = convert(sbml("r: 2 X -> 3 X; 0.36*X*(X - 1) - 0.001*X*(X - 1)*(X - 2); X = 100"))
    assert [(step.equation, step.falling) for step in result.steps[:2]] == [
        ("2 X -> 3 X", True),
        ("bimol_Y1 + X -> bimol_Y1", False),
    ]


def test_logistic_growth_is_never_respelled():
    assert not convert(sbml("r: => X; X*(1 - X); X = 2"), propensity="power").changed


def test_a_negative_falling_factorial_of_three_is_a_sum_of_terms():
    allee_effect = sbml("r: -> X; k*X*(1 - X)*(X - 2); X = 5; k = 1")
    (finding,) = inspect(allee_effect).reactions
    assert (finding.action, finding.reason) == ("leave", "its law is a sum of several terms")
    assert_faithful(allee_effect, convert(allee_effect, elementary=True))


def test_one_less_is_no_molecule_in_a_larger_volume():
    model = "compartment V = 4; species A in V = 5; r: 3 A => ; V*A*(A - {0})*(A - 2*{0})"
    assert inspect(sbml(model.format("1"))).reactions[0].action == "leave"
    assert inspect(sbml(model.format("1/V"))).reactions[0].action == "chain"
    assert inspect(sbml(model.format("0.25"))).reactions[0].action == "chain"


def test_a_fast_reaction_stays():
    original = edited(
        sbml(f"r: A + B + C => D; k*A*B*C; {START}", (2, 4)), lambda model: model.getReaction(0).setFast(True)
    )
    assert "fast" in convert(original).remaining[0].reason


def test_include_and_exclude():
    original = sbml(f"r: 3 A => B; k*A^3; s: 3 B => A; k*B^3; {START}")
    for options in ({"include": ["r"]}, {"exclude": ["s"]}):
        assert [finding.id for finding in convert(original, **options).remaining] == ["s"]
    with pytest.raises(InputError, match="no reaction with the id 'typo'"):
        convert(original, exclude=["typo"])
