"""The further problems of Hock and Schittkowski's collection that the papers' tables use."""

from math import asin, sqrt

from formulas import Problem
from hock_schittkowski import POSITIVE, PROBLEMS


def _dot(coefficients: list[float], terms: list[str]) -> str:
    return " + ".join(f"({a})*{term}" for a, term in zip(coefficients, terms, strict=True))


def _decay_fit() -> Problem:
    readings = {
        8: [49, 49], 10: [48, 47, 48, 47], 12: [46, 46, 45, 43], 14: [45, 43, 43],
        16: [44, 43, 43], 18: [46, 45], 20: [42, 42, 43], 22: [41, 41, 40], 24: [42, 40, 40],
        26: [41, 40, 41], 28: [41, 40], 30: [40, 40, 38], 32: [41, 40], 34: [40], 36: [41, 38],
        38: [40, 40], 40: [39], 42: [39],
    }  # fmt: skip
    squares = [
        f"({percent}/100 - x1 - (0.49 - x1)*exp(-{time - 8}*x2))^2"
        for time, percents in readings.items()
        for percent in percents
    ]
    bounds = [(0.4, None), (-4, None)]
    return Problem("+".join(squares), ["0.49*x2 - x1*x2 >= 0.09"], [0.42, 5], 0.02845966972, bounds)


def _bilinear_profit() -> Problem:
    terms = ["x1", "x1*x2", "x1*x3", "x1*x4", "x1*x5"]
    profit = [-8720288.849, 150512.5253, -156.6950325, 476470.3222, 729482.8271]
    rows = [
        ([-145421.402, 2931.1506, -40.427932, 5106.192, 15711.36], 294000),
        ([-155011.1084, 4360.53352, 12.9492344, 10236.884, 13176.786], 294000),
        ([-326669.5104, 7390.68412, -27.8986976, 16643.076, 30988.146], 277200),
    ]
    return Problem(
        f"24345 - ({_dot(profit, terms)})",
        [f"{_dot(row, terms)} {limit}" for row, most in rows for limit in (">= 0", f"<= {most}")],
        [2.52, 2, 37.5, 9.25, 6.8],
        -5280335.133,
        [(0, 1000), (1.2, 2.4), (20, 60), (9, 9.3), (6.5, 7)],
    )


def _cubic_dual() -> Problem:
    At = [
        [-16, 0, -3.5, 0, 0, 2, -1, -1, 1, 1],
        [2, -2, 0, -2, -9, 0, -1, -2, 2, 1],
        [0, 0, 2, 0, -2, -4, -1, -3, 3, 1],
        [1, 0.4, 0, -4, 1, 0, -1, -2, 4, 1],
        [0, 2, 0, -1, -2.8, 0, -1, -1, 5, 1],
    ]
    C = [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
    b = [-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1]
    d, e = [4, 8, 10, 6, 2], [-15, -27, -36, -18, -12]
    u, y = [f"x{i}" for i in range(1, 11)], [f"x{i}" for i in range(11, 16)]
    Cy = [f"({_dot(row, y)})" for row in C]
    return Problem(
        " + ".join(f"{y[j]}*{Cy[j]} + 2*{d[j]}*{y[j]}^3" for j in range(5)) + f" - ({_dot(b, u)})",
        [f"2*{Cy[j]} + 3*{d[j]}*{y[j]}^2 + {e[j]} >= {_dot(At[j], u)}" for j in range(5)],
        [0.001] * 6 + [60] + [0.001] * 8,
        32.34867897,
        [POSITIVE] * 15,
    )


_FIRST_VOLUME, _SECOND_VOLUME = "x1*x4*(x1 + x2 + x3)", "x2*x3*(x1 + 1.57*x2 + x4)"
_REACTOR_COST = "0.4*x1^0.67*x7^-0.67 + 0.4*x2^0.67*x8^-0.67 + 10 - x1 - x2"

MORE_PROBLEMS = {
    30: Problem(
        "x1^2 + x2^2 + x3^2", ["x1^2 + x2^2 >= 1"], [1, 1, 1], 1, [(1, 10), (-10, 10), (-10, 10)]
    ),
    31: Problem(
        "9*x1^2 + x2^2 + 9*x3^2", ["x1*x2 >= 1"], [1, 1, 1], 6, [(-10, 10), (1, 10), (-10, 1)]
    ),
    33: Problem(
        "(x1 - 1)*(x1 - 2)*(x1 - 3) + x3",
        ["x3^2 >= x1^2 + x2^2", "x1^2 + x2^2 + x3^2 >= 4"],
        [0, 0, 3],
        sqrt(2) - 6,
        [POSITIVE, POSITIVE, (0, 5)],
    ),
    47: Problem(
        "(x1 - x2)^2 + (x2 - x3)^3 + (x3 - x4)^4 + (x4 - x5)^4",
        ["x1 + x2^2 + x3^3 = 3", "x2 - x3^2 + x4 = 1", "x1*x5 = 1"],
        [2, sqrt(2), -1, 2 - sqrt(2), 0.5],
        0,
    ),
    56: Problem(
        "-x1*x2*x3",
        [
            "x1 = 4.2*sin(x4)^2",
            "x2 = 4.2*sin(x5)^2",
            "x3 = 4.2*sin(x6)^2",
            "x1 + 2*x2 + 2*x3 = 7.2*sin(x7)^2",
        ],
        [1, 1, 1] + [asin(sqrt(1 / 4.2))] * 3 + [asin(sqrt(5 / 7.2))],
        -3.456,
    ),
    57: _decay_fit(),
    66: Problem(
        "0.2*x3 - 0.8*x1",
        PROBLEMS[34].constraints,
        [0, 1.05, 2.9],
        0.5181632741,
        PROBLEMS[34].bounds,
    ),
    72: Problem(
        "1 + x1 + x2 + x3 + x4",
        [
            "4/x1 + 2.25/x2 + 1/x3 + 0.25/x4 <= 0.0401",
            "0.16/x1 + 0.36/x2 + 0.64/x3 + 0.64/x4 <= 0.010085",
        ],
        [1, 1, 1, 1],
        727.67936,
        [(0.001, 4e5), (0.001, 3e5), (0.001, 2e5), (0.001, 1e5)],
    ),
    78: Problem("x1*x2*x3*x4*x5", PROBLEMS[80].constraints, [-2, 1.5, 2, -1, -1], -2.919700409),
    79: Problem(
        "(x1 - 1)^2 + (x1 - x2)^2 + (x2 - x3)^2 + (x3 - x4)^4 + (x4 - x5)^4",
        ["x1 + x2^2 + x3^3 = 2 + 3*sqrt(2)", "x2 - x3^2 + x4 = 2*sqrt(2) - 2", "x1*x5 = 2"],
        [2] * 5,
        0.0787768209,
    ),
    81: Problem(
        "exp(x1*x2*x3*x4*x5) - (x1^3 + x2^3 + 1)^2/2",
        PROBLEMS[80].constraints,
        [-2, 2, 2, -1, -1],
        0.0539498478,
        PROBLEMS[80].bounds,
    ),
    84: _bilinear_profit(),
    93: Problem(
        f"(0.0204 + 0.0607*x5^2)*{_FIRST_VOLUME} + (0.0187 + 0.0437*x6^2)*{_SECOND_VOLUME}",
        [
            "0.001*x1*x2*x3*x4*x5*x6 >= 2.07",
            f"0.00062*x5^2*{_FIRST_VOLUME} + 0.00058*x6^2*{_SECOND_VOLUME} <= 1",
        ],
        [5.54, 4.4, 12.02, 11.82, 0.702, 0.852],
        135.075961,
        [POSITIVE] * 6,
    ),
    104: Problem(
        _REACTOR_COST,
        [
            "0.0588*x5*x7 + 0.1*x1 <= 1",
            "0.0588*x6*x8 + 0.1*x1 + 0.1*x2 <= 1",
            "4*x3/x5 + 2*x3^-0.71/x5 + 0.0588*x3^-1.3*x7 <= 1",
            "4*x4/x6 + 2*x4^-0.71/x6 + 0.0588*x4^-1.3*x8 <= 1",
            f"{_REACTOR_COST} >= 1",
            f"{_REACTOR_COST} <= 4.2",
        ],
        [6, 3, 0.4, 0.2, 6, 6, 1, 0.5],
        3.9511634396,
        [(0.1, 10)] * 8,
    ),
    117: _cubic_dual(),
}
