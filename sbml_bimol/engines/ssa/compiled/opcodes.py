"""The stack machine's opcodes as module constants, because compiled code cannot read the dictionary `OPCODES`."""

from sbml_bimol.engines.ssa.tables import OPCODES

# These push a value: a number, a row of the state, or a shared part that KEEP has stored. They come first.
NUMBER, ROW, RECALL = OPCODES["number"], OPCODES["row"], OPCODES["recall"]

# These take two operands. They come next and end with OR, so one comparison tells them from the rest.
PLUS, TIMES, DIVIDE, POWER = OPCODES["plus"], OPCODES["times"], OPCODES["divide"], OPCODES["power"]
MIN, MAX = OPCODES["min"], OPCODES["max"]
LT, LEQ, EQ = OPCODES["lt"], OPCODES["leq"], OPCODES["eq"]
AND, OR = OPCODES["and"], OPCODES["or"]

# This takes a condition, the value if it holds, and the value if it does not.
IF = OPCODES["if"]

# This copies the top of the stack into the slot of a shared part.
KEEP = OPCODES["keep"]

# These take one operand.
NOT, NEG, ABS, FLOOR = OPCODES["not"], OPCODES["neg"], OPCODES["abs"], OPCODES["floor"]
GAMMA, LN, EXP = OPCODES["gamma"], OPCODES["ln"], OPCODES["exp"]
SIN, COS, TAN = OPCODES["sin"], OPCODES["cos"], OPCODES["tan"]
SINH, COSH, TANH = OPCODES["sinh"], OPCODES["cosh"], OPCODES["tanh"]
ARCSIN, ARCCOS, ARCTAN = OPCODES["arcsin"], OPCODES["arccos"], OPCODES["arctan"]
ARCSINH, ARCCOSH, ARCTANH = OPCODES["arcsinh"], OPCODES["arccosh"], OPCODES["arctanh"]
