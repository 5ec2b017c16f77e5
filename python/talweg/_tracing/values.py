"""The arrays and numbers that a traced function computes with.

Each entry is a term, a multiple of a node of the graph, held as ``coefficient + node * 1j``. Node 0
is the number 1, so a real number is its own term, and NumPy can slice, join and pad arrays of terms
as it does any others. Only arithmetic goes to the core, a whole array at a time.
"""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import _core
from . import refusals
from .selection import Selection

Terms = NDArray[np.complex128]
Handler = Callable[..., Any]

FUNCTIONS: dict[object, Handler] = {}
"""What stands for a function of NumPy, with its arguments. See also ``ufuncs.dispatch``."""

_CODES = _core.OPERATIONS
# A larger array must not fall apart into Python objects, which is slow, while a stand-in may help.
_FEW_OBJECTS = 256
_PLAIN_NUMBERS = (float, int, np.float64)


class Stage(IntEnum):
    """Each attempt to trace a function allows more than the last."""

    PLAIN = 0
    CONVERSIONS = 1
    """With stand-ins for ``np.array`` and its kin."""
    NEW_ARRAYS = 2
    """And for ``np.zeros`` and its kin."""


class Trace:
    """One attempt to build a graph."""

    def __init__(self, variables: int, parameters: int, stage: Stage) -> None:
        self.builder = _core.GraphBuilder(variables, parameters)
        self.stage = stage
        self.refusal: refusals.RefusalError | None = None
        """The first one, which counts even if the function catches it."""

    def refuse(self, message: str) -> NoReturn:
        error = refusals.RefusalError(message)
        self.refusal = self.refusal or error
        raise error

    def inputs(self, first: int, count: int) -> TracedArray:
        return TracedArray(self, 1 + 1j * np.arange(1 + first, 1 + first + count))

    def terms_of(self, value: Any) -> Terms:
        """Of anything that NumPy would take for an array. It may be a view."""
        if isinstance(value, Traced):
            if value.owner is not self and np.any(value.terms.imag):
                self.refuse(refusals.KEPT_VALUE)
            return np.asarray(value.terms)
        if isinstance(value, list | tuple) and holds_traced(value):
            if all(type(each) is TracedNumber and each.owner is self for each in value):
                return np.array([each.terms for each in value])
            return np.array([self.terms_of(each) for each in value])
        array = np.asarray(value)
        if array.dtype.kind == "O" and (array.ndim > 0 or isinstance(array[()], Traced)):
            return self.terms_of(array.ravel().tolist() or np.zeros(0)).reshape(array.shape)
        if array.dtype.kind == "c":
            self.refuse(refusals.COMPLEX)
        if array.dtype.kind not in "fiub" or np.ma.is_masked(value):
            self.refuse(f"a {type(value).__name__} cannot be traced. Use arrays of real numbers")
        return array.astype(complex)

    def wrap(self, terms: Any, is_boolean: bool = False) -> Any:
        """A single term that is a number becomes NumPy's own, on which a function may branch."""
        if np.ndim(terms) > 0:
            if is_boolean and not terms.imag.any():
                return terms.real != 0
            return TracedArray(self, terms, is_boolean)
        term = complex(terms)
        if term.imag:
            return TracedNumber(self, term, is_boolean)
        return np.bool_(term.real) if is_boolean else np.float64(term.real)

    def array(self, value: Any) -> Any:
        if isinstance(value, TracedArray) and value.owner is self:
            return value
        return TracedArray(self, self.terms_of(value), is_boolean(value))

    def apply(self, operation: str, a: Any, b: Any = 0.0, is_boolean: bool = False) -> Any:
        """One of the core's operations, with broadcasting."""
        a, b = np.broadcast_arrays(self.terms_of(a), self.terms_of(b))
        self.builder.require_room(a.size)
        return self.wrap(self.builder.apply(_CODES[operation], a, b).reshape(a.shape), is_boolean)


def holds_traced(value: Any) -> bool:
    return find_trace(value) is not None


def find_trace(value: Any) -> Trace | None:
    """That of the first traced value in nested sequences."""
    if isinstance(value, Traced):
        return value.owner
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return next(filter(None, map(find_trace, value)), None)
    return None


def trace_of(*values: Any) -> Trace:
    trace = find_trace(values)
    assert trace is not None, "NumPy dispatches only for a traced argument"
    return trace


def is_boolean(value: Any) -> bool:
    return isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_


def is_sparse(value: Any) -> bool:
    return hasattr(value, "tocsr")


def _method(function: Handler) -> Handler:
    return lambda self, *arguments, **keywords: function(self, *arguments, **keywords)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """What arrays and numbers share. Operators go to ufuncs, and methods to NumPy's functions."""

    __slots__ = ("is_boolean", "owner", "terms")
    __array_priority__ = __pandas_priority__ = 10_000

    def __init__(self, owner: Trace, terms: Any, is_boolean: bool = False) -> None:
        self.owner, self.terms, self.is_boolean = owner, terms, is_boolean

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(each, Selection) for each in inputs):
            return NotImplemented
        return FUNCTIONS[np.ufunc](self.owner, ufunc, method, *inputs, **keywords)

    def __array_function__(self, function: Handler, _: Any, arguments: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            return FUNCTIONS[np.object_](self.owner, function, arguments, keywords)
        try:
            return FUNCTIONS[function](*arguments, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # the call itself was fine
                raise
            self.owner.refuse(f"numpy.{function.__name__} cannot be traced with these arguments")

    def __hash__(self) -> int:
        self.owner.refuse(refusals.CACHE)

    shape = property(lambda self: np.shape(self.terms))
    ndim = property(lambda self: np.ndim(self.terms))
    size = property(lambda self: np.size(self.terms))
    dtype = property(lambda self: np.dtype(bool if self.is_boolean else float))
    real = values = property(lambda self: self)  # a product with a Series is a Series in pandas
    imag = property(lambda self: np.zeros(self.shape))
    T = property(np.transpose)
    mT = property(lambda self: np.swapaxes(self, -1, -2))

    def reshape(self: Any, *shape: Any, **keywords: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, **keywords)

    def transpose(self: Any, *axes: Any) -> Any:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def flatten(self: Any, order: Any = "C") -> Any:
        return np.ravel(self, order).copy()

    def astype(self, dtype: Any, **_: Any) -> Any:
        kind = np.dtype(dtype)
        if kind == np.bool_:
            return self != 0
        if kind not in (np.float64, np.object_) and not self.is_boolean:
            self.owner.refuse(f"astype({kind}) cannot be traced. Keep to float64")
        return self.owner.wrap(np.array(self.terms))

    def item(self, *index: Any) -> Any:
        return self.owner.wrap(np.asarray(self.terms).item(*index), self.is_boolean)

    def __copy__(self: Any) -> Any:
        return np.copy(self)

    def __deepcopy__(self: Any, _: Any) -> Any:
        return np.copy(self)

    def __round__(self: Any, decimals: int = 0) -> Any:
        return np.round(self, decimals)

    def __bool__(self) -> bool:
        return bool(self._number(refusals.BRANCH))

    def __float__(self) -> float:
        is_traced = np.any(self.terms.imag)
        return self._number(refusals.about_conversion(sys._getframe(1)) if is_traced else "")

    def __int__(self) -> int:
        return int(self._number(refusals.INTEGER))

    def _number(self, refusal: str) -> float:
        if np.any(self.terms.imag):
            self.owner.refuse(refusal)
        return float(np.asarray(self.terms.real).item())

    def __repr__(self) -> str:
        return f"<traced array of shape {self.shape}>" if self.ndim else "<traced number>"

    def __format__(self, _: str) -> str:
        return repr(self)


# fmt: off
for _name in (
    "all", "any", "argmax", "argmin", "argsort", "clip", "conj", "conjugate", "copy", "cumprod",
    "cumsum", "diagonal", "dot", "max", "mean", "min", "nonzero", "prod", "ravel", "repeat",
    "round", "squeeze", "std", "sum", "swapaxes", "take", "trace", "var",
):
    # fmt: on
    setattr(Traced, _name, _method(getattr(np, _name)))


class TracedNumber(Traced):
    """It is no sequence, so ``np.array`` makes an array of objects of it.

    Its arithmetic skips NumPy, for the sake of loops in Python.
    """

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, ``np.exp`` calls the method ``exp`` of each."""
        ufunc = None if name.startswith("_") else getattr(np, name, None)
        if not isinstance(ufunc, np.ufunc):
            raise AttributeError(f"a traced number has no attribute {name!r}")
        return lambda *others: ufunc(self, *others)


def _define_fast_operator(name: str, operation: str, sign: float = 1.0) -> None:
    code = _CODES[operation]

    def operator(general: Handler, is_reflected: bool) -> Handler:
        def apply(self: TracedNumber, other: Any) -> Any:
            if type(other) is TracedNumber and other.owner is self.owner and not other.is_boolean:
                term = other.terms
            elif type(other) in _PLAIN_NUMBERS:
                term = complex(other)
            else:
                return general(self, other)
            a, b = (term, self.terms) if is_reflected else (self.terms, term)
            term = self.owner.builder.apply_to_one(code, a, complex(sign * b.real, b.imag))
            return TracedNumber(self.owner, term) if term.imag else np.float64(term.real)

        return apply

    forward, reflected = getattr(Traced, f"__{name}__"), getattr(Traced, f"__r{name}__")
    setattr(TracedNumber, f"__{name}__", operator(forward, False))
    setattr(TracedNumber, f"__i{name}__", operator(forward, False))  # a number never changes
    setattr(TracedNumber, f"__r{name}__", operator(reflected, True))


numbers.Real.register(TracedNumber)  # for np.isscalar
_define_fast_operator("add", "sum")
_define_fast_operator("sub", "sum", sign=-1.0)
_define_fast_operator("mul", "multiply")
_define_fast_operator("truediv", "divide")
_define_fast_operator("pow", "power")


class TracedArray(Traced):
    """Views share their terms as NumPy's do, so an assignment shows in all of them."""

    __slots__ = ()

    def __len__(self) -> int:
        return len(self.terms)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            if self._is_traced_mask(index):
                return Selection(self.owner.wrap(self.terms.copy(), self.is_boolean), index)
            self._require_plain(index)
        terms = self.terms[index]
        if type(terms) is np.complex128 and terms.imag:
            return TracedNumber(self.owner, complex(terms), self.is_boolean)
        return self.owner.wrap(terms, self.is_boolean)

    def __setitem__(self, index: Any, value: Any) -> None:
        if self._is_traced_mask(index):
            index, value = ..., np.where(index, Selection.entries_of(value, index), self)
        self._require_plain(index)
        self.terms[index] = self.owner.terms_of(value)

    def _is_traced_mask(self, index: Any) -> bool:
        return isinstance(index, TracedArray) and index.is_boolean and index.shape == self.shape

    def _require_plain(self, index: Any) -> None:
        if holds_traced(index):
            self.owner.refuse(refusals.INDEX)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        caller = sys._getframe(1)
        if caller.f_globals.get("__name__", "").startswith("scipy.sparse."):
            return np.array(None)  # on which its operators leave the work to ours
        if not self.terms.imag.any():
            return np.array(self.terms.real, dtype)
        if dtype is not None and np.dtype(dtype) != np.object_:
            self.owner.refuse(refusals.STORAGE)
        if self.size > _FEW_OBJECTS and self.owner.stage is Stage.PLAIN:
            self.owner.refuse("too many objects")
        return self.as_objects()

    def as_objects(self) -> NDArray[np.object_]:
        """Numbers are traced too, since a float lacks the methods that ufuncs call."""
        objects = np.empty(self.size, dtype=object)
        for k, term in enumerate(self.terms.ravel().tolist()):
            objects[k] = TracedNumber(self.owner, term, self.is_boolean)
        return objects.reshape(self.shape)

    def tolist(self) -> Any:
        return self.as_objects().tolist()

    def tobytes(self) -> NoReturn:
        self.owner.refuse(refusals.CACHE)

    def fill(self, value: Any) -> None:
        self[...] = value

    flat = property(np.ravel)

    def __matmul__(self, other: Any) -> Any:
        return FUNCTIONS[np.matmul](self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return FUNCTIONS[np.matmul](other, self)

    def __mul__(self, other: Any) -> Any:
        return self @ other if _multiplies_as_matrix(other) else np.multiply(self, _dense(other))

    def __rmul__(self, other: Any) -> Any:
        if _multiplies_as_matrix(other):
            return self.__rmatmul__(other)
        return np.multiply(_dense(other), self)


def _multiplies_as_matrix(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(value, np.matrix) or bool(sparse and isinstance(value, sparse.spmatrix))


def _dense(value: Any) -> Any:
    return value.toarray() if is_sparse(value) else value
