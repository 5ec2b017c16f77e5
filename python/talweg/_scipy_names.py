"""SciPy's method names and options, mapped to the nearest thing here."""

from typing import Any

from . import _core
from ._options import Reader, Settings, as_nonnegative, store

METHODS: dict[str, str | None] = {
    "slsqp": "sqp",
    "l-bfgs-b": "l-bfgs",
    **dict.fromkeys(("tnc", "newton-cg", "trust-ncg", "trust-krylov"), "truncated-newton"),
    **dict.fromkeys(("dogleg", "trust-exact"), "trust-region"),
    **dict.fromkeys(("trust-constr", "nelder-mead", "powell", "cobyla", "cobyqa"), None),
}
"""None stands for the default."""

DERIVATIVE_FREE_METHODS = frozenset({"nelder-mead", "powell", "cobyla", "cobyqa"})

# People set SciPy's tolerances to 0 or 1e-15 to switch one of its stopping rules off.
_FINEST_TOLERANCE = 1e-10
_TNC_UNSET = -1


def _gradient_tolerance(settings: Settings, name: str, value: Any) -> None:
    if value != _TNC_UNSET:
        asked = max(as_nonnegative(name, value), _FINEST_TOLERANCE)
        settings["tol"] = min(asked, settings.get("largest_tol", asked))


def progress_tolerance(settings: Settings, name: str, value: Any) -> None:
    """A small change in f or x never ends a solve here, so these may only ask for more accuracy."""
    if value == _TNC_UNSET:
        return
    asked = max(as_nonnegative(name, value), _FINEST_TOLERANCE)
    settings["largest_tol"] = min(asked, settings.get("largest_tol", asked))  # for a later gtol
    settings["tol"] = min(asked, settings.get("tol", _core.DEFAULT_TOLERANCE))


def alias_of(key: str) -> Reader:
    """For a number. It is checked here, so that an error has the name that the user wrote."""

    def read(settings: Settings, name: str, value: Any) -> None:
        settings[key] = as_nonnegative(name, value)

    return read


def ignore(settings: Settings, name: str, value: Any) -> None:
    """For an option that tunes the inside of one of SciPy's algorithms."""


OPTIONS: dict[str, Reader] = {
    "gtol": _gradient_tolerance,
    **dict.fromkeys(("ftol", "xtol", "xrtol", "fatol", "xatol", "tol"), progress_tolerance),
    "maxcor": alias_of("memory"),
    "maxfun": alias_of("maxfev"),
    **dict.fromkeys(("eps", "finite_diff_rel_step", "verbose", "return_all"), store),
    **dict.fromkeys(
        (
            "accuracy adaptive barrier_tol c1 c2 catol direc eta f_target factorization_method "
            "feasibility_tol final_tr_radius hess_inv0 inexact initial_barrier_parameter "
            "initial_barrier_tolerance initial_constr_penalty initial_simplex initial_tr_radius "
            "initial_trust_radius iprint max_trust_radius maxCGit maxls minfev norm offset "
            "rescale rhobeg scale sparse_jacobian stepmx subproblem_maxiter"
        ).split(),
        ignore,
    ),
}
