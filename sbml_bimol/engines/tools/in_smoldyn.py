"""The process that runs a configuration in Smoldyn."""

import sys
from pathlib import Path

import numpy as np

from sbml_bimol.engines.tools.runner import SMOLDYN_COUNTS_FILE, Simulator, ToolRequest, serve

# Smoldyn is to use no graphics, and to print neither its settings nor its warnings.
_FLAGS = "tqw"


def prepare(request: ToolRequest) -> Simulator:
    """Return a function that makes one run of the request's configuration, which gets only a seed added."""
    from smoldyn._smoldyn import loadModel  # This is what Smoldyn's own command calls.

    # Smoldyn writes its counts beside the configuration. The folder of the request is removed even if this is killed.
    configuration = Path(sys.argv[1], "model.txt")
    counts = configuration.with_name(SMOLDYN_COUNTS_FILE)

    def simulate(seed: int) -> np.ndarray:
        configuration.write_text(f"random_seed {seed}\n{request.model_text}")
        counts.unlink(missing_ok=True)
        loadModel(str(configuration), _FLAGS, wflag=True, quit_at_end=True)
        lines = counts.read_text().splitlines() if counts.exists() else []
        if len(lines) < 1 + request.points + 1:
            sys.exit("it rejected the configuration, or stopped before the end of a run")
        # The header's first column is the time. A species may be called so too.
        columns = [1 + lines[0].split()[1:].index(name) for name in request.species]
        return np.loadtxt(lines[1 : request.points + 2])[:, columns]

    return simulate


if __name__ == "__main__":
    serve(prepare)
