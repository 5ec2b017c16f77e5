"""``disp="progress"``: the log of a solve as one line that keeps up with it."""

import sys
from time import monotonic

_SECONDS_BETWEEN_REDRAWS = 0.2
_SECONDS_BETWEEN_LINES = 10.0
_WIDTH = 79


class ProgressLine:
    """Takes the lines of the log. A terminal or a notebook gets one line that is redrawn, and a
    file a new line now and then. Neither gets any from a quick solve, apart from its verdict.
    """

    def __init__(self) -> None:
        self._start: float | None = None
        self._last_shown = 0.0
        self._is_line_open = False

    def __call__(self, line: str) -> None:
        now = monotonic()
        if self._start is None:
            self._start = self._last_shown = now
        words = line.split()
        if words[0].isdigit():
            self._show_row(words, now, now - self._start)
        elif words[0] != "iter" and not line.startswith("talweg "):
            print("\n" * self._is_line_open + line, flush=True)
            self._start, self._is_line_open = None, False

    def _show_row(self, words: list[str], now: float, seconds: float) -> None:
        can_redraw = sys.stdout is not None and (
            sys.stdout.isatty() or type(sys.stdout).__module__.startswith("ipykernel")
        )
        pause = _SECONDS_BETWEEN_REDRAWS if can_redraw else _SECONDS_BETWEEN_LINES
        if now - self._last_shown < pause:
            return
        self._last_shown, self._is_line_open = now, can_redraw
        iteration, _, objective, violation, stationarity = words[:5]
        text = (
            f"{seconds:.0f} s, step {iteration}: f {float(objective):.7g}, "
            f"violation {float(violation):.0e}, stationarity {float(stationarity):.0e}"
        )
        print(
            "\r" + text.ljust(_WIDTH) if can_redraw else text,
            end="\n" * (not can_redraw),
            flush=True,
        )
