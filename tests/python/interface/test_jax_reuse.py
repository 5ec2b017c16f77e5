"""JAX's programs are kept from one solve to the next, but never for a problem that has changed."""

import dataclasses
import enum
import functools
import gc
import os
import random
import sys
import threading
import types
import weakref
from typing import NamedTuple

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose

pytestmark = pytest.mark.slow

TARGET = 1.0
THIS_MODULE = sys.modules[__name__]


@pytest.fixture
def jax():
    import jax

    return jax


@pytest.fixture
def compilations(jax, monkeypatch):
    log, compile_ = [], jax.stages.Lowered.compile
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda self: log.append(1) or compile_(self))
    return log


def argmin(f, *args):
    result = talweg.minimize(f, [0.5], args, jac="jax")
    assert result.success
    return pytest.approx(result.x[0], abs=1e-6)


def distance(x, target):
    return ((x - target) ** 2).sum()


def read_global():
    return TARGET


def set_global(value):
    global TARGET
    TARGET = value


def distance_to_global(x):
    return distance(x, TARGET)


def scan_body(total, entry):
    return total + (entry - TARGET) ** 2, None


def hiding_places(jax, folder):
    """For each, a function whose minimum is at a value, and a function that sets the value."""
    array, nested, module = np.zeros(1), {"a": [(0, [0.0])]}, types.ModuleType("settings")
    objects, local, big = np.zeros(1, object), threading.local(), [0.0] * 10_000
    space, cell, path = types.SimpleNamespace(), 0.0, folder / "target.txt"
    view, draws = array[:], random.Random()

    class Base:
        shared = 0.0

        def inherited(self, x):
            return distance(x, self.own)

    class Model(Base):
        def method(self, x):
            return distance(x, self.own)

        def inherited(self, x):
            return super().inherited(x)

        def __call__(self, x):
            return distance(x, self.shared)

        @property
        def computed(self):
            return TARGET

    class Slotted:
        __slots__ = ("value",)

    class Forwarding:
        def __getattr__(self, name):
            return TARGET

    def set_cell(value):
        nonlocal cell
        cell = value

    def with_default(x, target=0.0):
        return distance(x, target)

    def importing(x):
        import os

        return distance(x, float(os.environ["TALWEG_TEST_TARGET"]))

    def set_environment(value):
        os.environ["TALWEG_TEST_TARGET"] = str(value)

    def set_draws(value):
        draws.seed(0)
        space.offset = value - draws.random()
        draws.seed(0)

    def peek():
        copy = random.Random()
        copy.setstate(draws.getstate())
        return copy.random() + space.offset

    @jax.custom_jvp
    def ruled(x):
        return distance(x, TARGET)

    ruled.defjvp(lambda x, v: (ruled(*x), (2 * (x[0] - TARGET) * v[0]).sum()))
    cached = functools.cache(read_global)
    model, slotted, forwarding, get = (
        Model(),
        Slotted(),
        Forwarding(),
        nested["a"][0][1].__getitem__,
    )
    inner = jax.jit(distance_to_global)

    def reading(read):
        return lambda x: distance(x, read())

    def setting(owner, name):
        return functools.partial(setattr, owner, name)

    set_nested = functools.partial(nested["a"][0][1].__setitem__, 0)
    return {
        "global": (distance_to_global, set_global),
        "global of a helper": (reading(read_global), set_global),
        "global in a comprehension": (lambda x: sum(distance(a, TARGET) for a in x), set_global),
        "globals()": (reading(lambda: globals()["TARGET"]), set_global),
        "__globals__": (reading(lambda: distance.__globals__["TARGET"]), set_global),
        "eval": (reading(lambda: eval("TARGET")), set_global),
        "sys.modules": (reading(lambda: sys.modules[__name__].TARGET), set_global),
        "getattr": (reading(lambda name="TARGET": getattr(THIS_MODULE, name)), set_global),
        "cell": (reading(lambda: cell), set_cell),
        "array": (lambda x: distance(x, array), array.fill),
        "view": (lambda x: distance(x, view), array.fill),
        "array read by NumPy": (reading(lambda: float(np.sum(array))), array.fill),
        "array of objects": (reading(lambda: objects[0]), objects.fill),
        "partial": (functools.partial(distance, target=array), array.fill),
        "containers": (reading(lambda: nested["a"][0][1][0]), set_nested),
        "builtin method": (reading(lambda: get(0)), set_nested),
        "long list": (reading(lambda: big[-1]), functools.partial(big.__setitem__, -1)),
        "module": (reading(lambda: module.value), setting(module, "value")),
        "namespace": (reading(lambda: space.value), setting(space, "value")),
        "thread-local": (reading(lambda: local.value), setting(local, "value")),
        "self": (model.method, setting(model, "own")),
        "super": (model.inherited, setting(model, "own")),
        "class": (model, setting(Base, "shared")),
        "property": (reading(lambda: model.computed), set_global),
        "slot": (reading(lambda: slotted.value), setting(slotted, "value")),
        "__getattr__": (reading(lambda: forwarding.value), set_global),
        "default": (with_default, lambda value: setattr(with_default, "__defaults__", (value,))),
        "function attribute": (reading(lambda: peek.value), setting(peek, "value")),
        "replaced function": (
            reading(lambda: module.read()),
            lambda value: setattr(module, "read", eval(f"lambda: {value}")),
        ),
        "JAX array": (
            reading(lambda: space.value),
            lambda value: setattr(space, "value", jax.numpy.array([value])),
        ),
        "memo": (reading(cached), lambda value: (set_global(value), cached.cache_clear())),
        "generator": (reading(peek), set_draws),
        "environment": (importing, set_environment),
        "file": (reading(lambda: np.loadtxt(path)), lambda value: path.write_text(str(value))),
        "open": (reading(lambda: float(path.read_text())), lambda v: path.write_text(str(v))),
        "vmap": (lambda x, f=jax.vmap(distance_to_global): f(x).sum(), set_global),  # noqa: B008
        "jit": (inner, set_global),
        "scan": (lambda x: jax.lax.scan(scan_body, 0.0, x)[0], set_global),
        "custom rule": (ruled, set_global),
    }


def test_a_change_of_state_is_seen_wherever_it_hides(jax, tmp_path, monkeypatch):
    monkeypatch.setenv("TALWEG_TEST_TARGET", "0")
    for name, (f, change) in hiding_places(jax, tmp_path).items():
        for value in (1.0, 2.0, 1.0):
            change(value)
            assert argmin(f) == value, name


def test_a_kept_program_has_its_own_copy_of_an_array():
    first, second = np.ones(1), np.ones(1)
    assert argmin(functools.partial(distance, target=first)) == 1
    first[0] = 5
    assert argmin(functools.partial(distance, target=second)) == 1


def test_a_change_during_a_solve_does_not_spoil_the_next():
    target = np.ones(1)

    def f(x):
        return distance(x, target)

    def meddle(x):
        target[0] = 7
        return 2 * (x - 1)

    talweg.minimize(f, [0.5], jac=meddle, hess="jax")
    target[0] = 1
    assert argmin(f) == 1


def test_programs_that_read_different_arguments_are_told_apart():
    assert argmin(lambda x, a, b: distance(x, a), 1.0, 2.0) == 1
    assert argmin(lambda x, a, b: distance(x, b), 1.0, 2.0) == 2


def test_programs_that_call_different_functions_are_told_apart(jax):
    for value in (1.0, 2.0):

        def f(x, value=value):
            return distance(x, jax.pure_callback(lambda: np.float32(value), np.float32(0)))

        assert argmin(f) == value


class Pair(NamedTuple):
    scale: float
    shift: np.ndarray


class Mode(enum.Enum):
    PLAIN = 1


@dataclasses.dataclass(frozen=True)
class Options:
    power: int = 2
    mode: Mode = Mode.PLAIN


def test_new_numbers_in_args_need_no_new_trace(jax):
    jnp, calls = jax.numpy, []

    def f(x, a, pair, table, options, name):
        calls.append(name)
        total = 0.0
        for each in jax.vmap(jnp.add)(x, -a * pair.scale - pair.shift - table["t"]):
            total += jnp.linalg.norm(jnp.float64(each)[None]) ** options.power
        return total

    counts = []
    for a in (1.0, 2.0, 3.0):
        args = a, Pair(a, np.array([a])), {"t": jnp.array([a])}, Options(), "name"
        assert argmin(lambda x, *args: f(x, *args), *args) == a * a + 2 * a
        counts.append(len(calls))
    assert counts[0] == counts[-1]


def test_attributes_that_a_method_does_not_read_may_change():
    class Controller:
        def cost(self, x, target):
            self.calls.append(1)
            return self.weight * distance(x, target)

    controller, counts = Controller(), []
    controller.calls, controller.weight = [], 3.0
    for target in (1.0, 2.0):
        controller.last = open, target
        assert argmin(controller.cost, target) == target
        counts.append(len(controller.calls))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("place", ["closure", "NumPy", "unjudged"])
def test_a_new_trace_with_other_arrays_is_not_compiled(place, compilations):
    lock, counts = threading.Lock(), []
    for value in (1.0, 2.0, 3.0):
        data = np.array([value])
        f, *args = {
            "closure": (functools.partial(distance, target=data),),
            "NumPy": (lambda x, a, b: distance(x, np.abs(a) + b) / 2, data - 1, 1.0),
            "unjudged": (lambda x, a: distance(x, a) + lock.locked(), value),
        }[place]
        assert argmin(f, *args) == value
        counts.append(len(compilations))
    assert counts[0] == counts[-1]


def halve(array):
    array /= 2


def through_an_alias(x, a):
    doubled = 2 * a
    halve(doubled)
    return distance(x, doubled)


def sorted_in_place(x, a):
    both = a * np.array([2.0, 1.0])
    both.sort()
    return distance(x, both[0])


def forgiving(x, a):
    try:
        return distance(x, float(a))
    except TypeError:
        return distance(x, 0)


@pytest.mark.parametrize(
    ("f", "argument"),
    [
        (lambda x, a: distance(x, int(a)), str),
        (lambda x, a: distance(x, np.ones(a).sum()), int),
        (lambda x, a: distance(x, a if a > 0 else 0), float),
        (lambda x, a: distance(x, np.abs(a)), float),
        (lambda x, a: distance(x, {1.0: 1, 2.0: 2}.get(a, 0)), float),
        (lambda x, a: distance(x, a if isinstance(a, float) else 0), float),
        (lambda x, a: distance(x, a[a > 0]), lambda a: np.array([a, -1.0])),
        (lambda x, a: distance(x, next(iter(a.values()))), lambda a: {"z": 1.0 * a, "a": 0.0}),
        (lambda x, a: distance(x, a.value), lambda a: types.SimpleNamespace(value=a)),
        (forgiving, float),
        (through_an_alias, lambda a: np.array([1.0 * a])),
        (sorted_in_place, lambda a: np.array([1.0 * a])),
    ],
)
def test_args_that_cannot_be_traced_keep_their_meaning(f, argument):
    for value in (1, 2):
        assert argmin(f, argument(value)) == value


def test_nothing_of_the_user_is_kept_alive(jax):
    class Model:
        def cost(self, x, more):
            return jax.nn.relu(distance(x, self.data + more))

    model, more = Model(), np.ones(1)
    model.data = np.ones(1)
    assert argmin(model.cost, more) == 2
    references = [weakref.ref(each) for each in (model, model.data, more, Model.cost)]
    del model, more, Model
    gc.collect()
    assert [each() for each in references] == [None] * 4


def test_the_cache_forgets_what_was_used_longest_ago(jax):
    from talweg._jax_programs import Cache

    cache = Cache()
    for key in range(1000):
        cache.put(key, "small")
        assert cache.get(0)
    assert (cache.get(1), cache.get(999)) == (None, "small")
    cache.put("a", "large", 200 * 2**20)
    cache.put("b", "large", 200 * 2**20)
    assert (cache.get("a"), cache.get("b")) == (None, "large")


def test_kept_programs_outlive_the_sweep_of_jax_caches(jax, monkeypatch, compilations):
    sweeps, clear = [], jax.clear_caches
    monkeypatch.setattr(jax, "clear_caches", lambda: sweeps.append(1) or clear())
    monkeypatch.setattr("talweg._jax_programs._left_behind", 2**40)
    assert argmin(lambda x, a: 17 * distance(x, a), 1.0) == 1
    compilations.clear()
    assert argmin(lambda x, b: 17 * distance(x, b), 2.0) == 2
    assert (sweeps, compilations) == ([1], [])


def test_an_option_of_jax_is_part_of_the_problem(jax):
    def f(x):
        return distance(x, jax.random.uniform(jax.random.key(0)))

    for name in ("threefry2x32", "rbg"):
        with jax.default_prng_impl(name), jax.enable_x64(True):
            assert argmin(f) == float(jax.random.uniform(jax.random.key(0)))


def test_threads_share_the_programs():
    data = np.array([0.1, 0.2])
    results = talweg.multistart(lambda x: distance(x, data), np.eye(6, 2), workers=2, jac="jax")
    assert_allclose([each.x for each in results], [data] * 6, rtol=1e-12)
