"""Real files, read in place, and checked against each other and their own redundant fields."""

import csv
import gzip
import json
import math

import numpy as np
import pytest

from arpsolve.astro.dates import JD_OF_MJD_ZERO
from arpsolve.astro.elements import orbit_of
from arpsolve.model.errors import InputError
from arpsolve.readers.reader import read_targets
from support import shared_file

ROWS = {
    "gtoc12_planets.txt": 3,
    "gtoc4_problem_data.txt": 22,
    "gtoc5_ast_ephem.txt": 23,
    "jpl_ELEMENTS.NUMBR": 8,
    "jpl_ELEMENTS.UNNUM": 6,
    "lowell_astorb_2rows.dat": 2,
    "mpc_NEA.txt": 22,
    "mpc_extended_unnumbered.json": 14,
    "mpc_nea_extended_mini.json": 3,
    "mpcorb_extended_mw4.txt": 15,
    "mpcorb_findorb_1row.DAT": 1,
    "mpcorb_preamble_orrery.DAT": 9,
    "mpcorb_stellarium_blanklines.dat": 15,
    "sbdb_api_kstars.json": 12,
    "sbdb_nea_pandas_crlf.csv": 20,
    "sbdb_pha_lowprec.csv": 20,
    "sbdb_renamed_tp_no_epoch.csv": 15,
    "sbdb_tno_fullprec_dotted.csv": 17,
}
ROUNDED = {"sbdb_nea_pandas_crlf.csv", "sbdb_pha_lowprec.csv", "sbdb_renamed_tp_no_epoch.csv"}


def sample(name):
    return shared_file(f"data/targets/{name}")


def records(name):
    with sample(name).open(newline="") as file:
        return list(csv.DictReader(file))


def degrees_apart(first, second):
    return abs(math.remainder(first - second, 360))


def anomaly_at(body, mjd):
    return math.degrees(orbit_of(body, mjd)[3])


@pytest.mark.parametrize("name", ROWS)
def test_every_row_is_read_and_agrees_with_its_own_q_and_n(name, read):
    result = read_targets(sample(name))
    assert len(result.targets) == ROWS[name]
    assert any("low precision" in warning for warning in result.warnings) == (name in ROUNDED)
    assert all("low precision" in w or "no epochs" in w for w in result.warnings)
    assert read(gzip.compress(sample(name).read_bytes())).targets == result.targets


@pytest.mark.parametrize("name", ROWS)
def test_every_row_can_be_selected_by_its_name(name):
    targets = read_targets(sample(name)).targets[::-1]
    assert read_targets(sample(name), [body.name.upper() for body in targets]).targets == targets


@pytest.mark.parametrize(
    ("asteroid", "first", "second"),
    [
        ("1580", "mpc_NEA.txt", "gtoc4_problem_data.txt"),
        ("Eros", "mpc_NEA.txt", "gtoc5_ast_ephem.txt"),
        ("433", "mpc_NEA.txt", "mpc_nea_extended_mini.json"),
        ("Eros", "mpc_NEA.txt", "sbdb_nea_pandas_crlf.csv"),
        ("Geographos", "mpc_NEA.txt", "sbdb_pha_lowprec.csv"),
        ("Toro", "mpc_NEA.txt", "sbdb_renamed_tp_no_epoch.csv"),
        ("Eros", "mpc_NEA.txt", "sbdb_handedited_sun_row.csv"),
        ("Pallas", "mpcorb_preamble_orrery.DAT", "jpl_ELEMENTS.NUMBR"),
        ("Pallas", "mpcorb_preamble_orrery.DAT", "sbdb_api_kstars.json"),
        ("Ceres", "mpcorb_preamble_orrery.DAT", "lowell_astorb_2rows.dat"),
        ("Vesta", "mpcorb_stellarium_blanklines.dat", "sbdb_api_kstars.json"),
    ],
)
def test_an_asteroid_has_the_same_orbit_and_phase_in_two_sources(asteroid, first, second):
    (one,), (two,) = (read_targets(sample(name), [asteroid]).targets for name in (first, second))
    assert (one.a, one.e) == pytest.approx((two.a, two.e), abs=0.005)
    assert np.allclose(orbit_of(one, 0)[4:], orbit_of(two, 0)[4:], atol=0.02)
    assert degrees_apart(anomaly_at(one, two.epoch_mjd), two.ma) < 1.5


def test_the_mpc_text_and_json_of_the_same_orbits_are_equal():
    text = read_targets(sample("mpcorb_extended_mw4.txt")).targets
    assert read_targets(sample("mpc_extended_unnumbered.json")).targets == text[:14]


def test_bodies_pass_perihelion_when_the_mpc_says():
    path = sample("mpc_extended_unnumbered.json")
    for body, record in zip(read_targets(path).targets, json.loads(path.read_text()), strict=True):
        assert degrees_apart(anomaly_at(body, record["Tp"] - JD_OF_MJD_ZERO), 0) < 1e-3


def test_the_anomaly_from_tp_is_the_one_that_jpl_states(read):
    name = "sbdb_tno_fullprec_dotted.csv"
    without = read(sample(name).read_text().replace('"ma"', '"hidden"')).targets
    stated = read_targets(sample(name)).targets
    assert records(name)[-1]["ma"] == ""
    assert all(degrees_apart(a.ma, b.ma) < 1e-6 for a, b in zip(without, stated, strict=True))


def test_packed_designations_unpack_to_the_names_beside_them(read):
    for name in ("mpcorb_preamble_orrery.DAT", "mpcorb_extended_mw4.txt", "mpc_NEA.txt"):
        cut = "\n".join(line[:160] for line in sample(name).read_text().splitlines())
        for short, whole in zip(read(cut).targets, read_targets(sample(name)).targets, strict=True):
            assert short.name == (whole.name.split()[0] if "(" in whole.name else whole.name)


def test_a_file_without_dates_needs_the_epoch():
    path = sample("sbdb_no_epoch_crlf.csv")
    with pytest.raises(InputError, match=r"line 2: .*--epoch DATE"):
        read_targets(path)
    result = read_targets(path, epoch_mjd=60_000.0)
    assert {body.epoch_mjd for body in result.targets} == {result.newest_epoch_mjd} == {60_000.0}


def test_open_orbits_are_refused():
    with pytest.raises(InputError, match=r"line 2: e = .* is not a closed orbit"):
        read_targets(sample("sbdb_comets_q_tpcal.csv"))


def test_a_bad_row_matters_only_when_it_is_chosen():
    path = sample("sbdb_handedited_sun_row.csv")
    with pytest.raises(InputError, match="line 2: a = "):
        read_targets(path)
    result = read_targets(path, ["Eros", "Amor"], origin="Earth")
    assert len(result.targets) == 2
    assert any("line 3 has q = " in warning for warning in result.warnings)
