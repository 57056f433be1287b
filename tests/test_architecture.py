import ast

import pytest
from support import ROOT

LAYERS = [
    "options",
    "network",
    "kinetics",
    "reduce",
    "files",
    "sbml",
    "engines",
    "compare",
    "pipeline",
    "report",
    "repository",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_follow_the_layers(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    later |= {"reduce"} if layer in ("engines", "compare") else set()
    for path in (ROOT / "sbml_bimol" / layer).rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        assert not {module.split(".")[1] for module in modules if module.startswith("sbml_bimol.")} & later, path
        assert "libsbml" not in modules or layer == "sbml", path


def test_no_module_reads_a_private_field_of_another():
    for path in (ROOT / "sbml_bimol").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
                assert ast.unparse(node.value) in ("self", "os", "sys") or node.attr == "_replace", (path, node.lineno)
