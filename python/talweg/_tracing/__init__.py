"""Turns a function that is written in NumPy into an expression graph, by calling it once.

``values`` has what the function receives in place of numbers, and ``ufuncs``, ``functions`` and
``linalg`` what NumPy's functions do with that. ``tracer`` makes the call and checks the outcome,
and ``problems`` hands whole problems to the core.
"""

from . import functions, linalg, ufuncs  # noqa: F401  (they fill the tables of `values`)
