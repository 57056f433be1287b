"""Runs in other people's simulators, each of which reads the SBML itself."""

import json

import numpy as np
from support import ROOT, run_python
from target_tools import TOOLS

EXCHANGE = ROOT / "tests" / "exchange" / "cases"


def final_amounts(tool, path, species, t_end, runs):
    """The amounts of some species at the end of so many stochastic runs, by run and species."""
    table = TOOLS[tool].runs(path.read_text(), np.linspace(0, t_end, 11), runs)
    return np.array([table[name][:, -1] for name in species]).T


_RUN_ARCHIVES = """
import contextlib, io, json, sys
import numpy
from tellurium.sedml.tesedml import executeCombineArchive
found = []
for path in sys.argv[1:]:
    with contextlib.redirect_stdout(io.StringIO()):
        (result,) = executeCombineArchive(path, createOutputs=False).values()
    found.append(numpy.ravel(result["dataGenerators"]["g"]).tolist())
print(json.dumps(found))
"""


def archives_in_tellurium(*paths):
    """The data generator g of each. Tellurium gets a process of its own, as importing it changes libSBML."""
    return json.loads(run_python(_RUN_ARCHIVES, *paths).splitlines()[-1])
