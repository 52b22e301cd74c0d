"""Kepler's and Lambert's problems at 50 digits. It shares no formula with the enclosures.

Lambert's is solved in universal variables, as in Bate, Mueller and White (1971).
"""

from typing import NamedTuple

import mpmath

mp = mpmath.mp.clone()
mp.dps = 50
MU, AU = mp.mpf("1.32712440018e11"), mp.mpf("149597870.7")


def dot(a, b):
    return mp.fdot(a, b)


def cross(a, b):
    return mp.matrix([a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))])


def _root(function, low, high):
    """Of a rising function. Bisection goes on until the secant method's answer is confirmed."""
    while high - low > 1e-44:
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if function(middle) < 0 else (low, middle)
        old, new = (low, function(low)), (high, function(high))
        for _ in range(6):
            if new[1] != old[1]:
                better = new[0] - new[1] * (new[0] - old[0]) / (new[1] - old[1])
                better = min(max(better, low), high)
                old, new = new, (better, function(better))
        if function(new[0] - 1e-44) < 0 < function(new[0] + 1e-44):
            return new[0]
    return low


def anomaly_of(mean, e):
    return _root(lambda guess: guess - e * mp.sin(guess) - mean, mean - 1, mean + 1)


class State(NamedTuple):
    position: list
    velocity: list
    axes: list
    """Outward, onward and along the pole."""
    true_anomaly: object


def state_of(body, start_mjd, days):
    a, e = body.a * AU, mp.mpf(body.e)
    since = (mp.mpf(start_mjd) - body.epoch_mjd + days) * 86400
    mean = mp.radians(body.ma) + mp.sqrt(MU / a**3) * since
    anomaly = anomaly_of(mean, e)
    true = 2 * mp.atan(mp.sqrt((1 + e) / (1 - e)) * mp.tan(anomaly / 2))
    i, node, p = mp.radians(body.i), mp.radians(body.om), a * (1 - e * e)
    pole = mp.matrix([mp.sin(i) * mp.sin(node), -mp.sin(i) * mp.cos(node), mp.cos(i)])
    line, latitude = mp.matrix([mp.cos(node), mp.sin(node), 0]), mp.radians(body.w) + true
    outward = mp.cos(latitude) * line + mp.sin(latitude) * cross(pole, line)
    onward = cross(pole, outward)
    velocity = mp.sqrt(MU / p) * (e * mp.sin(true) * outward + (1 + e * mp.cos(true)) * onward)
    return State(p / (1 + e * mp.cos(true)) * outward, velocity, [outward, onward, pole], true)


def _stumpff(z):
    if abs(z) < 1e-10:
        terms = [(-z) ** k for k in range(6)]
        return [sum(t / mp.factorial(2 * k + n) for k, t in enumerate(terms)) for n in (2, 3)]
    s = mp.sqrt(abs(z))
    if z > 0:
        return 2 * mp.sin(s / 2) ** 2 / z, (s - mp.sin(s)) / s**3
    return (1 - mp.cosh(s)) / z, (mp.sinh(s) - s) / s**3


class Arc(NamedTuple):
    ends: tuple
    way: float
    x: object
    impulses: list
    """The arc's velocity less the body's at each end, along the body's axes."""
    delta_v: object


def arc_of(mission, depart, flight):
    """The prograde arc from the mission's origin to its first target."""
    first = state_of(mission.origin, mission.start_mjd, mp.mpf(depart))
    last = state_of(mission.targets[0], mission.start_mjd, mp.mpf(depart) + flight)
    p1, p2 = first.position, last.position
    r1, r2, way = mp.norm(p1), mp.norm(p2), -1.0 if cross(p1, p2)[2] < 0 else 1.0
    a = way * mp.sqrt(r1 * r2 + dot(p1, p2))

    def y_and_miss(z):
        c, s = _stumpff(z)
        y = max(r1 + r2 + a * (z * s - 1) / mp.sqrt(c), 0)
        return y, (y / c) ** 1.5 * s + a * mp.sqrt(y) - mp.sqrt(MU) * flight * 86400

    y = y_and_miss(_root(lambda z: y_and_miss(z)[1], mp.mpf(-3000), 4 * mp.pi**2 - 1e-30))[0]
    g = a * mp.sqrt(y / MU)
    v1, v2 = (p2 - (1 - y / r1) * p1) / g, ((1 - y / r2) * p2 - p1) / g
    impulses = [
        [dot(velocity - end.velocity, axis) for axis in end.axes]
        for velocity, end in ((v1, first), (v2, last))
    ]
    # Izzo's x, from the radial speeds and the angular momentum.
    chord = mp.norm(p2 - p1)
    half = (r1 + r2 + chord) / 2
    lam, gamma = a / (mp.sqrt(2) * half), mp.sqrt(MU * half / 2)
    across = mp.norm(cross(p1, v1)) / (gamma * mp.sqrt(1 - ((r1 - r2) / chord) ** 2))
    x = (lam * across - (dot(p1, v1) - dot(p2, v2)) / (2 * gamma)) / (1 + lam * lam)
    return Arc((first, last), way, x, impulses, sum(map(mp.norm, impulses)))
