"""Bounds on the input, which keep a broken or hostile file from exhausting the time, the memory or the stack.

They are round numbers, set well above real models. docs/reference/files.md lists them. The figures that are given here
are for the largest of 701 curated BioModels.
"""

# A mebibyte has this many bytes.
MIB = 1 << 20

# The most bytes of a file or an archive entry, packed or unpacked. The largest curated model has 3.2 MiB.
FILE_BYTES = 256 * MIB
# The most bytes of a whole archive when it is unpacked.
UNPACKED_BYTES = 2048 * MIB
# The most files in an archive.
ARCHIVE_ENTRIES = 100_000
# The deepest nesting of XML elements, or of the brackets of an Antimony formula.
XML_DEPTH = 1000
# The most operands of a sum or a product, counted with those of the ones around it.
OPERANDS = 5000
# The greatest depth of a formula with its functions written out, which is at most 22 in the curated models.
# It also bounds the depth of a `comp` hierarchy.
FORMULA_DEPTH = 150
# The most terms of a formula with its functions written out, of which the curated models have at most 798.
FORMULA_NODES = 200_000
# The highest order of a reaction that gets a chain. The highest in the curated models is 11.
REACTION_ORDER = 100
# A law that would need more tokens than this stays as it is. The curated laws that were converted need at most 72.
TOKENS = 250
# A law stays as it is if a gate's races have more outcomes than this for each one that lets a token pass.
GATE_ATTEMPTS = 100_000
# The most submodels of a `comp` hierarchy.
SUBMODELS = 10_000
