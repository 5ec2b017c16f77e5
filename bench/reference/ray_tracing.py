"""Two-point ray tracing on a cubic B-spline reflector, for all rays at once."""

import numpy as np
from scipy.sparse import csr_array

# Row p holds the coefficients of t^p in the four B-splines of an interval.
B_SPLINES = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class Spline:
    """The part of a reflector on (-0.5, 1.5) where its B-splines sum to one."""

    def __init__(self, coefficients: np.ndarray) -> None:
        self.width = 2 / (len(coefficients) + 3)
        self.first, self.last = -0.5 + 3 * self.width, 1.5 - 3 * self.width
        self.cubics = B_SPLINES @ np.lib.stride_tricks.sliding_window_view(coefficients, 4).T

    def locate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The interval of each x, and how far along it x is."""
        place = (x - self.first) / self.width
        interval = np.minimum(place.astype(int), self.cubics.shape[1] - 1)
        return interval, place - interval

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The height, and its first two derivatives."""
        interval, t = self.locate(x)
        c0, c1, c2, c3 = self.cubics.take(interval, axis=1)
        rise, bend = c1 + t * (2 * c2 + 3 * t * c3), 2 * c2 + 6 * t * c3
        return c0 + t * (c1 + t * (c2 + t * c3)), rise / self.width, bend / self.width**2


def newton(spline: Spline, ends: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
    """From x to a reflection point. Also returns its time, and that time's slope in the height."""
    for _ in range(50):
        y, rise, bend = spline(x)
        runs = x - ends
        legs = np.sqrt(runs * runs + y * y)
        inverses = 1 / legs
        time, by_height = legs.sum(axis=0), y * inverses.sum(axis=0)
        slope = (runs * inverses).sum(axis=0) + by_height * rise
        curvature = (((y - runs * rise) * inverses) ** 2 * inverses).sum(axis=0) + by_height * bend
        moved = np.clip(x - slope / np.maximum(curvature, 0.1 / time), spline.first, spline.last)
        if np.all(abs(moved - x) <= 1e-10 * time):
            break
        x = moved
    return x, time, by_height


def travel_times(
    coefficients: np.ndarray, sources: np.ndarray, receivers: np.ndarray
) -> tuple[np.ndarray, csr_array]:
    spline, ends = Spline(coefficients), np.array([sources, receivers])
    x, time, by_height = newton(spline, ends, ends.mean(axis=0))

    # An arrival is the first if the reflector bends less than the ellipse of its time.
    most_bend = np.diff(coefficients, 2).max() / spline.width**2
    doubtful = 2 * np.sqrt(time**2 - (sources - receivers) ** 2) <= most_bend * time**2
    if doubtful.any():  # where the C++ walks a tree, this tries a fine grid
        grid = np.linspace(spline.first, spline.last, 10 * len(coefficients))
        times = np.hypot(grid - ends[:, doubtful, None], spline(grid)[0]).sum(axis=0)
        found = newton(spline, ends[:, doubtful], grid[times.argmin(axis=1)])
        x[doubtful], time[doubtful], by_height[doubtful] = found

    interval, t = spline.locate(x)
    values = (by_height * np.array([np.ones_like(t), t, t * t, t * t * t])).T @ B_SPLINES
    columns, starts = interval[:, None] + np.arange(4), np.arange(0, values.size + 1, 4)
    shape = len(x), len(coefficients)
    return time, csr_array((values.ravel(), columns.ravel(), starts), shape=shape)
