"""Refuses a CPU that the core would crash on, and prefers a portable wheel's AVX2 core."""

import os
import sys

from . import _cpu_check

_avx2_folder = os.path.join(os.path.dirname(_cpu_check.__file__), "_avx2")
if _cpu_check.X86_LEVEL >= 3 and os.path.isdir(_avx2_folder):
    _package = sys.modules["talweg"]
    _package.__path__ = [_avx2_folder, *_package.__path__]
