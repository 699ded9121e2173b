"""Time the solver of equation 4.4 beside Clarabel, a general conic solver, on the same problems.

Usage: python solver.py CORPUS, where CORPUS holds chimera/mixtures.tsv and chimera/mixtures.peaks.tsv.gz.
Both get the same tolerance. Only the solving is timed: Clarabel's matrices are built before its clock starts.
The exit status is 1 if the target is missed, and 2 if the two disagree about a minimum.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import clarabel
import numpy as np
import polars as pl
from scipy import sparse

from qcml_deconvolve._peaks import Floats, Peaks
from qcml_deconvolve._precursors import Precursor
from qcml_deconvolve._solver import TOLERANCE, solve
from qcml_deconvolve._templates import build_templates

PENALTY, TARGET, REPEATS = 0.08, 5, 3


def problems(corpus: Path) -> Iterator[tuple[sparse.csc_array, Floats]]:
    peaks = pl.read_csv(corpus / "chimera/mixtures.peaks.tsv.gz", separator="\t")
    for mixture in pl.read_csv(corpus / "chimera/mixtures.tsv", separator="\t").iter_rows(named=True):
        own = peaks.filter(mixture=mixture["mixture"]).sort("mz")
        mixed = Peaks(own["mz"].to_numpy(), (own["intensity_a"] + own["intensity_b"]).to_numpy())
        precursors = []
        for side in "ab":
            isotopes = tuple(map(int, mixture[f"{side}_isotopes"].split(",")))
            precursors.append(Precursor(mixture[f"{side}_mono_mz"], mixture[f"{side}_charge"], isotopes, 1))
        templates = build_templates(mixed, precursors, 20)
        yield templates.matrix, templates.rows.intensity / np.linalg.norm(mixed.intensity)


def objective(matrix: sparse.csc_array, y: Floats, x: Floats) -> float:
    misfits = y[matrix.indices] - matrix.data * np.repeat(x, np.diff(matrix.indptr))
    norms = np.sqrt(np.add.reduceat(misfits**2, matrix.indptr[:-1]))
    return float(np.linalg.norm(y - matrix @ x) + PENALTY * (x.sum() + norms.sum()))


def conic_solver(matrix: sparse.csc_array, y: Floats) -> Callable[[], Floats]:
    """The variables are the weights, a bound on the first norm, and a bound on each template's norm."""
    count, sizes = matrix.shape[1], np.diff(matrix.indptr)
    variables = sparse.eye_array(2 * count + 1, format="csr")
    weights = variables[:count]
    blocks, right = [-weights, -variables[[count]], matrix @ weights], [np.zeros(count + 1), y]
    for column in range(count):
        cells = slice(*matrix.indptr[column : column + 2])
        blocks += [
            -variables[[count + 1 + column]],
            sparse.csr_array(matrix.data[cells, None]) @ weights[[column]],
        ]
        right += [np.zeros(1), y[matrix.indices[cells]]]
    cones = [clarabel.NonnegativeConeT(count), *(clarabel.SecondOrderConeT(n + 1) for n in (len(y), *sizes))]
    costs = np.full(2 * count + 1, PENALTY)
    costs[count] = 1
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = TOLERANCE
    quadratic, constraints = sparse.csc_matrix(variables.shape), sparse.csc_matrix(sparse.vstack(blocks))
    arguments = quadratic, costs, constraints, np.concatenate(right), cones, settings
    return lambda: np.maximum(clarabel.DefaultSolver(*arguments).solve().x[:count], 0)


def own_solver(matrix: sparse.csc_array, y: Floats) -> Floats:
    return solve(matrix, y, PENALTY, PENALTY).weights


def timed(solver: Callable[[], Floats]) -> tuple[float, Floats]:
    """The least CPU time, and the weights."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        weights = solver()
        seconds.append(time.process_time() - start)
    return min(seconds), weights


def main(corpus: Path) -> int:
    ours, theirs, excesses = [], [], []
    for matrix, y in problems(corpus):
        own_seconds, own = timed(partial(own_solver, matrix, y))
        conic_seconds, conic = timed(conic_solver(matrix, y))
        ours.append(own_seconds)
        theirs.append(conic_seconds)
        excesses.append(objective(matrix, y, own) / objective(matrix, y, conic) - 1)
    ratio = sum(theirs) / sum(ours)
    print(f"{len(ours)} problems; CPU time per problem, best of {REPEATS}")
    print(
        f"deconvolve {np.mean(ours) * 1e3:.2f} ms; Clarabel {clarabel.__version__} {np.mean(theirs) * 1e3:.1f} ms"
    )
    print(f"{ratio:.1f} times faster; the target is {TARGET}")
    print(f"our objective is {min(excesses):+.3%} to {max(excesses):+.3%} from Clarabel's")
    if max(excesses) > 1e-3 or min(excesses) < -1e-2:
        return 2
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
