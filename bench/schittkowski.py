"""Problems of K. Schittkowski's second collection (1987), by number, with standard starts."""

from formulas import Problem
from hock_schittkowski import POSITIVE, PROBLEMS


def _nearest_on_ellipse(denominator: float, minimum: float) -> Problem:
    ellipse = f"x1^2/100 + x2^2/{denominator} = 1"
    return Problem("(x1 - 20)^2 + (x2 + 20)^2", [ellipse], [0, 0], minimum)


def _equal_residuals() -> Problem:
    first = "(11 - (x1 + x2 - x3)*x4)^2 + (x1 + 10*x2 - x3 + x4 + x2*x4*(x3 - x1))^2"
    second = "(11 - (4*x1 + 4*x2 - x3)*x4)^2 + (2*x1 + 20*x2 - x3/2 + 2*x4 + 2*x2*x4*(x3 - 4*x1))^2"
    bounds = [(0.1, None), (0.1, None), POSITIVE, POSITIVE]
    return Problem(first, [f"{first} = {second}"], [0.1, 0.1, 0, 0], 69.675463, bounds)


def _exponential_fit() -> Problem:
    readings = [127, 151, 379, 421, 460, 426]
    return Problem(
        " + ".join(f"x{i}^2" for i in range(4, 10)),
        [f"x1 + x2*exp({2 * i - 5}*x3) + x{i + 4} = {y}" for i, y in enumerate(readings)],
        [300, -100, -0.1997, -127, -151, 379, 421, 460, 426],
        13390.093,
    )


def _farthest_on_ellipsoid() -> Problem:
    x = [f"x{i}" for i in range(1, 11)]
    planes = [f"{' + '.join(x)} - {each}/2 = 1" for each in x[:8]]
    ellipsoid = " + ".join(f"{each}^2/(1 + {i}/3)" for i, each in enumerate(x)) + " = 4"
    return Problem("".join(f" - {each}^2" for each in x), [*planes, ellipsoid], [1] * 10, -15.161)


SECOND_COLLECTION = {
    216: Problem(
        "100*(x1^2 - x2)^2 + (x1 - 1)^2", ["x1*(x1 - 4) - 2*x2 = -12"], [-1.2, 1], 0.999375
    ),
    219: Problem("-x1", PROBLEMS[39].constraints, [10] * 4, -1),
    316: _nearest_on_ellipse(100, 334.31458),
    317: _nearest_on_ellipse(64, 372.46661),
    318: _nearest_on_ellipse(36, 412.75005),
    319: _nearest_on_ellipse(16, 452.40440),
    320: _nearest_on_ellipse(4, 485.53146),
    321: _nearest_on_ellipse(1, 496.11237),
    322: _nearest_on_ellipse(0.01, 499.96001),
    335: Problem(
        "-x1/1000 - x2",
        ["1000*x1^2 + 100*x2^2 = x3", "100*x1^2 + 400*x2^2 + x3 = 0.01"],
        [1, 1, 1],
        -0.004472137,
    ),
    336: Problem(
        "7*x1 - 6*x2 + 4*x3",
        ["5*x1 + 5*x2 - 3*x3 = 6", "x1^2 + 2*x2^2 + 3*x3^2 = 1"],
        [0, 0, 0],
        -0.33789573,
    ),
    338: Problem(
        "-x1^2 - x2^2 - x3^2",
        ["x1/2 + x2 + x3 = 1", "x1^2 + 2*x2^2/3 + x3^2/4 = 4"],
        [0, 0, 0],
        -10.992806,
    ),
    355: _equal_residuals(),
    373: _exponential_fit(),
    375: _farthest_on_ellipsoid(),
}
