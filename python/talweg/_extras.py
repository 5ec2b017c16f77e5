"""Imports the optional packages, on first use."""

from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in (package, module):
            raise
        raise ModuleNotFoundError(
            f"this needs {package}, talweg's extra {extra!r}; run: pip install {package}",
            name=package,
        ) from None
