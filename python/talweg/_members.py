"""Reads the members of an object that follows one of the problem protocols."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._casadi_function import CasadiFunction
from ._options import accepts
from ._problem import AUTOMATIC
from ._support import as_float_array, warn
from ._types import Vector

_KINDS = ("objective", "residuals", "oracle")


class Members:
    """``members[name]`` is None for one that the problem lacks.

    A problem may have members named ``evaluate``, ``parameters`` and ``derivatives`` for its own
    purposes. So they count only where nothing else makes sense of it.
    """

    def __init__(self, problem: object, *, expects_parameters: bool = False) -> None:
        self.problem = problem
        self.changes: dict[str, Any] = {}
        """What takes the place of the problem's own members."""
        self.kind = self._find_kind()
        """The name of its main function."""
        if self["x0"] is None:
            raise self.error("lacks x0, the start")
        self.takes_parameters = self._takes_parameters(expects_parameters)

    def __getitem__(self, name: str) -> Any:
        if name in self.changes:
            return self.changes[name]
        return getattr(self.problem, name, None)

    def function(self, name: str) -> Callable[..., Any] | None:
        member: object = self[name]
        if member is None or callable(member):
            return member
        raise self.error(f"has a {name} that is not a method but of type {type(member).__name__}")

    @property
    def is_smooth(self) -> bool:
        """Whether it is a problem for ``minimize``."""
        return self.kind in ("objective", "evaluate")

    def parameters(self) -> Vector:
        values = as_flat_array(self["parameters"], "parameters")
        if np.isnan(values).all():
            raise ValueError("the parameters have no values; give them to the problem or the solve")
        return values

    def differentiator(self) -> str | None:
        package = self["derivatives"]
        if not isinstance(package, str):
            return None
        if package not in AUTOMATIC:
            warn(f"derivatives={package!r} is ignored; known: {', '.join(AUTOMATIC)}")
            return None
        return package

    def error(self, fault: str) -> TypeError:
        return TypeError(f"the problem, of type {type(self.problem).__name__}, {fault}")

    def _find_kind(self) -> str:
        kinds = [kind for kind in _KINDS if self.function(kind)]
        if not kinds and self.function("evaluate"):
            return "evaluate"
        if len(kinds) != 1:
            found = f"has {' and '.join(kinds)}" if kinds else "has none, nor evaluate"
            raise self.error(f"needs exactly one of the methods {', '.join(_KINDS)}, but {found}")
        return kinds[0]

    def _takes_parameters(self, is_expected: bool) -> bool:
        main, parameters = self[self.kind], self["parameters"]
        if isinstance(main, CasadiFunction):
            if main.takes_parameters and parameters is None:
                raise self.error("lacks parameters, which its functions take")
            return main.takes_parameters
        if parameters is None or callable(parameters) or not accepts(main, 2):
            return False
        if is_expected or not accepts(main, 1):
            return True
        warn(f"parameters are not passed to {self.kind}, since it does not require them")
        return False


def as_flat_array(values: Any, name: str) -> Vector:
    """A fresh vector, also from a single row or column."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == float:
        return values.copy()
    array = as_float_array(values.full() if hasattr(values, "full") else values, name)
    if array.squeeze().ndim > 1:
        raise ValueError(f"{name} must be a vector, got shape {array.shape}")
    return array.ravel()
