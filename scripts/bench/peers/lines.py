"""Spectral methods of lines in SciPy, each at its best setting."""
import time
from itertools import product

import numpy as np
import scipy
from scipy import fft, sparse
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator

from common import NU, relative_error, serve, wave

SHOCK_NU = 0.01 / np.pi
EXPLICIT = ["DOP853", "RK45", "RK23"]
IMPLICIT = ["LSODA", "BDF", "Radau"]
# Four sizes an octave, all with fast transforms.
SIZES = [m * 2**p for p in range(11) for m in (4, 5, 6, 7)]
# A try that takes this many times the best so far cannot win, and is ended.
PATIENCE = 2
# Seconds, after which a try is taken to be stuck.
LONGEST = 60
# solve_ivp takes no tolerance below 100 roundings.
TIGHTEST = 3e-14


class TooSlow(Exception):
    """A try of the search has passed its deadline."""


class BlownUp(Exception):
    """Too few modes can blow up, and LSODA would then never return."""


def integrator(t, method, tolerance, deadline):
    """solve_ivp at one setting. `jacobian` holds each method's arguments."""
    def integrate(rate, start, jacobian):
        bound = 100 * abs(start).max()

        def watched(now, u):
            if time.perf_counter() > deadline:
                raise TooSlow
            if not abs(u).max() < bound:
                raise BlownUp
            return rate(now, u)

        found = solve_ivp(rate if deadline == np.inf else watched,
                          (t[0], t[-1]), start, method, t, rtol=tolerance,
                          atol=tolerance, **jacobian.get(method, {}))
        if not found.success:
            raise BlownUp
        return found.y
    return integrate


def dense(jacobian):
    return {method: {"jac": jacobian} for method in IMPLICIT}


def chebyshev(n):
    """n + 1 points on [0, 1], and the matrix that differentiates there."""
    nodes = (1 - np.cos(np.pi * np.arange(n + 1) / n)) / 2
    signs = (-1.0)**np.arange(n + 1) * np.r_[2, np.ones(n - 1), 2]
    gaps = nodes[:, None] - nodes + np.eye(n + 1)
    first = np.outer(signs, 1 / signs) / gaps
    return nodes, first - np.diag(first.sum(1))


def heat(x, t, n, integrate):
    """The paper's heat problem, by collocation."""
    nodes, first = chebyshev(n)
    second = NU * (first @ first)[1:-1]
    matrix, shape = second[:, 1:-1].copy(), wave(nodes[1:-1])
    ends = wave(nodes[[0, -1]])
    forcing = second[:, [0, -1]] @ ends - NU * wave(nodes[1:-1], 2)

    def rate(now, u):
        return matrix @ u + forcing * wave(now) + shape * wave(now, 1)

    inner = integrate(rate, shape * wave(t[0]), dense(lambda now, u: matrix))
    values = np.vstack([ends[0] * wave(t), inner, ends[1] * wave(t)])
    return BarycentricInterpolator(nodes, values)(x)


def half_shock(x, t, n, integrate):
    """The shock on [0, 1] alone, so that it stands where the points crowd."""
    nodes, first = chebyshev(n)
    diffusion = SHOCK_NU * (first @ first)[1:-1, 1:-1]
    slope = first[1:-1, 1:-1].copy()
    inner = integrate(
        lambda now, u: diffusion @ u - u * (slope @ u),
        -np.sin(np.pi * nodes[1:-1]),
        dense(lambda now, u:
              diffusion - u[:, None] * slope - np.diag(slope @ u)))
    values = np.pad(inner, [(1, 1), (0, 0)])
    return np.sign(x)[:, None] * BarycentricInterpolator(nodes, values)(abs(x))


def fourier(start, speed=0, steepening=0, nu=0):
    """u_t + (speed + steepening u) u_x = nu u_xx, repeating on [-1, 1].

    The state is the modes. In them the stiff part of the Jacobian is diagonal,
    which is all that an implicit method needs to be given.
    """
    def solve(x, t, n, integrate):
        k = np.pi * np.arange(n // 2 + 1)
        slope = 1j * np.r_[k[:-1], 0]
        linear, flux = -speed * slope - nu * k**2, -steepening / 2 * slope

        def rate(_, state):
            modes = np.ascontiguousarray(state).view(complex)
            change = linear * modes
            if steepening:
                u = fft.irfft(modes, norm="forward")
                change += flux * fft.rfft(u * u, norm="forward")
            return change.view(float)

        diagonal = np.repeat(linear.real, 2)
        matrix = {"jac": sparse.diags(diagonal, format="csc")}
        band = {"jac": lambda now, u: diagonal[None], "lband": 0, "uband": 0}
        first = fft.rfft(start(2 * np.arange(n) / n - 1), norm="forward")
        states = integrate(rate, first.view(float),
                           {"LSODA": band, "BDF": matrix, "Radau": matrix})
        modes = states[::2] + 1j * states[1::2]
        modes[1:-1] *= 2
        return (np.exp(1j * np.outer(x + 1, k)) @ modes).real
    return solve


CASES = {
    "heat": (heat, "Chebyshev"),
    "advection": (fourier(lambda x: np.exp(np.sin(np.pi * x)), speed=10),
                  "Fourier"),
    "shock": (fourier(lambda x: -np.sin(np.pi * x), steepening=1,
                      nu=SHOCK_NU), "Fourier"),
    "half shock": (half_shock, "Chebyshev"),
}


def version():
    return "SciPy " + scipy.__version__


def fastest(case, grid, target, repeats, explicit=False):
    """The quickest setting that meets the error. The search is not timed."""
    solve, basis = CASES[case]
    x, t, truth = (np.array(grid[key]) for key in ("x", "t", "truth"))

    def attempt(n, method, tolerance, limit=np.inf):
        began = time.perf_counter()
        integrate = integrator(t, method, tolerance, began + limit)
        try:
            values = solve(x, t, n, integrate).T.ravel()
        except BlownUp:
            values = np.inf
        return {"seconds": time.perf_counter() - began,
                "error": relative_error(values, truth),
                "setting": f"{basis} {n}, {method} at {tolerance:.0e}"}

    def resolves(n):
        return attempt(n, "LSODA", target / 1000, LONGEST)["error"] <= target

    # At its limit of stability, DOP853 interpolates well only at the tightest.
    tolerances = [e for e in 100 * target * 10**(-np.arange(30) / 2)
                  if e >= TIGHTEST]
    best, found = LONGEST, []
    octave = next(i for i in range(3, len(SIZES), 4) if resolves(SIZES[i]))
    least = next(i for i in range(octave - 3, octave + 1)
                 if i == octave or resolves(SIZES[i]))
    # The size after the least may get by with a looser tolerance.
    sizes = SIZES[least:least + 2]
    methods = EXPLICIT if explicit else IMPLICIT + EXPLICIT
    for method, n in product(methods, sizes):
        # Bisect for the loosest tolerance that meets the error.
        low, high, enough = 0, len(tolerances), None
        while low < high:
            middle = (low + high) // 2
            setting = n, method, tolerances[middle]
            try:
                result = attempt(*setting, PATIENCE * best)
            except TooSlow:
                high = middle
                continue
            if result["error"] <= target:
                high, enough = middle, (result["seconds"], *setting)
                best = min(best, result["seconds"])
            else:
                low = middle + 1
        if enough:
            found.append(enough)
    # One timing is noisy, so the runner-up is timed again as well.
    finals = [attempt(*setting) for seconds, *setting in sorted(found)[:2]
              if seconds <= PATIENCE * best for _ in range(repeats)]
    return min(finals, key=lambda result: result["seconds"])


if __name__ == "__main__":
    # The search tries settings that are unstable.
    np.seterr(all="ignore")
    serve(version, fastest)
