"""The rules of docs/internals/architecture.md. Every import counts, even a lazy one or one for type checkers."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "sbml_bimol"
SHARED = "the small modules at the top of the package"
LAYERS = [
    SHARED,
    "options",
    "network",
    "kinetics",
    "reduce",
    "sedml",
    "files",
    "sbml",
    "engines",
    "explore",
    "compare",
    "targets",
    "conversion",
    "tuning",
    "commands",
    "report",
    "repository",
    "__init__",
    "testing",
    "cli",
    "__main__",
]
BLIND_TO_THE_PLAN = ("engines", "explore", "compare")
MOST_MODULES_IN_A_FOLDER = 16


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def imports_of(source):
    """Return the modules that some source imports. In `from package import name`, the name may be a module."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "A relative import would escape these checks."
            candidates = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in SOURCES else node.module for name in candidates}
    return found


def layer_of(module):
    room = module.split(".")[1] if "." in module else "__init__"
    return room if room in LAYERS or (PACKAGE / room).is_dir() else SHARED


def forbidden_imports(module, source):
    layer = layer_of(module)
    forbidden = set(LAYERS[LAYERS.index(layer) + 1 :])
    if layer in BLIND_TO_THE_PLAN:
        forbidden.add("reduce")
    imported = imports_of(source)
    found = [name for name in imported if name in SOURCES and layer_of(name) in forbidden]
    if "libsbml" in imported and layer != "sbml":
        found.append("libsbml")
    return sorted(found)


def import_circle(sources):
    try:
        TopologicalSorter({module: imports_of(source) for module, source in sources.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_follow_the_layers():
    found = {module: forbidden_imports(module, source) for module, source in SOURCES.items()}
    assert {module: names for module, names in found.items() if names} == {}


def test_no_imports_form_a_circle():
    assert import_circle(SOURCES) is None


@pytest.mark.parametrize("spelling", ["report.views import View", "report import views"])
def test_a_lazy_import_of_a_later_layer_is_seen(spelling):
    source = f"def show():\n    from sbml_bimol.{spelling}\n"
    assert forbidden_imports("sbml_bimol.display", source) == ["sbml_bimol.report.views"]
    assert "sbml_bimol.display" in import_circle(SOURCES | {"sbml_bimol.display": source})


def test_only_the_public_interface_imports_by_name():
    assert [module for module, source in SOURCES.items() if "import_module(" in source] == ["sbml_bimol"]


def test_no_folder_holds_many_modules():
    for marker in PACKAGE.rglob("__init__.py"):
        modules = [path for path in marker.parent.glob("*.py") if path != marker]
        assert len(modules) <= MOST_MODULES_IN_A_FOLDER, marker.parent


def test_no_module_reads_a_private_field_of_another():
    for module, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
                owner = ast.unparse(node.value)
                assert owner in ("self", "os", "sys") or node.attr in ("_replace", "_value_"), (module, node.lineno)
