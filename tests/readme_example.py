"""Runs the README's example on whichever talweg is installed. It needs no test tools."""

import re
from pathlib import Path

readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
names = {}
exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
assert names["result"].success
assert abs(names["result"].x - [3, 4]).max() < 1e-6
