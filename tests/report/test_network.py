"""Each original reaction with its own steps: the pairing, the diagrams, the terminal and the plot."""

from collections import Counter
from itertools import combinations

import libsbml
import numpy as np
import pytest
import roadrunner
from support import sbml

from sbml_bimol import InputError, convert, save_report, validate
from sbml_bimol.report.conversion_text import conversion_lines
from sbml_bimol.report.network.diagram import MOST_STEPS, diagram_of, size_of_text
from sbml_bimol.report.network.replacements import replacements_between, replacements_in
from sbml_bimol.report.network.text import MAX_STEPS_SHOWN

# Two reactions share a complex, and there is one of each other kind that `elementary` rewrites.
MIXED = sbml("""
    species A = 1.5, B = 2, C = 0.5, D = 0, P = 0, S = 3, M = 0.2, E = 2, N = 1
    both: A + B + C -> D; 0.1*A*B*C - D
    shared: A + B + P => 2 P; 0.1*A*B*P + 0.1*A*B
    hill: => P; 3*S^2/(25 + S^2)
    switch: => M; 2*(1 - M)/(0.1 + 1 - M)
    plain: M => ; M
    enzyme: S => P; E*S/(3 + S)
    grow: N => 2 N; N*(1 - N/9)
    stays: D => ; D^1.5
    X' = 1 - 4*X + X^2*Y; Y' = 3*X - X^2*Y; X = 1; Y = 1.5
""")
SHAPES = {
    "tokens, rules and complements": (MIXED, {"elementary": True}),
    "levels": ("r: 4 A + B => C; A^4*B; A = 1.5; B = 1; C = 0", {"levels": 3}),
    "complexes that bind each other": ("r: 8 A => 7 A; A^8; A = 1.5", {"minimize": "species"}),
    "collecting": ("r: 4 A => B; A; A = 9.5; B = 0", {"elementary": True}),
}


@pytest.fixture(scope="module")
def mixed():
    return convert(MIXED, elementary=True, t_end=5)


def step_ids(replacements):
    return {replacement.id: [step.id for step in replacement.steps] for replacement in replacements}


def test_each_reaction_gets_its_own_steps_in_the_order_of_use(mixed):
    steps = step_ids(replacements_in(mixed))
    assert list(steps) == ["both", "shared", "hill", "switch", "enzyme", "grow", "X", "Y", "ode4", "plain"]
    assert steps["both"] == ["bimol_bind_Y1", "bimol_unbind_Y1", "both", "bimol_both_reverse"]
    assert steps["shared"] == ["bimol_bind_Y1", "bimol_unbind_Y1", "shared", "bimol_shared_2"]
    assert steps["enzyme"] == ["bimol_start_enzyme", "bimol_draw_enzyme_T1_1", "enzyme"]
    assert (steps["grow"], steps["X"], steps["Y"]) == (["grow"], ["ode1", "ode2", "ode4"], ["ode3", "ode4"])
    assert {step.id for step in mixed.steps} <= {name for names in steps.values() for name in names}


def test_two_files_give_the_pairs_that_their_conversion_gave(mixed):
    listings = validate(MIXED, mixed.sbml, t_end=1, method="ode").listings
    from_files, from_conversion = step_ids(replacements_between(*listings)), step_ids(replacements_in(mixed))
    for name in ("both", "shared", "hill", "switch", "enzyme", "grow", "ode4", "plain"):
        assert sorted(from_files[name]) == sorted(from_conversion[name])
    rule = next(each for each in replacements_between(*listings) if each.id == "Y")
    assert ([step.id for step in rule.steps], rule.continued_in) == (["ode3"], ["ode4"])
    assert {name for names in from_files.values() for name in names} == set(listings[1].reactions)


def test_a_conversion_by_hand_shows_all_its_steps():
    start = "A = 1.5; B = 1; C = 1; P = 0"
    by_hand = f"on: A + B => Z; A*B; off: Z => A + B; 1e4*Z; r: Z + C => P; 1e4*Z*C; Z = 0; {start}"
    listings = validate(f"r: A + B + C => P; A*B*C; {start}", by_hand, t_end=1, method="ode").listings
    assert step_ids(replacements_between(*listings)) == {"r": ["r"], "": ["on", "off"]}


def molecules_in(text):
    """Return the molecules that a box or a part of a label names, such as "2 A + B"."""
    molecules = Counter()
    for term in text.split(" + ") if text != "∅" else []:
        *count, name = term.split()
        molecules[name] += int(count[0]) if count else 1
    return molecules


def box_at(diagram, point):
    """Return the molecules of the box whose edge is at this point."""

    def distance(box):
        centre = box.text.centre
        return max(abs(point.x - centre.x) - box.width / 2, abs(point.y - centre.y) - box.height / 2)

    box = min(diagram.boxes, key=distance)
    assert abs(distance(box)) < 3
    return molecules_in(" ".join(box.text.lines))


def reaction_drawn(diagram, arrow):
    """Return the reactants and the products that a reader takes from an arrow, by the legend."""
    ends = [end for curve in arrow.curves for end in (curve[0], curve[-1])]
    base = np.mean(arrow.head[1:], axis=0)
    ends.remove(min(ends, key=lambda end: np.hypot(*(end - base))))
    tail = max(ends, key=lambda end: abs(end.y - arrow.label.centre.y)) if arrow.label else ends[0]
    reactants, products = box_at(diagram, tail), box_at(diagram, arrow.head[0])
    for line in arrow.label.lines if arrow.label else []:
        word, _, names = line.partition(" ")
        if word != "gives":
            reactants += molecules_in(names)
        if word != "+":
            products += molecules_in(names)
    return reactants, products


@pytest.mark.parametrize("shape", SHAPES)
def test_a_diagram_read_by_its_legend_gives_the_reactions_of_the_file(shape):
    model, options = SHAPES[shape]
    result = convert(model, t_end=5, **options)
    document = libsbml.readSBMLFromString(result.sbml)
    for replacement in replacements_in(result):
        diagram = diagram_of(replacement, {})
        assert len(diagram.arrows) == len(replacement.steps) > 0
        for arrow in diagram.arrows:
            # An inferred reaction is drawn as it was before its own conversion.
            if replacement.kind == "rule" and arrow.step.id in {step.id for step in result.steps}:
                continue
            reaction = document.getModel().getReaction(arrow.step.id)
            written = []
            for side in (reaction.getListOfReactants(), reaction.getListOfProducts()):
                counts = {each.getSpecies().removeprefix("bimol_"): each.getStoichiometry() for each in side}
                written.append({name.removeprefix(f"{replacement.id}_"): count for name, count in counts.items()})
            assert list(reaction_drawn(diagram, arrow)) == written, arrow.step.id

        texts = [box.text for box in diagram.boxes] + [arrow.label for arrow in diagram.arrows if arrow.label]
        extents = [(np.array(text.centre), np.array(size_of_text(text.lines, 0)) / 2) for text in texts]
        for centre, half in extents:
            assert (half <= centre).all()
            assert (centre + half <= (diagram.width, diagram.height)).all()
        for (first, first_half), (second, second_half) in combinations(extents, 2):
            assert (abs(first - second) >= first_half + second_half).any()


def test_the_terminal_has_each_reaction_above_its_steps():
    lines = conversion_lines(convert("r: S => P; V*S/(K + S); S = 0.5; P = 0; V = 1; K = 2", elementary=True))
    assert lines[1] == "  r: S -> P; rate = V * S / (K + S)"
    equations = [line.split("  ")[2:] for line in lines[2:5]]
    assert [next(cell.strip() for cell in cells if "->" in cell) for cells in equations] == [
        "S -> bimol_r_T1",
        "bimol_r_T1 + S -> 2 S",
        "bimol_r_T1 -> P",
    ]
    assert not any("--report" in line for line in lines)


def test_a_step_says_if_its_rate_leaves_out_a_listed_reactant():
    model = "species $S = 4.5, $F = 2, G = 1.5, A = 0; r: S => A; 0.1*G; s: F => A; 0.1*F*G"
    result = convert(model, elementary=True, t_end=1)
    runner = roadrunner.RoadRunner(result.sbml)
    for step in result.steps:
        factors = [runner[name] for name in step.reactants if name not in step.omitted_from_rate]
        assert step.coefficient * np.prod(factors) == pytest.approx(runner[step.id])
    assert [line.endswith("not multiplied by S") for line in conversion_lines(result) if "k = " in line] == [
        True,
        False,
    ]


def test_a_large_model_shows_its_first_reactions_whole_and_names_the_report(tmp_path):
    result = convert("; ".join(f"r{n}: S{n} => ; S{n}/(2 + S{n}); S{n} = 0.5" for n in range(15)), elementary=True)
    lines = conversion_lines(result)
    shown = MAX_STEPS_SHOWN // 3
    assert sum(" k = " in line for line in lines) == 3 * shown
    assert f"  and {15 - shown} more; the page of --report has them all, with diagrams" in lines
    save_report(result, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<svg") == 15
    assert "first 12 of 15" in " ".join(text.get_text() for text in result.plot().axes[0].texts)


def test_a_reaction_with_very_many_steps_is_cut_in_the_terminal_and_not_drawn(tmp_path):
    result = convert("r: => P; 1/(1 + X^20); x: X => ; X; X = 1.5; P = 0", elementary=True, t_end=1)
    assert len(result.steps) > MOST_STEPS
    rest = len(result.steps) - MAX_STEPS_SHOWN
    assert f"    and {rest} more steps; the page of --report has them all" in conversion_lines(result)
    save_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert (page.count("<li><code>"), page.count("<svg")) == (len(result.steps), 0)
    assert any("not drawn" in text.get_text() for text in result.plot().axes[0].texts)


def test_a_conversion_plots_the_reactions_that_are_picked(mixed, tmp_path):
    def texts(figure):
        return {text.get_text() for text in figure.axes[0].texts}

    assert {"both", "hill", "rate rule for X", "Y1", "T1", "+ C"} <= texts(mixed.plot())
    assert {"enzyme", "T1"} <= texts(mixed.plot("enzyme"))
    assert not {"both", "Y1"} & texts(mixed.plot(reactions=["enzyme", "hill"]))
    with pytest.raises(InputError, match="no converted reaction or rate rule 'stays' to plot; the result has both, "):
        mixed.plot(["stays"])
    save_report(mixed, tmp_path / "steps.png")
    assert (tmp_path / "steps.png").read_bytes().startswith(b"\x89PNG")
    assert "Nothing was converted." in texts(convert("r: A => ; A; A = 1").plot())


def test_a_name_stays_text_in_a_diagram(tmp_path):
    name = r"<b>$\oops$ &amp;"
    result = convert(f'r: 3 s1 => ; s1^3; s1 = 1.5; s1 is "{name.replace(chr(92), 2 * chr(92))}"; r is "</svg>"')
    assert result.names["s1"].startswith("<b>$")
    save_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("<b>$" in page, page.count("</svg>")) == (False, 1)
    assert "&lt;b&gt;$" in page.partition("<svg")[2].partition("</svg>")[0]
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
