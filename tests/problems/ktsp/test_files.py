""".ktsp and .sol files: however they are saved, and whatever is wrong with them."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve import InputError
from arpsolve.astro.elements import body_at, orbit_of
from arpsolve.astro.kepler import state_at
from keplerian import JUPITER, ktsp_text, moon_states

STATES = moon_states(4, seed=2)
TEXT = ktsp_text(STATES)
TOUR = "c points 11\n0 1 2 3\n2 3 1 4\n1 6 3 7\n3 7 0 10\n"
SAVED = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "tabs and blank lines": lambda text: text.replace(" ", " \t").replace("\n", "\n\n ").encode(),
    "no last newline": lambda text: text.rstrip().upper().encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "decimal commas": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
    "comments": lambda text: text.replace("\n", "\nc café\n# p ktsp\n").encode("cp1252"),
}


def loaded(data=TEXT, points=11, name="a.ktsp", **flags):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return arpsolve.load(name, points=points, **flags)


def flown(data):
    Path("a.sol").write_bytes(data if isinstance(data, bytes) else data.encode())
    return arpsolve.evaluate(loaded(), "a.sol")


def with_state(row, change):
    states = STATES.copy()
    states[row] = change(states[row])
    return ktsp_text(states)


@pytest.mark.parametrize("how", SAVED)
def test_both_files_are_read_however_they_are_saved(how):
    file = loaded(SAVED[how](TEXT)).file
    assert (file.start_mjd, file.end_mjd, file.mu) == (60000, 60120, JUPITER / 1e9)
    assert np.array(file.states) == pytest.approx(STATES / 1000, rel=1e-12)
    assert flown(SAVED[how](TOUR)) == flown(TOUR)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "begins with the line 'p ktsp t0 tmax mu', and this file has none"),
        (TEXT.replace("p ktsp", "p tsp"), "line 2: after its comments"),
        ("p ektsp 4 11\n", "time-expanded network"),
        (TEXT.replace(" 60120.0", ""), "has 2 values, and needs 3: t0 tmax mu"),
        (TEXT.replace("60120.0", "60000"), "has to be after the t0"),
        (TEXT.replace("60120.0", "9e9"), "have to be MJDs"),
        (TEXT.replace("60120.0", "600000"), "revolutions from t0 to tmax"),
        (ktsp_text(STATES, mu=-1), "mu has to be above 0"),
        (ktsp_text(STATES, mu=JUPITER / 1e9), "line 3: body 0 is on an open orbit"),
        (with_state(2, lambda s: s * [1, 1, 1, 2, 2, 2]), "line 5: body 2 is on an open orbit"),
        (with_state(1, lambda s: s * [1, 1, 1, 0, 0, 0]), "body 1 has an eccentricity above"),
        (with_state(1, lambda s: 0 * s), "body 1 is at the centre"),
        (with_state(3, lambda s: s * [1, np.nan, 1, 1, 1, 1]), "line 6: y is 'nan'"),
        (TEXT + "1 2 3\n", "line 7: '1 2 3' has 3 values, and needs 6"),
        (TEXT[:-2], "line 6: .* cut short"),
        (TEXT + TEXT, "line 8: this is a second p line"),
        (ktsp_text(STATES[:1]), "at least 2 bodies"),
        (ktsp_text(moon_states(62, 0)), "over 61 bodies"),
        (b"PK\x03\x04\0\0", "zip archive"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_file_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=f"^a.ktsp.*{words}"):
        loaded(text)


@pytest.mark.parametrize("points", [None, 0, -3, 4, 10.5, "many", "", True, 10**12, "9" * 5000])
def test_senseless_points_are_refused(points):
    with pytest.raises(InputError, match="--points"):
        loaded(points=points)


def test_points_and_the_other_flags_are_not_mixed():
    with pytest.raises(InputError, match="--max-wait does not apply"):
        loaded(max_wait=3)
    with pytest.raises(InputError, match=r"--points is for a \.ktsp file"):
        arpsolve.load("belt_5_1", points=11)
    with pytest.raises(InputError, match="cannot read the file"):
        arpsolve.load("absent.ktsp", points=11)
    assert loaded(name="a.txt").size == 3
    for read in (lambda: arpsolve.load("a.txt"), lambda: arpsolve.plan("a.ktsp")):
        with pytest.raises(InputError, match=r"Keplerian TSP.*--points"):
            read()
    for setting in ({"method": "paper"}, {"timing": "chained"}, {"rigorous": True}, {"width": 4}):
        with pytest.raises(InputError, match=f"--{next(iter(setting))} .*does not apply"):
            arpsolve.solve(loaded(), **setting)


def test_a_file_cut_anywhere_gives_a_message_or_only_true_states():
    for length in range(len(TEXT)):
        try:
            states = np.array(loaded(TEXT[:length]).file.states)
        except InputError:
            continue
        assert states == pytest.approx(STATES[: len(states)] / 1000, rel=1e-12)


def test_no_damage_gives_a_traceback():
    dice, refused = random.Random(0), 0
    for read, text in [(loaded, TEXT), (flown, TOUR)] * 200:
        at = dice.randrange(len(text))
        damage = dice.choice(["", "\n", " ", "-", "e99", "\0", "９", "²", ",", '"', "c", "0"])
        try:
            read(text[:at] + damage + text[at + dice.randrange(3) :])
        except InputError:
            refused += 1
    assert refused > 100


def test_a_tour_keeps_its_times_and_may_list_its_waits_in_any_order():
    tour = flown(TOUR)
    assert tour.order == [1, 0, 2, -1]
    assert [(leg.wait, leg.flight) for leg in tour.legs] == [(12, 24), (0, 12), (24, 12), (0, 36)]
    assert flown("1 4 1 6\n" + "".join(reversed(TOUR.splitlines(True))) + "0 0 0 1") == tour


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("points 11", "points 21", "is a tour for 21 points"),
        ("0 1 2 3", "1 1 2 3", "line 2: this leg leaves body 1"),
        ("1 6 3 7", "1 3 3 7", "line 4: .* at body 1 from point 4 on"),
        ("1 6 3 7", "1 7 3 7", "from point 7 cannot end at point 7"),
        ("1 6 3 7", "1 6 4 7", "there is no body 4"),
        ("1 6 3 7", "1 6 3 7.5", "is not a leg"),
        ("0 10", "0 11", "the last point is 10"),
        ("0 10", "2 10", "ends at body 2"),
        ("1 6 3 7\n3", "1", "never meets body 3"),
    ],
)
def test_a_bad_tour_is_refused_with_its_cause(old, new, words):
    with pytest.raises(InputError, match=f"^a.sol.*{words}"):
        flown(TOUR.replace(old, new))


def test_a_tour_that_ends_early_may_be_for_another_grid():
    Path("a.sol").write_text(TOUR.partition("\n")[2])
    with pytest.warns(UserWarning, match="ends at point 10 of 21"):
        arpsolve.evaluate(loaded(points=21), "a.sol")
    with pytest.raises(InputError, match="arpsolve evaluate"):
        arpsolve.verify("a.sol")


def test_only_a_keplerian_tsp_takes_a_file_for_its_order():
    with pytest.raises(InputError, match="Only a Keplerian TSP"):
        arpsolve.evaluate(arpsolve.load("belt_3_1"), "a.sol")


@pytest.mark.parametrize("way", [1, -1])
def test_elements_give_back_their_state_even_on_a_flat_circle(way):
    flat = np.array([[0, 4, 0, -way / 2, 0, 0], [4, 0, 0, 0, 0, way / 2], [4, 0, 0, 0.3, 0.01, 0]])
    for state in [*flat, *np.random.default_rng(0).normal(0, [1] * 3 + [0.2] * 3, (50, 6))]:
        found = state_at(orbit_of(body_at("", 0.0, state, 1.0), 0.0, 1.0), 0.0)
        assert np.concatenate(found) == pytest.approx(state, abs=1e-11)
