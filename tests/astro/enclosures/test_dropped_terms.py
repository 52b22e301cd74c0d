"""The checks of containment fail if a term of a remainder is left out."""

import builtins
import inspect
from contextlib import suppress
from types import SimpleNamespace

import pytest

from arpsolve.astro.lambert import find_x
from arpsolve.kernels.jit import interpreted
from astro.enclosures.containment import MODULES, PLACES, check_box, check_operations, operations
from hunt import ALL_KINDS

IN_OPERATIONS = {
    "rounding": ("error + ROUNDING * size", "error"),
    "a product of balls": (
        "self.error * (abs(other.value) + other.error)",
        "self.error * abs(other.value)",
    ),
    "a ball's divisor": ("abs(other.value) - other.error", "abs(other.value)"),
    "a sum's second remainder": ("a.remainder + b.remainder", "a.remainder"),
    "a sum's rounding": ("b.remainder, size)", "b.remainder, 0.0)"),
    "a product's third order": ("beyond = _linear(a) * _quadratic(b) + ", "beyond = "),
    "a product's fourth order": ("(_linear(b) + _quadratic(b))", "_linear(b)"),
    "both remainders' product": ("(_size(b) + b.remainder)", "_size(b)"),
    "a product's rounding": ("_size(a) * _size(b))", "0.0)"),
    "a factor's error": (" + ball.error * (_size(a) + a.remainder)", ""),
    "a series' first order": ("beyond = abs(k) * a.remainder + ", "beyond = "),
    "a series' square": (" + abs(q) * rest * (2.0 * _linear(a) + rest)", ""),
    "a series' coefficients": ("beyond + carried + tail", "beyond + tail"),
    "the tail of the inverse": ("share * share / (1.0 - share)", "share * share"),
    "the tail of the root": ("tail = k * fall", "tail = 0.0 * fall"),
    "the tail of the sine": ("reach(a) / 6.0", "0.0"),
    "the tail of the time of flight": ("1.67 * share", "0.0"),
    "the twist of a model": ("twist = 0.5 * abs(a.xy)", "twist = 0.0"),
    "Kepler's residual": ("widened(sine, error)", "sine"),
}
IN_ARCS = {
    "the error of x": ("with_remainder(guess, error)", "guess"),
    "the other way round": ("highest(triangle.north) >= 0.0", "triangle.north.centre >= 0.0"),
    "the range of a tilt": ("highest(way * end.onward)", "way * end.onward.centre"),
}


def edited(old="", new=""):
    """The enclosures as plain Python, with one piece of their source replaced."""
    plain = dict.fromkeys(("compilable", "kernel", "with_operators"), lambda item: item)
    loaded = {
        "arpsolve.kernels.jit": SimpleNamespace(**plain),
        "arpsolve.astro.lambert": SimpleNamespace(find_x=interpreted(find_x)),
    }
    own = {
        **vars(builtins),
        "__import__": lambda name, *r: loaded.get(name) or __import__(name, *r),
    }
    sources, code = [inspect.getsource(module) for module in MODULES], {}
    assert not old or "".join(sources).count(old) == 1
    for module, source in zip(MODULES, sources, strict=True):
        scope = {"__builtins__": own, "__name__": module.__name__}
        exec(source.replace(old, new), scope)
        loaded[module.__name__] = SimpleNamespace(**scope)
        code |= scope
    return SimpleNamespace(**code)


def check_arithmetic(code):
    for seed in range(150):
        # Python raises where a kernel carries on with an infinity or a NaN.
        with suppress(ArithmeticError, ValueError):
            check_operations(code, operations(code), seed)


def check_arcs(code):
    for k, kind in enumerate(ALL_KINDS):
        for place in PLACES[:3]:
            with suppress(ArithmeticError, ValueError):
                check_box(code, kind, place, 2 * k)


@pytest.mark.parametrize("check", [check_arithmetic, check_arcs])
def test_the_checks_pass_with_nothing_left_out(check):
    check(edited())


@pytest.mark.parametrize("term", [*IN_OPERATIONS, *IN_ARCS])
def test_the_checks_fail_without(term):
    code = edited(*(IN_OPERATIONS | IN_ARCS)[term])
    with pytest.raises(AssertionError):
        check_arcs(code) if term in IN_ARCS else check_arithmetic(code)
