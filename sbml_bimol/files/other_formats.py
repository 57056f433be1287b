"""Says how to get between SBML and the formats of other tools, which this one neither reads nor writes."""

import re

from sbml_bimol.errors import InputError, warn_unapplied

SMOLDYN_HEADER = "# sbml-bimol configuration for Smoldyn"

COPASI_FILE = "a COPASI file, not SBML; export it from COPASI with File > Export SBML"
BIONETGEN_MODEL = (
    "a BioNetGen model, not SBML; end it with the actions `generate_network()` and `writeSBML()`, "
    "and run it in BioNetGen"
)
_BIONETGEN_NETWORK = (
    "a BioNetGen network, not SBML; add the action `writeSBML()` after `generate_network()` in the .bngl file that it "
    "came from, and run that in BioNetGen"
)
_INPUTS_BY_SUFFIX = {".cps": COPASI_FILE, ".bngl": BIONETGEN_MODEL, ".net": _BIONETGEN_NETWORK}

# This matches the line that opens a block of a BioNetGen file. Only a generated network has reactions or groups.
_BIONETGEN_BLOCK = re.compile(
    r"^[ \t]*begin[ \t]+(model|parameters|molecule[ _]types|(?:seed[ _])?species|reaction[ _]rules|reactions|groups)\b",
    re.MULTILINE,
)
_TELLURIUM_IMPORT = re.compile(r"^[ \t]*(?:import|from)[ \t]+(?:tellurium|antimony|roadrunner)\b", re.MULTILINE)
_BIOMODELS_ID = re.compile(r"(?:BIOMD|MODEL)[0-9]{10}", re.IGNORECASE)

_TO_BNGL = "translate it with BioNetGen's `bionetgen atomize -i model.xml -o model.bngl`"
_TRANSLATE = "translate it with another tool"
# For each suffix that promises another tool's format, this says what that is, and what to do with SBML to get it.
_OUTPUTS_BY_SUFFIX = {
    ".cps": ("a COPASI file", "open it in COPASI with File > Import SBML; --for copasi prepares it for that"),
    ".bngl": ("a BioNetGen model", _TO_BNGL),
    ".net": ("a BioNetGen network", f"{_TO_BNGL}; then run that with the action `generate_network()`"),
    ".vcml": ("a Virtual Cell model", "import it in Virtual Cell"),
    ".sbproj": ("a SimBiology project", "read it with SimBiology's `sbmlimport`"),
    ".m": ("MATLAB code", "read it with SimBiology's `sbmlimport`"),
    ".psc": ("a PySCeS model", "import it in PySCeS"),
    ".ode": ("an XPPAUT model", "import it in COPASI, which has File > Export ODEs"),
    ".mmd": ("a Berkeley Madonna model", "import it in COPASI, which has File > Export ODEs"),
    ".cellml": ("a CellML model", _TRANSLATE),
    ".ka": ("a Kappa model", _TRANSLATE),
}


def refuse_other_format(text: str, suffix: str) -> None:
    """Raise an InputError if the content or the suffix of a text shows it to be another tool's file.

    The text must already have failed as SBML and as Antimony, since those are read under such a suffix too.
    """
    if blocks := set(_BIONETGEN_BLOCK.findall(text)):
        raise InputError(f"this is {_BIONETGEN_NETWORK if blocks & {'reactions', 'groups'} else BIONETGEN_MODEL}")
    if text.startswith(SMOLDYN_HEADER):
        raise InputError(
            "this is a configuration for Smoldyn, which cannot be read as a model. To check it, give the original "
            "alone to `validate --cross-check smoldyn`, with the options that it was converted with"
        )
    if _TELLURIUM_IMPORT.search(text):
        raise InputError("this is a Python script; put the Antimony text of its model into a file of its own")
    if suffix in _INPUTS_BY_SUFFIX:
        raise InputError(f"this is neither SBML nor valid Antimony. By its name it is {_INPUTS_BY_SUFFIX[suffix]}")


def refuse_biomodels_id(name: str) -> None:
    """Raise an InputError if the name of a file that does not exist is an id of BioModels."""
    if _BIOMODELS_ID.fullmatch(name):
        raise InputError(
            "there is no such file. This is an id of BioModels, and nothing is downloaded; save the model's SBML from "
            f"https://www.biomodels.org/{name.upper()}, and give that file"
        )


def warn_of_misleading_suffix(name: str, suffix: str, content: str) -> None:
    """Warn if the suffix of an output promises another tool's format. `content` says what the file really holds."""
    if suffix in _OUTPUTS_BY_SUFFIX:
        promised, remedy = _OUTPUTS_BY_SUFFIX[suffix]
        message = f"{name} is written as {content}, not as {promised}. To get that, write a .xml file and {remedy}."
        warn_unapplied(message, "--output")
