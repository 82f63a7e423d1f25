"""Spectral methods of lines in SciPy, each at its best setting."""
import time
from itertools import islice, product

import numpy as np
import scipy
from scipy import fft
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator

from common import NU, relative_error, serve, wave

CHEBYSHEV = ([6, 8, 10, 12, 14, 16, 18, 20, 24, 32],
             ["LSODA", "Radau", "BDF", "DOP853"])
FOURIER = ([m * 2**p for p in range(2, 10) for m in (2, 3)],
           ["RK23", "RK45", "DOP853"])


def integrate(rate, start, t, method, tolerance, **extra):
    return solve_ivp(rate, (t[0], t[-1]), start, method, t, rtol=tolerance,
                     atol=tolerance, **extra).y


def chebyshev(x, t, n, method, tolerance):
    """The paper's heat problem, by collocation at n + 1 points."""
    nodes = (1 - np.cos(np.pi * np.arange(n + 1) / n)) / 2
    signs = (-1.0)**np.arange(n + 1) * np.r_[2, np.ones(n - 1), 2]
    gaps = nodes[:, None] - nodes + np.eye(n + 1)
    first = np.outer(signs, 1 / signs) / gaps
    first -= np.diag(first.sum(1))
    second = NU * (first @ first)[1:-1]
    matrix, shape = second[:, 1:-1].copy(), wave(nodes[1:-1])
    ends = wave(nodes[[0, -1]])
    forcing = second[:, [0, -1]] @ ends - NU * wave(nodes[1:-1], 2)

    def rate(now, u):
        return matrix @ u + forcing * wave(now) + shape * wave(now, 1)

    extra = {} if method == "DOP853" else {"jac": lambda now, u: matrix}
    inner = integrate(rate, shape * wave(t[0]), t, method, tolerance, **extra)
    values = np.vstack([ends[0] * wave(t), inner, ends[1] * wave(t)])
    return BarycentricInterpolator(nodes, values)(x)


def fourier(start, speed=0, steepening=0, nu=0):
    """u_t + (speed + steepening u) u_x = nu u_xx, repeating on [-1, 1]."""
    def solve(x, t, n, method, tolerance):
        k = np.pi * np.arange(n // 2 + 1)
        slope = 1j * np.r_[k[:-1], 0]
        linear, flux = -speed * slope - nu * k**2, -steepening / 2 * slope

        def rate(_, u):
            change = linear * fft.rfft(u)
            if steepening:
                change += flux * fft.rfft(u * u)
            return fft.irfft(change)

        nodes = 2 * np.arange(n) / n - 1
        modes = fft.rfft(integrate(rate, start(nodes), t, method, tolerance),
                         axis=0) / n
        modes[1:-1] *= 2
        return (np.exp(1j * np.outer(x + 1, k)) @ modes).real
    return solve


CASES = {
    "heat": (chebyshev, "Chebyshev", *CHEBYSHEV),
    "advection": (fourier(lambda x: np.exp(np.sin(np.pi * x)), speed=10),
                  "Fourier", *FOURIER),
    "shock": (fourier(lambda x: -np.sin(np.pi * x), steepening=1,
                      nu=0.01 / np.pi), "Fourier", *FOURIER),
}


def version():
    return "SciPy " + scipy.__version__


def fastest(case, grid, target):
    """The quickest setting that meets the error. The search is not timed."""
    solve, name, sizes, methods = CASES[case]
    x, t, truth = (np.array(grid[key]) for key in ("x", "t", "truth"))

    def attempt(n, method, tolerance):
        began = time.perf_counter()
        values = solve(x, t, n, method, tolerance).T.ravel()
        seconds = time.perf_counter() - began
        # An integration that fails returns fewer times.
        whole = len(values) == len(truth)
        return {"seconds": seconds,
                "error": relative_error(values, truth) if whole else np.inf,
                "setting": f"{name} {n}, {method}"}

    def meets(*setting):
        return attempt(*setting)["error"] <= target

    tolerances = [target * 10**(1 - step / 2) for step in range(9)]
    fine = (n for n in sizes if meets(n, "DOP853", tolerances[-1]))
    results = []
    # The size after the least may get by with a looser tolerance.
    for n, method in product(islice(fine, 2), methods):
        enough = next((e for e in tolerances if meets(n, method, e)), None)
        if enough:
            results += [attempt(n, method, enough) for _ in range(3)]
    return min(results, key=lambda result: result["seconds"])


if __name__ == "__main__":
    # The search tries settings that are unstable.
    np.seterr(all="ignore")
    serve(version, fastest)
