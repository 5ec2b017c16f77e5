"""``y[mask]``, for a mask that depends on x."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import refusals


class Selection(np.lib.mixins.NDArrayOperatorsMixin):
    """Its length is not known, so it holds every entry, and the mask.

    It can be computed with entry by entry, summed, and assigned to the same mask's places.
    """

    def __init__(self, entries: Any, mask: Any) -> None:
        self.entries, self.mask = entries, mask

    @staticmethod
    def entries_of(value: Any, mask: Any) -> Any:
        """Of a number, or of a selection by that mask."""
        if isinstance(value, Selection) and np.array_equal(value.mask.terms, mask.terms):
            return value.entries
        if isinstance(value, Selection) or np.ndim(value) > 0:
            mask.owner.refuse(refusals.INDEX)
        return value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None) -> Any:
        if method != "__call__" or ufunc.signature is not None:
            self._refuse()
        return Selection(ufunc(*(self.entries_of(each, self.mask) for each in inputs)), self.mask)

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.sum, np.mean) or len(arguments) > 1 or keywords:
            self._refuse()
        return self.sum() if function is np.sum else self.mean()

    def sum(self) -> Any:
        return np.sum(np.where(self.mask, self.entries, 0.0))

    def mean(self) -> Any:
        return self.sum() / np.sum(self.mask)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        self.mask.owner.refuse(refusals.INDEX)

    __len__ = __iter__ = __getitem__ = __array__ = __bool__ = max = min = _refuse
