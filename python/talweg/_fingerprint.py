"""Describes, by value, all the state that a Python function can read.

Two functions with equal fingerprints compute the same thing. Whatever is not understood here leaves
the function without a fingerprint, so that a doubt costs time and never gives a stale answer.
"""

import dis
import sys
from collections import deque
from collections.abc import Hashable, Iterable
from functools import lru_cache, partial
from hashlib import sha256
from itertools import pairwise
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple, cast

import numpy as np

_MAX_OBJECTS = 5000  # beyond this, the walk takes as long as tracing the function again

# Packages whose functions depend on their arguments alone, and the exceptions to that.
_PURE_PACKAGES = {"jax", "numpy", "math", "builtins", "itertools", "_operator"}
_PURE_PACKAGES |= {"abc", "enum", "typing", "ml_dtypes", "_functools"}
_IMPURE_NAMES = {"open", "input", "eval", "exec", "globals", "locals", "id", "__import__"}
_IMPURE_NAMES |= {"load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "datetime64"}
_BACK_DOORS = {"IMPORT_NAME", "__globals__", "__builtins__", "__subclasses__", "ctypes"}
_TYPE_TESTS = {"isinstance", "type", "hasattr", "isscalar", "MATCH_CLASS", "PUSH_EXC_INFO"}
_WRITES = {"sort", "+= on a shared value"}

_ATOMS = {type(None), type(...), type(NotImplemented), bool, int, str, bytes, range}
_COLLECTIONS = (tuple, list, set, frozenset)
_PLAIN_BASES = {object, SimpleNamespace, dict, *_COLLECTIONS}
_PLAIN_LOOKUPS: tuple[object, ...] = (object.__getattribute__, SimpleNamespace.__getattribute__)
_BOOKKEEPING = {"__dict__", "__weakref__", "__annotations__", "__repr__", "__orig_bases__"}
_BOOKKEEPING |= {"_abc_impl", "__dataclass_fields__", "__dataclass_params__"}
_MISSING = object()

_Path = tuple[str, ...]
_Description = tuple[object, Iterable[Any]]
"""What an object is by itself, and the objects that it leads to."""


class Fingerprint(NamedTuple):
    key: Hashable | None
    """None if the state cannot be judged. It holds code and numbers, but no object of the user."""
    arrays: list[Any]
    """The NumPy arrays that were met."""
    tests_types: bool
    """Whether the code could tell a float or an array from a stand-in without raising an error."""
    writes_in_place: bool
    """Whether it could change an array that has another name too, which a stand-in would not do."""


class _Read(NamedTuple):
    """Code reads `owner.a.b`, and so depends on nothing else in `owner`."""

    owner: Any
    path: _Path


def fingerprint(root: Any) -> Fingerprint:
    walk, tokens, waiting, is_known = _Walk(), list[object](), deque([root]), True
    while waiting:
        if len(tokens) + len(waiting) > _MAX_OBJECTS:
            return Fingerprint(None, walk.arrays, tests_types=True, writes_in_place=True)
        try:
            token, children = walk.describe(waiting.popleft())
            waiting.extend(children)
            tokens.append((token, len(waiting)))
        except Exception:  # the walk goes on, for the arrays and the type tests
            is_known = False
    key = tuple(tokens) if is_known and not walk.words & _BACK_DOORS else None
    return Fingerprint(key, walk.arrays, bool(walk.words & _TYPE_TESTS), bool(walk.words & _WRITES))


class _Opaque(Exception):
    """An object may hold or reach state that cannot be seen."""


class _Walk:
    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self.words: set[str] = set()
        self._seen: dict[Hashable, tuple[int, Any]] = {}  # holds each object, so no id is reused

    def describe(self, value: Any) -> _Description:
        kind = type(value)
        if kind in _ATOMS:
            return (kind, value), ()
        if kind in (float, complex):
            return (kind, repr(value)), ()  # 0.0 == -0.0, and NaN != NaN
        if kind is _Read:
            return "read", [_follow(*value)]
        identity = (id(value.__func__), id(value.__self__)) if kind is MethodType else id(value)
        if identity in self._seen:
            return ("again", self._seen[identity][0]), ()
        self._seen[identity] = len(self._seen), value
        if kind is np.ndarray:
            self.arrays.append(value)
        if kind is FunctionType and not _is_pure_export(value):
            return self._function(value)
        if kind is MethodType and type(value.__func__) is FunctionType:
            return self._function(value.__func__, value.__self__)
        return _describe_data(value)

    def _function(self, function: FunctionType, owner: Any = _MISSING) -> _Description:
        code, names = function.__code__, function.__globals__
        cells = dict(zip(code.co_freevars, map(_contents, function.__closure__ or ()), strict=True))
        children = [function.__defaults__, function.__kwdefaults__, vars(function) or None]
        token = code, function.__name__, owner is _MISSING
        if _is_pure_package(names.get("__name__")):  # such as what jax.vmap returns
            if function.__name__ in _IMPURE_NAMES:
                raise _Opaque
            return token, [*children, owner, *cells.values()]

        global_reads, local_reads, words = _analyze(code)
        self.words |= words
        if code.co_argcount == 0 or words & {"super", "vars"}:
            children += [owner, *cells.values()]
        elif owner is not _MISSING:
            cells[code.co_varnames[0]] = owner
        builtins = cast("Any", function).__builtins__
        for name, path in global_reads:
            children.append(_Read(names.get(name, builtins.get(name, _MISSING)), path))
        children += [_Read(cells[name], path) for name, path in local_reads if name in cells]
        return token, children


def _follow(owner: Any, path: _Path) -> Any:
    """The object at the end of the path, or the last one whose attribute cannot be told."""
    for name in path:
        kind = type(owner)
        if kind is list and name == "append":  # a log is written, not read
            return None
        if kind is ModuleType:
            owner = getattr(owner, name)
            continue
        if kind.__getattribute__ not in _PLAIN_LOOKUPS:
            break
        shared = next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), _MISSING)
        is_plain = type(shared) is FunctionType or not hasattr(type(shared), "__get__")
        if not is_plain or (shared is _MISSING and name not in getattr(owner, "__dict__", ())):
            break
        owner = getattr(owner, name)
    return owner


def _describe_data(value: Any) -> _Description:
    kind, jax = type(value), sys.modules["jax"]
    if kind in _COLLECTIONS:
        return kind, value
    if kind is dict:
        return kind, [*value, *value.values()]
    if kind is np.ndarray or (isinstance(value, np.generic) and _is_pure_export(kind)):
        return _digest(value), ()
    if isinstance(value, np.dtype):
        return (kind, value), ()
    if kind is ModuleType and value.__name__.partition(".")[0] in ("jax", "math"):
        return value, ()
    if value is partial or value is jax.Array or (callable(value) and _is_pure_export(value)):
        return (id(value), value.__name__), ()
    if isinstance(value, jax.Array):
        is_key = jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
        numbers = np.asarray(jax.random.key_data(value) if is_key else value)
        return (str(jax.typeof(value)), getattr(value, "weak_type", None), _digest(numbers)), ()
    if kind is BuiltinMethodType and value.__self__ is not None:
        return (kind, value.__name__), [value.__self__]
    if kind is partial:
        return kind, [value.func, value.args, value.keywords, vars(value)]
    if kind is slice:
        return kind, [value.start, value.stop, value.step]
    if kind is property:
        return kind, [value.fget, value.fset, value.fdel]
    if kind in (staticmethod, classmethod):
        return kind, [value.__func__]
    if kind.__name__ == "PjitFunction":
        return kind, [value.__wrapped__]
    if kind is MemberDescriptorType:  # a slot, whose value is read with its instance
        return kind, ()
    if kind.__name__ == "_tuplegetter":  # a field of a named tuple
        return (kind, value.__reduce__()[1][0]), ()
    if isinstance(value, type):
        return ("class", value.__qualname__), [kind, value.__bases__, _members(value)]
    return _describe_instance(value)


def _describe_instance(value: Any) -> _Description:
    kind = type(value)
    children = [kind, getattr(value, "__dict__", None)]
    for base in kind.__mro__:
        if base in _COLLECTIONS:
            children.append(list(base.__iter__(value)))
        elif base is dict:
            children.append(list(dict.items(value)))
        elif base not in _PLAIN_BASES:
            if not _is_written_in_python(base):
                raise _Opaque
            slots = [each for each in vars(base).values() if type(each) is MemberDescriptorType]
            children += [getattr(value, slot.__name__, _MISSING) for slot in slots]
    return "instance", children


def _is_written_in_python(kind: type) -> bool:
    """A compiled class is immutable, or has a constructor that is compiled too."""
    is_immutable = kind.__flags__ & (1 << 8)
    new = vars(kind).get("__new__")
    return not is_immutable and (new is None or type(new) in (staticmethod, FunctionType))


def _members(kind: type) -> dict[str, Any]:
    skipped = _BOOKKEEPING
    if getattr(vars(kind).get("__dataclass_params__"), "frozen", False):
        skipped = skipped | {"__setattr__", "__delattr__"}  # generated, and only raise
    return {name: member for name, member in vars(kind).items() if name not in skipped}


def _digest(array: Any) -> object:
    if array.dtype.hasobject:
        raise _Opaque
    contents = sha256(array.tobytes()).digest()
    return type(array), array.dtype, array.shape, array.strides, contents


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _MISSING


def _is_pure_package(module: object) -> bool:
    return (
        isinstance(module, str)
        and module.partition(".")[0] in _PURE_PACKAGES
        and not module.startswith(("numpy.random", "numpy.ctypeslib"))
    )


def _is_pure_export(value: Any) -> bool:
    """A wrapper may copy the name and the module of a function, but is not found under them."""
    module, name = getattr(value, "__module__", ""), getattr(value, "__name__", "")
    if name in _IMPURE_NAMES or not _is_pure_package(module):
        return False
    return getattr(sys.modules.get(module), name, None) is value


_Reads = tuple[tuple[str, _Path], ...]


@lru_cache(maxsize=1024)
def _analyze(code: CodeType) -> tuple[_Reads, _Reads, frozenset[str]]:
    """The global and the local `name.a.b` that code loads, and all its names and operations."""
    reads: list[tuple[bool, str, list[str]]] = []
    words: set[str] = set()
    codes = [code]
    for each in codes:
        codes += [constant for constant in each.co_consts if isinstance(constant, CodeType)]
        words.update(each.co_names)
        instructions = [one for one in dis.get_instructions(each) if one.opname != "EXTENDED_ARG"]
        if _updates_shared_value(each, instructions):
            words.add("+= on a shared value")
        path: list[str] = []
        for instruction in instructions:
            operation, target = instruction.opname, instruction.argval
            words.add(operation)
            if operation in ("LOAD_ATTR", "LOAD_METHOD"):
                path.append(target)
            else:
                path = []
                is_global = "GLOBAL" in operation or operation == "LOAD_NAME"
                if "LOAD" in operation and (
                    is_global or "FAST" in operation or "DEREF" in operation
                ):
                    *others, last = target if isinstance(target, tuple) else (target,)
                    reads += [(is_global, name, []) for name in others]
                    reads.append((is_global, last, path))
    unique = dict.fromkeys((is_global, name, tuple(path)) for is_global, name, path in reads)
    return (
        tuple((name, path) for is_global, name, path in unique if is_global),
        tuple((name, path) for is_global, name, path in unique if not is_global),
        frozenset(words),
    )


def _updates_shared_value(code: CodeType, instructions: list[dis.Instruction]) -> bool:
    """Whether `+=` or its like acts on anything but a local number, or the result of arithmetic."""
    shared, updated = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]), set()
    for before, instruction in pairwise(instructions):
        is_store = instruction.opname.startswith("STORE_FAST")
        target = instruction.argval
        names = (target if isinstance(target, tuple) else (target,)) if is_store else ()
        if before.opname == "BINARY_OP" and before.argrepr.endswith("="):
            if not is_store:
                return True
            updated.add(names[0])
        elif before.opname not in ("LOAD_CONST", "LOAD_SMALL_INT", "BINARY_OP") or (
            before.argrepr == "[]"
        ):
            shared.update(names)
    return bool(shared & updated)
