"""Follows a state along its conic, whether that is closed or not, in universal variables."""

import math

from arpsolve.astro.kepler import State
from arpsolve.astro.vectors import combine, dot, norm
from arpsolve.kernels.jit import inlined, kernel


@inlined
def _stumpff(z: float) -> tuple[float, float]:
    """Return Stumpff's functions C and S."""
    if abs(z) < 0.1:
        c = s = 1.0
        for k in range(6, 0, -1):
            c = 1.0 - c * z / ((2 * k + 1) * (2 * k + 2))
            s = 1.0 - s * z / ((2 * k + 2) * (2 * k + 3))
        return c / 2.0, s / 6.0
    root = math.sqrt(abs(z))
    if z > 0.0:
        return (1.0 - math.cos(root)) / z, (root - math.sin(root)) / (z * root)
    return (1.0 - math.cosh(root)) / z, (root - math.sinh(root)) / (z * root)


@kernel
def coast(state: State, seconds: float, mu: float) -> State:
    """Return the state after so many `seconds`, which have to be at least 0."""
    (position, velocity), root = state, math.sqrt(mu)
    radius, climb = norm(position), dot(position, velocity) / root
    inverse_axis = 2.0 / radius - dot(velocity, velocity) / mu
    wanted, low, high = root * seconds, 0.0, math.inf
    anomaly = wanted * inverse_axis if inverse_axis * radius > 0.1 else wanted / radius
    if inverse_axis < 0.0:  # The time grows exponentially with the anomaly.
        anomaly = min(anomaly, 3.0 / math.sqrt(-inverse_axis))
    c = s = z = distance = 0.0
    for _ in range(100):
        z = inverse_axis * anomaly * anomaly
        c, s = _stumpff(z)
        cubic = (1.0 - inverse_axis * radius) * anomaly * s
        miss = anomaly * (radius + anomaly * (climb * c + cubic)) - wanted
        distance = anomaly * (anomaly * c + climb * (1.0 - z * s)) + radius * (1.0 - z * c)
        if not abs(miss) > 2e-15 * wanted or high - low < 1e-15 * anomaly:
            break
        low, high = (anomaly, high) if miss < 0.0 else (low, anomaly)
        better = min(anomaly - miss / distance, 2.0 * anomaly)
        anomaly = better if low < better < high else 0.5 * (low + min(high, 3.0 * anomaly))
    f, g = 1.0 - anomaly * anomaly * c / radius, seconds - anomaly**3 * s / root
    rate = root * anomaly * (z * s - 1.0) / (distance * radius)
    return (
        combine(f, position, g, velocity),
        combine(rate, position, 1.0 - anomaly * anomaly * c / distance, velocity),
    )
