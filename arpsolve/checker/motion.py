"""Two-body motion by other means than the solver's: bracketing, rotations and integration.

A state is six numbers: the position in km, then the velocity in km/s.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from arpsolve.checker.document import Document
from arpsolve.kernels.arrays import Floats

# Stated again on purpose, so that a slip in the solver's constants shows.
MU_SUN = 1.32712440018e11
AU = 149_597_870.7
DAY = 86_400.0

MOST_REVOLUTIONS = 1000
"""A flight is given up after this many revolutions, so that no input takes for ever."""
TURN_ROUNDING = 1e-9
"""An arc this near a whole number of revolutions may count as on either side of it."""


class FlownArc(NamedTuple):
    """An integrated arc, as functions of the share of it that has been flown.

    The share runs from 0 to 1 in proportion to the eccentric anomaly, not to the time.
    """

    states: Callable[[Floats], Floats]
    """Gives the state at each share of the arc, one to a row."""
    days: Callable[[Floats], Floats]
    """Gives the days from the arc's start to each share of it."""
    turns: float
    """The revolutions made, with their fraction. It is 0 if the orbit is not closed."""


def anomaly_of(body: Document, start_mjd: float, time: float, mu: float = MU_SUN) -> float:
    """Return a body's eccentric anomaly `time` days after the start, with its whole turns."""
    motion = DAY * math.sqrt(mu / (body["a"] * AU) ** 3)
    mean = math.radians(body["ma"]) + motion * (start_mjd - body["epoch_mjd"] + time)
    within = math.remainder(mean, math.tau)
    root = brentq(lambda x: x - body["e"] * math.sin(x) - within, -5, 5, xtol=1e-15, maxiter=500)
    return float(root + (mean - within))


def states_on_orbit(body: Document, anomalies: Floats, mu: float = MU_SUN) -> Floats:
    """Return a body's state at each eccentric anomaly, one to a row."""
    a, e = body["a"] * AU, body["e"]
    sine, cosine, squash = np.sin(anomalies), np.cos(anomalies), math.sqrt(1 - e * e)
    speed = math.sqrt(mu / a) / (1 - e * cosine)
    position = np.column_stack([a * (cosine - e), a * squash * sine])
    velocity = np.column_stack([-speed * sine, speed * squash * cosine])
    turn = Rotation.from_euler("ZXZ", [body["om"], body["i"], body["w"]], degrees=True)
    plane = turn.as_matrix().T[:2]
    return np.hstack([position @ plane, velocity @ plane])


def state_of(body: Document, start_mjd: float, time: float, mu: float = MU_SUN) -> Floats:
    """Return a body's state `time` days after the start."""
    state: Floats = states_on_orbit(body, np.array([anomaly_of(body, start_mjd, time, mu)]), mu)[0]
    return state


def pushed(state: Floats, impulse: Any) -> Floats:
    """Return a state with an impulse, in km/s, added to its velocity."""
    return np.concatenate([state[:3], state[3:] + np.asarray(impulse, float)])


def fly(
    state: Floats, days: float, points: int = 2, revolutions: int = 0, mu: float = MU_SUN
) -> Floats | None:
    """Fly a state for so many `days`, and return `points` states from end to end of its arc.

    Returns None if `integrate` finds no arc, as when it makes more full `revolutions` than given.
    """
    arc = integrate(state, days, revolutions, mu)
    return None if arc is None else arc.states(np.linspace(0, 1, points))


def integrate(state: Floats, days: float, revolutions: int, mu: float = MU_SUN) -> FlownArc | None:
    """Return the arc flown from a state, or None if it makes more full `revolutions` than given.

    An arc that goes the long way in a short time can pass within metres of the Sun's centre, where
    Newton's equation defeats any integrator. So this uses Levi-Civita's form, which is smooth even
    there: with the position z = u² in the arc's plane and dt = |z|·ds, u″ = energy·u/2.
    """
    length = math.hypot(*state[:3])
    speed = math.sqrt(mu / length)
    outward, velocity = state[:3] / length, state[3:] / speed
    sideways = np.cross(np.cross(outward, velocity), outward)
    rate = complex(velocity @ outward, math.hypot(*sideways))
    energy, duration = abs(rate) ** 2 / 2 - 1, days * DAY * speed / length

    def slope(_: float, y: Any) -> Any:
        """Return the derivatives of the regularised position, its rate and the elapsed time."""
        return np.array([y[1], energy / 2 * y[0], abs(y[0]) ** 2 / duration])

    def arrival(_: float, y: Any) -> float:
        """Return a number that passes through 0 when the whole flight time has been flown."""
        return float(y[2].real - 1)

    arrival.terminal = True  # type: ignore[attr-defined]
    revolution = math.pi / math.sqrt(-energy / 2) if energy < 0 else math.inf
    period = revolution / (-2 * energy) if energy < 0 else math.inf
    if duration > (revolutions + 2) * period:
        return None
    try:
        solution = solve_ivp(
            slope,
            (0.0, (revolutions + 1 + TURN_ROUNDING) * revolution),
            np.array([1, rate / 2, 0]),
            method="DOP853",
            events=arrival,
            dense_output=True,
            rtol=1e-13,
            atol=1e-16,
        )
    except ValueError:  # An older SciPy raises if an absurd speed ends the arc where it starts.
        return None
    if solution.status != 1 or (dense := solution.sol) is None:
        return None
    plane, end = outward - 1j * sideways / (rate.imag or 1.0), float(solution.t[-1])

    def states(shares: Floats) -> Floats:
        """Return the position and the velocity at each of these shares of the arc, one to a row."""
        u, du, _ = dense(end * shares)
        return np.hstack(
            [np.outer(length * u * u, plane).real, np.outer(2 * speed * du / u.conj(), plane).real]
        )

    return FlownArc(states, lambda shares: days * dense(end * shares)[2].real, end / revolution)
