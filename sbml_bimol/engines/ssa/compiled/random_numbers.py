"""Each lane's random numbers. The shifts and multipliers are those of the published generators."""

import numpy as np

from sbml_bimol.engines.ssa.compiled.jit import compiled
from sbml_bimol.engines.ssa.compiled.workspace import Job, Workspace
from sbml_bimol.engines.ssa.tables import GENERATOR_ROWS


@compiled
def _mix(x: np.uint64) -> np.uint64:
    """Return a word whose bits all depend on all the bits of x, by one step of SplitMix64."""
    x += np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled
def seed_next_stretch(work: Workspace, job: Job, lane: int) -> None:
    """Seed a lane's generator from the job's seed, the number of its run, and the number of the stretch that begins."""
    run_key = _mix(_mix(job.seed) ^ np.uint64(job.first_run + work.run[lane]))
    stretch_key = _mix(np.uint64(work.stretch[lane]))
    work.stretch[lane] += 1
    for row in range(GENERATOR_ROWS):
        run_key = _mix(run_key)
        work.random[row, lane] = _mix(run_key ^ stretch_key)


@compiled
def uniform(random: np.ndarray, lane: int) -> float:
    """Return a lane's next number in [0, 1), from xoshiro256+. The lane kernel draws the same numbers."""
    s0, s1, s2, s3 = random[0, lane], random[1, lane], random[2, lane], random[3, lane]
    bits = s0 + s3
    s2 ^= s0
    s3 ^= s1
    random[0, lane] = s0 ^ s3
    random[1, lane] = s1 ^ s2
    random[2, lane] = s2 ^ (s1 << np.uint64(17))
    random[3, lane] = (s3 << np.uint64(45)) | (s3 >> np.uint64(19))
    return np.int64(bits >> np.uint64(12)) * 2.0**-52
