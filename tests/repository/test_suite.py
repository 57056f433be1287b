from xml.etree import ElementTree

import pytest
from support import SCHLOGL, run

from sbml_bimol import InputError, convert, suite


@pytest.mark.slow
def test_each_outcome_reaches_the_reports(tmp_path):
    convert(SCHLOGL, tmp_path / "coarse.xml", scaling="paper", epsilon=1e-4)
    (tmp_path / "suite.toml").write_text(f"""
        [defaults]
        stationary = true
        path = "{SCHLOGL}"
        [[model]]
        name = "good"
        [[model]]
        name = "coarse"
        converted = "coarse.xml"
        [[model]]
        name = "few runs"
        t_end = 0.01
        method = "ssa"
        runs = 20
        [[model]]
        path = "absent.xml"
    """)
    run("suite", tmp_path / "suite.toml", "--junit", tmp_path / "junit.xml", "--markdown", tmp_path / "s.md", status=1)
    root = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert root.attrib == {"tests": "4", "failures": "1", "errors": "2"}
    assert [e.get("type") for e in root.iter() if e.get("type")] == ["fail", "inconclusive", "error"]
    assert "| coarse | fail | master equation | 0.118 |" in (tmp_path / "s.md").read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[model]]\npath = "a.xml"\ntolerence = 0.1', "unknown key 'tolerence'"),
        ('[[model]]\npath = "a.xml"\nt_end = "ten"', "t_end cannot be 'ten'"),
        ('[[model]]\npath = "a.xml"\ntolerance = -1', "model 1, tolerance must be a positive"),
        ("[[model]]\nt_end = 1", "has no path"),
        ('[[model]]\npath = "a.xml"\nelementary = true', "belongs in convert"),
        ("version = 2", "version 2"),
        ("version = 1", "lists no"),
        ("[[model", "not valid TOML"),
    ],
)
def test_a_faulty_suite_file_is_refused(tmp_path, text, cause):
    (tmp_path / "suite.toml").write_text(text)
    with pytest.raises(InputError, match=f"suite.toml: .*{cause}"):
        suite(tmp_path / "suite.toml")


def test_a_models_convert_table_is_laid_over_the_defaults(tmp_path):
    (tmp_path / "suite.toml").write_text(f"""
        [defaults]
        stationary = true
        path = "{SCHLOGL}"
        convert = {{ scaling = "paper", epsilon = 1e-7 }}
        [[model]]
        convert = {{ freeze = true }}
        [[model]]
        convert = {{ epsilon = 1e-8 }}
        [[model]]  # It cannot go with the paper's scaling, which therefore gives way.
        convert = {{ minimize = "species" }}
    """)
    made = [case.validation.conversion for case in suite(tmp_path / "suite.toml").cases]
    assert [(c.settings["scaling"], c.epsilon, c.epsilon_id) for c in made] == [
        ("paper", 1e-7, None),
        ("paper", 1e-8, "bimol_epsilon"),
        ("auto", 1e-7, "bimol_epsilon"),
    ]


def test_all_mistakes_are_listed_at_once(tmp_path):
    (tmp_path / "a.xml").write_text("")
    (tmp_path / "suite.toml").write_text("""
        colour = 1
        defaults = { tolerence = 0.1 }
        [[model]]
        path = "none/*.xml"
        t_end = "ten"
        convert = { epsilon = -1 }
        [[model]]
        path = "*.xml"
        converted = "b.xml"
        [[model]]
        name = "no path"
    """)
    lines = run("suite", tmp_path / "suite.toml", status=2).stderr.decode().splitlines()
    causes = ["tolerence", "colour", "'ten'", "epsilon must", "no file matches", "`converted`", "model 3 has no path"]
    assert [cause in line and "suite.toml" in line for cause, line in zip(causes, lines, strict=True)] == [True] * 7


@pytest.mark.parametrize("path", [r'"models\a.xml"', r'"C:\Users\a.xml"', r"'models\*.xml'"])
def test_backslashes_that_spoil_the_file_get_a_hint(tmp_path, path):
    (tmp_path / "suite.toml").write_text(f"[[model]]\npath = {path}")
    with pytest.raises(InputError, match="write paths with /"):
        suite(tmp_path / "suite.toml")


@pytest.mark.parametrize(
    ("keys", "has_hint"),
    [
        (r"path = 'models\a.xml'", True),
        (r'path = "models\trimer.xml"', True),  # TOML reads a tab here.
        (rf"path = '{SCHLOGL}'" + "\n" + r"converted = 'out\a.xml'", True),
        ('path = "models/a.xml"', False),
    ],
    ids=["literal", "escape", "converted", "slash"],
)
def test_backslashes_that_spoil_one_case_get_a_hint(tmp_path, keys, has_hint):
    (tmp_path / "suite.toml").write_text(f"[[model]]\n{keys}")
    (case,) = suite(tmp_path / "suite.toml").cases
    assert case.verdict == "error"
    assert ("write paths with /" in case.summary) == has_hint
