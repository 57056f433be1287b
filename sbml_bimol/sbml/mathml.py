"""Translates libSBML's syntax trees to the package's expressions, and back.

Once tellurium or libsedml is imported, libSBML hands out nodes wrapped in libsedml's class, whose methods
answer wrongly. So every method is called through `Node`, never on the node itself.
"""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import libsbml

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.network.expression import ONE, ZERO, Call, Expr, Number, Symbol, call, check_limits

Node = libsbml.ASTNode

_TRIGONOMETRY = [
    f"{arc}{name}{h}" for arc in ("", "arc") for name in ("sin", "cos", "tan", "sec", "csc", "cot") for h in ("", "h")
]
# The operators are grouped by the prefix that their constant has in libSBML, as in AST_FUNCTION_ABS.
_GROUPS = {
    "": ["plus", "times", "divide", "power"],
    "FUNCTION_": ["abs", "ceiling", "floor", "exp", "ln", "log", "root", "factorial", "piecewise", *_TRIGONOMETRY],
    "LOGICAL_": ["and", "or", "not", "xor", "implies"],
    "RELATIONAL_": ["eq", "neq", "lt", "leq", "gt", "geq"],
    "CONSTANT_": ["pi", "true", "false"],
    "NAME_": ["time", "avogadro"],
}
_GROUPS["FUNCTION_"] += ["delay", "min", "max", "rem", "quotient"]
_TYPES = {op: getattr(libsbml, f"AST_{group}{op.upper()}") for group, ops in _GROUPS.items() for op in ops}
_TYPES |= {"exponentiale": libsbml.AST_CONSTANT_E, "rateOf": libsbml.AST_FUNCTION_RATE_OF, "neg": libsbml.AST_MINUS}
_OPERATORS = {kind: op for op, kind in _TYPES.items()} | {libsbml.AST_FUNCTION_POWER: "power"}
_NUMBERS = {libsbml.AST_INTEGER, libsbml.AST_REAL, libsbml.AST_REAL_E, libsbml.AST_RATIONAL}
# With another number of arguments, these operators count as unknown.
_ARITY = {"divide": 2, "power": 2, "floor": 1, "ceiling": 1}
# MathML writes these as a `csymbol`, which needs a name.
_SYMBOL_OPERATORS = {"time", "avogadro", "delay", "rateOf"}
# MathML takes this degree of a root, and this base of a logarithm, where none is given.
_DEFAULT_FIRST_ARGUMENT = {"root": 2.0, "log": 10.0}
# A whole number below this is written as an integer. It is a round number within the 32 bits that SBML gives those.
_INTEGER_LIMIT = 1e9


class _Function(NamedTuple):
    """A function definition: the names of its parameters, and the syntax tree of its body."""

    parameters: list[str]
    body: Any


def _children(node: Any) -> list[Any]:
    """Return the children of a node."""
    return [Node.getChild(node, index) for index in range(Node.getNumChildren(node))]


class MathReader:
    """Reads the formulas of one model, with calls of its function definitions written out.

    Function definitions that call each other in a circle raise an InputError when the reader is created.
    """

    def __init__(self, model: Any) -> None:
        self._functions: dict[str, _Function] = {}
        for definition in model.getListOfFunctionDefinitions():
            math = definition.getMath()
            if math is not None and Node.getType(math) == libsbml.AST_LAMBDA and Node.getNumChildren(math):
                *parameters, body = _children(math)
                self._functions[definition.getId()] = _Function([Node.getName(node) for node in parameters], body)
        self._visited = 0
        self._refuse_recursion()

    def _refuse_recursion(self) -> None:
        """Raise an `InputError` if function definitions call each other in a circle."""
        calls = {name: names_in(body, libsbml.AST_FUNCTION) for name, (_, body) in self._functions.items()}
        try:
            TopologicalSorter(calls).prepare()
        except CycleError as error:
            cycle = " -> ".join(error.args[1])
            raise InputError(f"recursive function definitions are not allowed in SBML: {cycle}") from None

    def read(self, element: Any, scope: Mapping[str, Expr] | None = None) -> Expr | None:
        """Return the formula of an element, or None if the element or its formula is absent.

        `scope` gives what some ids stand for, such as the local parameters of a kinetic law. An unknown operator is
        kept, with "?" before its name. A formula beyond the limits on depth and terms raises an InputError.
        """
        node = None if element is None else element.getMath()
        self._visited = 0
        return None if node is None else check_limits(self._expr(node, scope or {}, 0))

    def _expr(self, node: Any, scope: Mapping[str, Expr], depth: int) -> Expr:
        """Translate a node that lies `depth` levels down, and refuse a formula that grows beyond the limits."""
        kind = Node.getType(node)
        if kind == libsbml.AST_NAME:
            name = Node.getName(node)
            return scope.get(name) or Symbol(name)
        if kind in _NUMBERS:
            return Number(Node.getValue(node), Node.getUnits(node))
        self._visited += 1
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"a formula is nested beyond the depth limit of {limits.FORMULA_DEPTH}")
        if self._visited > limits.FORMULA_NODES:
            raise InputError(f"written out, a formula has more terms than the limit of {limits.FORMULA_NODES}")
        if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS, libsbml.AST_TIMES):
            return self._flattened(node, scope, depth)
        args = [self._expr(child, scope, depth + 1) for child in _children(node)]
        op = _OPERATORS.get(kind) or f"?{Node.getName(node)}"
        function = self._functions.get(Node.getName(node)) if kind == libsbml.AST_FUNCTION else None
        if function and len(function.parameters) == len(args):
            return self._expr(function.body, dict(zip(function.parameters, args, strict=True)), depth + 1)
        if op in _DEFAULT_FIRST_ARGUMENT and len(args) == 1:
            args.insert(0, Number(_DEFAULT_FIRST_ARGUMENT[op]))
        if len(args) != _ARITY.get(op, len(args)):
            op = f"?{op}"
        return Call(op, tuple(args))

    def _flattened(self, root: Any, scope: Mapping[str, Expr], depth: int) -> Expr:
        """Translate a sum, a difference or a product into one operation on all its operands.

        libSBML nests long sums and products pairwise, so this works without recursion.
        """
        is_product = Node.getType(root) == libsbml.AST_TIMES
        operands: list[Expr] = []
        pending = [(root, False)]  # Each node comes with whether it is subtracted.
        while pending:
            node, negated = pending.pop()
            kind = Node.getType(node)
            if kind == (libsbml.AST_TIMES if is_product else libsbml.AST_PLUS) and not negated:
                pending += [(child, False) for child in reversed(_children(node))]
            elif kind == libsbml.AST_MINUS and not is_product and not negated:
                parts = _children(node)
                pending += reversed([(part, index > 0 or len(parts) == 1) for index, part in enumerate(parts)])
            else:
                operand = self._expr(node, scope, depth + 1)
                operands.append(call("neg", operand) if negated else operand)
        if len(operands) > 1:
            return Call("times" if is_product else "plus", tuple(operands))
        if operands:
            return operands[0]
        return ONE if is_product else ZERO


def read_mathml(text: str) -> Expr | None:
    """Return the formula of some MathML that stands outside any model, or None if it cannot be read.

    A formula beyond the limits on depth and terms raises an InputError.
    """
    document = libsbml.SBMLDocument(3, 2)  # It owns the model, so it must outlive the reading.
    model = document.createModel()
    rule = model.createAlgebraicRule()
    node = libsbml.readMathMLFromString(text)
    return (
        MathReader(model).read(rule)
        if node is not None and rule.setMath(node) == libsbml.LIBSBML_OPERATION_SUCCESS
        else None
    )


def to_infix(expr: Expr) -> str:
    """Return a formula as text, in the infix syntax of SBML Level 3.

    An unknown operator raises an InputError.
    """
    return str(libsbml.formulaToL3String(to_node(expr)))


def _nodes(root: Any, kind: int) -> list[Any]:
    """Return the nodes of one libSBML type in a syntax tree, in order of appearance."""
    matches = []
    pending = [root]
    while pending:
        node = pending.pop()
        if Node.getType(node) == kind:
            matches.append(node)
        pending += reversed(_children(node))
    return matches


def names_in(root: Any, kind: int = libsbml.AST_NAME) -> list[str]:
    """Return the names of the nodes of one type in a syntax tree, which by default are the ids that it reads.

    A name is listed once for each time that it occurs.
    """
    return [Node.getName(node) for node in _nodes(root, kind)]


def rename(element: Any, new_names: Mapping[str, str]) -> None:
    """Rename ids in an element's formula, in place. An element that is None or has no formula is skipped."""
    math = None if element is None else element.getMath()
    if math is None:
        return
    for node in _nodes(math, libsbml.AST_NAME):
        name = Node.getName(node)
        if name in new_names:
            Node.setName(node, new_names[name])


def substitute_in_element(element: Any, formulas: Mapping[str, Expr]) -> None:
    """Replace some ids in an element's formula by formulas, in place, and leave the rest as its author wrote it.

    The ids are replaced one after the other, in no fixed order, so the new formulas should read none of them. An
    element that is None or has no formula is skipped.
    """
    if element is None or not element.isSetMath():
        return
    math = Node.deepCopy(element.getMath())
    for name in formulas.keys() & names_in(math):
        if Node.getType(math) == libsbml.AST_NAME:
            math = to_node(formulas[name])
        else:
            Node.replaceArgument(math, name, to_node(formulas[name]))
    element.setMath(math)


def _branch(kind: int, children: list[Any]) -> Any:
    """Return a new node of a libSBML type with these children."""
    node = Node(kind)
    for child in children:
        node.addChild(child)
    return node


def to_node(expr: Expr) -> Any:
    """Return a formula as a libSBML syntax tree. One with an unknown operator raises an InputError."""
    if isinstance(expr, Symbol):
        node = Node(libsbml.AST_NAME)
        node.setName(expr.id)
    elif isinstance(expr, Number):
        node = Node(libsbml.AST_REAL)
        is_integer = abs(expr.value) < _INTEGER_LIMIT and expr.value % 1 == 0
        node.setValue(int(expr.value) if is_integer else float(expr.value))
        if expr.units:
            node.setUnits(expr.units)
    elif expr.op == "plus" and isinstance(last := expr.args[-1], Call) and last.op == "neg":
        rest = expr.args[0] if len(expr.args) == 2 else Call("plus", expr.args[:-1])
        node = _branch(libsbml.AST_MINUS, [to_node(rest), to_node(last.args[0])])
    elif expr.op not in _TYPES:
        raise InputError(f"a formula that must be written again uses `{expr.op.lstrip('?')}`, which cannot be copied")
    else:
        node = _branch(_TYPES[expr.op], [to_node(arg) for arg in expr.args])
        if expr.op in _SYMBOL_OPERATORS:
            node.setName(expr.op)
    return node
