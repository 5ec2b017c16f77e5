"""Each solver on one thread, with the settings that differ from its defaults."""

import gzip
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse as sp
import talweg
from measuring import timed

from .cutest import CutestModel
from .models import FileModel

REPEAT_WITHIN_SECONDS = 0.05


class Answer(NamedTuple):
    claims_success: bool
    status: str
    seconds: float
    x: np.ndarray
    row_multipliers: np.ndarray | None = None
    """Of the minimization, and positive at an upper limit."""


def with_talweg(model: FileModel, method: str | None = None) -> Answer:
    """A nonlinear model's time includes its reading, as IPOPT's must."""

    def solve() -> talweg.Result:
        problem = talweg.read_nl(model.path) if model.is_nonlinear else model.problem
        return talweg.solve(problem, method=method)

    result, seconds = timed(solve, REPEAT_WITHIN_SECONDS)
    return Answer(result.success, result.status.name, seconds, result.x, result.multipliers)


def with_highs(model: FileModel, solver: str) -> Answer:
    import highspy

    p = model.problem
    whole = highspy.HighsModel()
    lp, A = whole.lp_, sp.csc_array(p.A)
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.sign * p.q, p.lb, p.ub
    lp.row_lower_, lp.row_upper_ = p.lower, p.upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if p.P is not None:
        half, hessian = sp.tril(model.sign * p.P, format="csc"), whole.hessian_
        hessian.dim_ = len(p.q)
        hessian.start_, hessian.index_, hessian.value_ = half.indptr, half.indices, half.data

    def solve() -> highspy.Highs:
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "solver": solver}.items():
            highs.setOptionValue(name, value)
        highs.passModel(whole)
        highs.run()
        return highs

    highs, seconds = timed(solve, REPEAT_WITHIN_SECONDS)
    status, found = highs.getModelStatus().name.removeprefix("k"), highs.getSolution()
    x, y = np.array(found.col_value), -np.array(found.row_dual)
    return Answer(status == "Optimal", status, seconds, x, y)


def with_piqp(model: FileModel) -> Answer:
    """Its tolerances are tightened, to suit the accuracy that is asked for here."""
    import piqp

    p = model.problem
    n, A = len(p.q), sp.csr_matrix(p.A)
    P = sp.csc_matrix((n, n) if p.P is None else model.sign * p.P)
    equal = p.lower == p.upper
    ranged = ~equal & (np.isfinite(p.lower) | np.isfinite(p.upper))
    rows = A[equal].tocsc(), p.upper[equal], A[ranged].tocsc(), p.lower[ranged], p.upper[ranged]

    def solve() -> piqp.SparseSolver:
        solver = piqp.SparseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-11
        solver.setup(P, model.sign * p.q, *rows, p.lb, p.ub)
        solver.solve()
        return solver

    solver, seconds = timed(solve, REPEAT_WITHIN_SECONDS)
    found, y = solver.result, np.zeros(len(p.lower))
    y[equal], y[ranged] = found.y, found.z_u - found.z_l
    status = found.info.status.name.removeprefix("PIQP_")
    return Answer(status == "SOLVED", status, seconds, np.array(found.x), y)


def with_ipopt(model: FileModel) -> Answer:
    """The program `ipopt`, which must be on the PATH. Its start and its reading are timed too."""
    content = model.path.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        stub = Path(folder, "model.nl")
        stub.write_bytes(gzip.decompress(content) if model.path.suffix == ".gz" else content)
        start = time.perf_counter()
        command = ["ipopt", stub.name, "-AMPL", "print_level=0", "wantsol=1"]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        seconds = time.perf_counter() - start
        if not stub.with_suffix(".sol").exists():
            return Answer(False, "no solution file", seconds, np.empty(0), np.empty(0))
        x, duals, code = read_solution(stub.with_suffix(".sol"), model)
    return Answer(code < 100, f"code {code}", seconds, x, -model.sign * duals)


def read_solution(path: Path, model: FileModel) -> tuple[np.ndarray, np.ndarray, int]:
    """A .sol file ends with the duals and the variables, and then AMPL's code for the outcome. It
    is binary if the model was.
    """
    m, n = len(model.problem.lower), len(model.problem.x0)
    content = path.read_bytes()
    if b"binary" not in content[:16]:
        numbers, _, outcome = content.decode().partition("objno")
        values = np.array(numbers.split()[-(m + n) :], dtype=float)
        return values[m:], values[:m], int(outcome.split()[1])

    # Each record has its length before and after it. The message ends with an empty one.
    records, place = [], 0
    while place < len(content):
        length = int.from_bytes(content[place : place + 4], "little")
        records.append(content[place + 4 : place + 4 + length])
        place += length + 8
    _, duals, x, outcome, *_ = records[records.index(b"") + 1 :]
    return np.frombuffer(x), np.frombuffer(duals), int(np.frombuffer(outcome, np.int32)[1])


def with_talweg_on_cutest(model: CutestModel, method: str | None = None) -> Answer:
    call = partial(talweg.minimize, **model.arguments, method=method)
    result, seconds = timed(call, REPEAT_WITHIN_SECONDS)
    return Answer(result.success, result.status.name, seconds, result.x)


def with_scipy(model: CutestModel, method: str, **options: float) -> Answer:
    call = partial(scipy.optimize.minimize, **model.arguments, method=method, options=options)
    result, seconds = timed(call, REPEAT_WITHIN_SECONDS)
    return Answer(bool(result.success), f"status {result.get('status')}", seconds, result.x)


Solver = Callable[[Any], Answer]
FILE_PEERS: dict[str, Solver] = {
    "highs-simplex": partial(with_highs, solver="simplex"),
    "highs-ipm": partial(with_highs, solver="ipm"),
    "piqp": with_piqp,
    "ipopt": with_ipopt,
}
CUTEST_PEERS: dict[str, Solver] = {
    "slsqp": partial(with_scipy, method="SLSQP"),
    "slsqp-tight": partial(with_scipy, method="SLSQP", ftol=1e-10, maxiter=3000),
    "l-bfgs-b": partial(with_scipy, method="L-BFGS-B"),
    "l-bfgs-b-tight": partial(with_scipy, method="L-BFGS-B", ftol=1e-14, gtol=1e-6),
}


def solver_named(name: str, is_cutest: bool) -> Solver:
    family, _, method = name.partition(":")
    if family == "talweg":
        return partial(with_talweg_on_cutest if is_cutest else with_talweg, method=method or None)
    peers = CUTEST_PEERS if is_cutest else FILE_PEERS
    if name not in peers:
        raise ValueError(
            f"unknown solver {name!r}; known here: talweg, talweg:METHOD, {', '.join(peers)}"
        )
    return peers[name]
