"""Hand-written NumPy and Numba pricers on the yardstick workloads, one thread.

Prints one JSON line per workload. Compile time is left out.
"""
import json
import math
import time

import numba
import numpy as np

RAINBOW_FACTOR = np.linalg.cholesky(np.full((5, 5), 0.5) + 0.5 * np.eye(5))


def numpy_asian(rng, paths):
    dt, out = 1 / 365, []
    for _ in range(paths // 250):
        steps = 0.03 * dt + 0.2 * math.sqrt(dt) * rng.standard_normal((250, 365))
        out.append(np.maximum(100 * np.exp(steps.cumsum(axis=1)).mean(axis=1) - 100, 0))
    return math.exp(-0.05) * np.concatenate(out)


def numpy_rainbow(rng, paths):
    z = RAINBOW_FACTOR @ rng.standard_normal((5, paths))
    return math.exp(-0.05) * np.maximum(100 * np.exp(0.03 + 0.2 * z).max(axis=0) - 100, 0)


def numpy_lsm(rng, paths):
    dt = 1 / 50
    discount = math.exp(-0.06 * dt)

    def simulate(n):
        return 36 * np.exp((0.04 * dt + 0.2 * math.sqrt(dt) * rng.standard_normal((50, n))).cumsum(axis=0))

    spots, fits = simulate(32768), {}
    value = np.maximum(40 - spots[-1], 0)
    for t in range(48, -1, -1):
        value *= discount
        itm = np.flatnonzero(spots[t] < 40)
        x = spots[t, itm]
        basis = np.vander(x / 40 - 1, 4)
        fits[t] = np.linalg.solve(basis.T @ basis, basis.T @ value[itm])
        stop = 40 - x > basis @ fits[t]
        value[itm[stop]] = 40 - x[stop]
    spots = simulate(paths)
    value = np.maximum(40 - spots[-1], 0)
    for t in range(48, -1, -1):
        now = 40 - spots[t]
        stop = (now > 0) & (now > np.polyval(fits[t], spots[t] / 40 - 1))
        value = np.where(stop, now, value * discount)
    return value * discount


@numba.njit(fastmath=True)
def numba_asian(_, paths):
    out, dt = np.empty(paths), 1 / 365
    for p in range(paths):
        x = total = 0.0
        for _ in range(365):
            x += 0.03 * dt + 0.2 * math.sqrt(dt) * np.random.standard_normal()
            total += math.exp(x)
        out[p] = math.exp(-0.05) * max(100 * total / 365 - 100, 0.0)
    return out


@numba.njit(fastmath=True)
def numba_heston(_, paths):
    """Andersen's QE scheme with the martingale correction."""
    kappa, theta, nu, rho, dt = 1.5, 0.15, 0.5, -0.6, 0.01
    decay = math.exp(-kappa * dt)
    half = 0.5 * dt * (kappa * rho / nu - 0.5)
    k2, k3 = half + rho / nu, 0.5 * dt * (1 - rho * rho)
    tilt = k2 + 0.5 * k3
    out = np.empty(paths)
    for p in range(paths):
        x, v = 0.0, 0.04
        for _ in range(100):
            mean = theta + (v - theta) * decay
            psi = nu * nu * (1 - decay) / kappa * (v * decay + 0.5 * theta * (1 - decay)) / mean**2
            if psi <= 1.5:
                b2 = 2 / psi - 1 + math.sqrt(2 / psi * (2 / psi - 1))
                a = mean / (1 + b2)
                nxt = a * (math.sqrt(b2) + np.random.standard_normal()) ** 2
                k0 = -tilt * b2 * a / (1 - 2 * tilt * a) + 0.5 * math.log(1 - 2 * tilt * a)
            else:
                mass = (psi - 1) / (psi + 1)
                beta, u = (1 - mass) / mean, np.random.random()
                nxt = 0.0 if u <= mass else math.log((1 - mass) / (1 - u)) / beta
                k0 = -math.log(mass + beta * (1 - mass) / (beta - tilt))
            x += k0 - 0.5 * k3 * v + k2 * nxt + math.sqrt(k3 * (v + nxt)) * np.random.standard_normal()
            v = nxt
        out[p] = max(100 * math.exp(x) - 100, 0.0)
    return out


for pricer, paths in [(numpy_asian, 50_000), (numba_asian, 50_000), (numba_heston, 100_000),
                      (numpy_rainbow, 2_000_000), (numpy_lsm, 131_072)]:
    generator = np.random.Generator(np.random.SFC64(1))
    pricer(generator, 1000)
    start = time.perf_counter()
    values = pricer(generator, paths)
    seconds = time.perf_counter() - start
    peer, workload = pricer.__name__.split("_")
    print(json.dumps({"peer": peer, "workload": workload, "paths": paths, "seconds": round(seconds, 6),
                      "price": round(values.mean(), 6), "stderr": round(values.std() / math.sqrt(paths), 6)}))
