"""Recovers a step pyramid from the times of 960 echoes, with and without noise.

python examples/tomography.py [picture]
"""

import sys

import numpy as np
from talweg.tomography import Reflector, l_curve, travel_times

WEIGHTS = np.logspace(-2, -8, 13)
SHOWN = {1e-2: "tab:green", 1e-4: "tab:orange", 1e-6: "tab:blue"}
NOISE = 2e-3


def step_pyramid(x: float) -> float:
    """Three steps, each 0.02 high, with smooth risers."""
    risers = np.tanh((np.array([0.4, 0.25, 0.1]) - abs(x - 0.5)) / 0.015)
    return -0.5 + 0.01 * float(np.sum(1 + risers))


def survey(sources: int = 16, receivers: int = 60) -> tuple[np.ndarray, np.ndarray]:
    at_source, at_receiver = np.linspace(0, 1, sources), np.linspace(0, 1, receivers)
    return np.repeat(at_source, receivers), np.tile(at_receiver, sources)


def draw(truth: Reflector, curves: dict[str, dict], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["rays", "L-curve"], list(curves)])
    x = np.linspace(-0.1, 1.1, 600)

    sources, receivers = (each[::13] for each in survey())
    jacobian = travel_times(truth, sources, receivers)[1]
    bounce = jacobian @ truth.centres / jacobian.sum(axis=1)  # B-splines reproduce x itself
    surface = np.zeros_like(bounce)
    axes["rays"].plot([sources, bounce, receivers], [surface, truth(bounce), surface], "C0", lw=0.4)
    axes["rays"].fill_between(x, truth(x), -0.56, color="0.8")
    axes["rays"].set(title="Every 13th first arrival", xlim=(-0.1, 1.1), ylim=(-0.56, 0))

    for (name, curve), marker in zip(curves.items(), "os", strict=True):
        axes[name].fill_between(x, truth(x), -0.56, color="0.85", label="true")
        for weight, color in SHOWN.items():
            found = curve["results"][abs(WEIGHTS / weight - 1).argmin()].reflector
            axes[name].plot(x, found(x), color=color, label=f"weight {weight:.0e}")
        axes[name].set(title=f"Recovered {name}", xlim=(-0.1, 1.1), ylim=(-0.54, -0.42))
        axes[name].legend(loc="lower center", ncols=2)

        points = np.array([curve["misfits"], curve["roughnesses"]])
        axes["L-curve"].loglog(*points, marker=marker, markersize=4, label=name)
    corner = points[:, abs(WEIGHTS - curve["corner"]).argmin()]  # only noise makes a true one
    label = f"corner at {curve['corner']:.0e} →"
    axes["L-curve"].annotate(label, corner, (-4, 2), textcoords="offset points", ha="right")
    axes["L-curve"].set(title="L-curve", xlabel="misfit", ylabel="roughness")
    axes["L-curve"].legend()
    figure.savefig(path, dpi=90)


def main(picture: str = "tomography.png") -> None:
    truth = Reflector.fit(step_pyramid, 500)
    sources, receivers = survey()
    times = travel_times(truth, sources, receivers)[0]
    noisy = times + NOISE * np.random.default_rng(0).normal(size=times.size)

    curves, start = {}, Reflector(np.full(97, -0.5))
    for name, data in {"without noise": times, "with noise": noisy}.items():
        curves[name] = curve = l_curve(sources, receivers, data, start=start, weights=WEIGHTS)
        print(f"{name}: the corner is at {curve.corner:.0e}")
        for weight, result in zip(WEIGHTS, curve.results, strict=True):
            print(f"  weight {weight:.1e}: misfit {result.misfit:.2e}, {result.status.name}")
    draw(truth, curves, picture)
    print(f"Saved {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
