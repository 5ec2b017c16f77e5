"""Derivatives by PyTorch."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._differentiators import Map, first_that_works, leaves, split_pair
from ._support import import_extra, warn

torch = import_extra("torch", "torch")
_functional = torch.autograd.functional

_lock = threading.Lock()
_dtypes_before: list[Any] = []
"""One for each running solve. The default dtype is the process's, so the last one resets it."""


class Torch:
    @contextmanager
    def double_precision(self) -> Iterator[None]:
        with _lock:
            _dtypes_before.append(torch.get_default_dtype())
            torch.set_default_dtype(torch.float64)
        try:
            yield
        finally:
            with _lock:
                torch.set_default_dtype(_dtypes_before.pop())

    def admit(self, function: Map, args: tuple[Any, ...]) -> None:
        pass

    def model(self, function: Map, args: tuple[Any, ...]) -> "_Model":
        return _Model(function, args)


class _Model:
    def __init__(self, function: Map, args: tuple[Any, ...]) -> None:
        self._function, self._args = function, tuple(map(_as_argument, args))
        self._jacobian = first_that_works([_jacobian_at_once, _functional.jacobian])
        self._has_warned = False

    def values(self, x: Any, *trailing: Any) -> Any:
        return _as_numpy(_flat(self._call(torch.from_numpy(x.copy()), trailing)))

    def pair(self, x: Any, *trailing: Any) -> Any:
        parts = split_pair(self._call(torch.from_numpy(x.copy()), trailing))
        return tuple(_as_numpy(_flat(part)) for part in parts)

    def gradient(self, x: Any, *trailing: Any) -> Any:
        return _as_numpy(_functional.vjp(self._sum(1.0, trailing), _as_argument(x))[1])

    def jacobian(self, x: Any, *trailing: Any) -> Any:
        return _as_numpy(self._jacobian(self._vector(trailing), _as_argument(x)))

    def hessian(self, x: Any, weights: Any, *trailing: Any) -> Any:
        f = self._checked(self._sum(weights, trailing))
        return _as_numpy(_functional.hessian(f, _as_argument(x)))

    def hessian_product(self, x: Any, v: Any, *trailing: Any) -> Any:
        f = self._checked(self._sum(1.0, trailing))
        return _as_numpy(_functional.vhp(f, _as_argument(x), _as_argument(v))[1])

    def has_hessian(self, x: Any, weights: Any, *trailing: Any) -> bool:
        f = self._sum(weights, trailing)

        def strict(x: Any) -> Any:
            if _functions_without_curvature(value := f(x), x):
                raise NotImplementedError
            return value

        try:
            _functional.vhp(strict, _as_argument(x), torch.ones(len(x)))
        except Exception:  # a function in NumPy, or an operation without a second derivative
            return False
        return True

    def _call(self, x: Any, trailing: tuple[Any, ...]) -> Any:
        return self._function(x, *self._args, *map(_as_argument, trailing))

    def _vector(self, trailing: tuple[Any, ...]) -> Map:
        # The function may overwrite a clone, but not the leaf.
        return lambda x: _as_double(_flat(self._call(x.clone(), trailing)))

    def _sum(self, weights: Any, trailing: tuple[Any, ...]) -> Map:
        return lambda x: (_as_argument(weights) * self._vector(trailing)(x)).sum()

    def _checked(self, f: Map) -> Map:
        def checked(x: Any) -> Any:
            names = _functions_without_curvature(value := f(x), x)
            if names and not self._has_warned:
                self._has_warned = True
                warn(f"PyTorch finds no curvature in {names[0]}: unless it is linear, omit hess")
            return value

        return checked


def _as_argument(value: Any) -> Any:
    return torch.from_numpy(value.copy()) if isinstance(value, np.ndarray) else value


def _as_numpy(tensor: Any) -> Any:
    return tensor.numpy(force=True)


def _flat(value: Any) -> Any:
    """Truth values and complex numbers keep their type, for the bindings to refuse."""
    parts = [torch.as_tensor(each).ravel() for each in leaves(value) or [[]]]
    if all(part.dtype == torch.bool for part in parts):
        return torch.cat(parts)
    return torch.cat(list(map(_as_double, parts)))


def _as_double(tensor: Any) -> Any:
    return tensor.cdouble() if tensor.is_complex() else tensor.double()


def _jacobian_at_once(f: Map, x: Any) -> Any:
    with torch.enable_grad():
        values = f(x.detach().requires_grad_())
    if len(values) <= 10 * len(x) or _custom_nodes(values):
        return _functional.jacobian(f, x, vectorize=True)

    # Jᵀu is linear in u, with the Jacobian Jᵀ: one sweep for each variable, not each row.
    def pull_back(u: Any) -> Any:
        return _functional.vjp(f, x, u, create_graph=True)[1]

    return _functional.jacobian(pull_back, torch.ones_like(values)).T


def _custom_nodes(value: Any) -> list[Any]:
    """The uses of an autograd.Function. Its backward may leave the graph, which reads as zero."""
    nodes, seen = [value.grad_fn] if value.grad_fn else [], set()
    for node in nodes:
        for earlier, _ in node.next_functions:
            if earlier is not None and earlier not in seen:
                seen.add(earlier)
                nodes.append(earlier)
    return [node for node in nodes if isinstance(node, torch.autograd.function.BackwardCFunction)]


def _functions_without_curvature(value: Any, x: Any) -> list[str]:
    """The custom functions whose backward is constant, to PyTorch: linear, or made to look so.

    Raises if one cannot be differentiated at all.
    """
    nodes = _custom_nodes(value)
    if not nodes:
        return []
    arrivals: dict[Any, Any] = {}
    hooks = [
        node.register_prehook(lambda seeds, node=node: arrivals.update({node: seeds}))
        for node in nodes
    ]
    torch.autograd.grad(value, x, retain_graph=True, allow_unused=True)
    for hook in hooks:
        hook.remove()

    names = []
    for node, seeds in arrivals.items():
        name = node.name().removesuffix("Backward")
        if any(seed is None for seed in seeds):
            names.append(name)  # an output is unused, so there is no seed to try backward with
        elif not _backward_is_recorded(node, [seed.clone().requires_grad_() for seed in seeds]):
            raise NotImplementedError(
                f"PyTorch cannot differentiate the backward of {name}, so omit hess and hessp"
            )
        elif not _backward_is_recorded(node, seeds):
            names.append(name)
    return names


def _backward_is_recorded(node: Any, seeds: Any) -> bool:
    results = [each for each in leaves(node.apply(*seeds)) if torch.is_tensor(each)]
    # once_differentiable hangs its results on a node that raises only if it is reached.
    return any(
        each.requires_grad and not (each.grad_fn and each.grad_fn.name().endswith("Error"))
        for each in results
    )
