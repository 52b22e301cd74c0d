"""Each source's format: as it is written, as people save it, and damaged."""

import bz2
import csv
import gzip
import io
import json
import lzma
import math
import pickle
import random
import re
import tracemalloc
import zipfile
from dataclasses import astuple

import pytest

from arpsolve.model.errors import InputError
from arpsolve.readers import decoding
from arpsolve.readers.reader import read_targets
from format_writers import WRITERS, horizons, invented, motion, neows_object, oef
from support import seeds

BODIES = list(invented(3))
TEXTS = {name: "".join(write(BODIES)) for name, write in WRITERS.items()}
PLAIN_TEXT = [name for name, text in TEXTS.items() if text[0] not in "[{"]


def same_orbit(given, true):
    """At any epoch: where a format has several dates or none, damage may leave another."""
    drift = given.ma - true.ma - motion(true.a) * (given.epoch_mjd - true.epoch_mjd)
    shape = astuple(given)[2:-1] == pytest.approx(astuple(true)[2:-1], abs=1e-9)
    return shape and abs(math.remainder(drift, 360)) < 1e-6


def assert_read_whole(targets):
    assert [body.name for body in targets] == [body.name for body in BODIES]
    for given, true in zip(targets, BODIES, strict=True):
        assert astuple(given)[1:] == pytest.approx(astuple(true)[1:], abs=1e-6)


def through_a_spreadsheet(text, mark):
    """Opened as CSV and saved again: every row is padded to the widest."""
    rows = list(csv.reader(text.splitlines()))
    width, saved = max(map(len, rows)), io.StringIO()
    csv.writer(saved, delimiter=mark).writerows(row + [""] * (width - len(row)) for row in rows)
    return saved.getvalue()


SAVED = {
    "as written": str,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no last newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "no indents": lambda text: re.sub(r"(?m)^ +", "", text),
    "single spaces": lambda text: re.sub(r" +", " ", text),
}
TYPED = {
    "a title": lambda text: f"My targets for May\n\n{text}",
    "a spreadsheet": lambda text: through_a_spreadsheet(text, ","),
    "a spreadsheet with tabs": lambda text: through_a_spreadsheet(text, "\t"),
    "a European spreadsheet": lambda text: re.sub(
        r"(?<=\d)\.(?=\d)", ",", through_a_spreadsheet(text, ";")
    ),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_format_gives_its_bodies_however_it_is_saved(name, read):
    for how, save in (SAVED | (TYPED if name in PLAIN_TEXT else {})).items():
        result = read(save(TEXTS[name]))
        assert_read_whole(result.targets)
        assert all("several dates" in warning for warning in result.warnings), how


@pytest.mark.parametrize("name", TEXTS)
def test_a_plan_reads_the_same_bodies_and_a_row_is_selected_by_its_number(name, read, candidates):
    targets, found = read(TEXTS[name]).targets, candidates(TEXTS[name], where="e<1")
    assert found.elements.tolist() == [list(astuple(body)[1:]) for body in targets]
    assert read(TEXTS[name], select=["0013P", "rock 0"]).targets == (targets[2], targets[0])


def damaged(text, dice):
    """Nothing here turns a number into another, which no reader could notice."""
    lines, words = text.splitlines(keepends=True), list(re.finditer(r"[^\s,]+", text))
    k, at, word = dice.randrange(len(lines)), dice.randrange(len(text)), dice.choice(words)
    junk = dice.choice(["x", "\0", '"', "\x1b", "é", "??", "{", "nan", "$$", "'"])
    return dice.choice(
        [
            text[:at],
            text[:at] + junk + text[at:],
            text[:at] + junk * 2000 + text[at:],
            text[: word.start()] + text[word.end() :],
            text[: word.start()] + junk + text[word.end() :],
            text[: word.end()] + "\n" + text[word.end() :],
            "".join(lines[:k] + lines[k + 1 :]),
            "".join(lines[: k + 1] + lines[k:]),
            "".join([*lines[:k], lines[k].rstrip("\n"), " ", *lines[k + 1 :]]),
        ]
    )


@pytest.mark.parametrize("seed", seeds(3, quick=1))
@pytest.mark.parametrize("name", TEXTS)
def test_damage_gives_a_message_or_only_true_orbits(name, seed, read):
    dice, refusals = random.Random(f"{name} {seed}"), 0
    for _ in range(120):
        text = damaged(TEXTS[name], dice)
        try:
            targets = read(text).targets
        except InputError:
            refusals += 1
            continue
        for body in targets:
            (true,) = [true for true in BODIES if same_orbit(body, true)] or [None]
            assert true, text
            assert body.name not in {other.name for other in BODIES if other != true}, text
    assert refusals


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Horizons, CSV", "Small-Body Database, data first", "NeoWs, feed"]
)
def test_more_rows_take_no_more_memory(name, tmp_path, monkeypatch):
    monkeypatch.setattr("arpsolve.readers.file_dates._MOST_SEEN", 100)
    peaks = []
    for count in (1100, 4400):
        (tmp_path / "file").write_text("".join(WRITERS[name](invented(count))))
        tracemalloc.start()
        read_targets(tmp_path / "file", ["Rock 1000"])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_an_answer_of_horizons_may_be_longer_than_a_chunk(read):
    result = "".join(horizons(BODIES[:1], "csv", dates=600))
    assert len(result) > 2 * decoding._BLOCK
    found = read(json.dumps([{"result": result}]))
    assert found.targets[0].epoch_mjd == BODIES[0].epoch_mjd
    assert "only the newest is used" in found.warnings[0]


def test_horizons_of_before_2021_names_the_icrf_beside_the_ecliptic(read):
    frame = "ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch"
    assert_read_whole(read("".join(horizons(BODIES, frame=frame))).targets)


def test_an_open_orbit_is_left_out_of_a_plan_with_a_count(candidates):
    open_row = " C/-146 P1    -732091  0.43000000 1.00000000  71.00000 261.00000 330.00000 "
    found = candidates(TEXTS["JPL's comets"] + open_row + "-1460628.00000 SAO/-146\n")
    assert len(found.names) == 3
    assert "open orbits (e ≥ 1) are left out: 1, from line 6" in found.warnings[0]


def test_a_comet_of_the_mpc_without_an_epoch_is_placed_by_its_perihelion(read):
    (body, *_) = read(re.sub(r" 20\d{6} ", " " * 10, TEXTS["MPC's comets"], count=1)).targets
    assert body.ma == 0
    assert same_orbit(body, BODIES[0])


def zipped(member):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(member, "text")
    return data.getvalue()


OEF = "".join(oef(BODIES[:1], "KEP"))
VECTORS = "$$SOE\n2460000.5 = A.D. 2023-Feb-25\n X = 1.0 Y = 2.0 Z = 3.0\n$$EOE\n"
REFUSED = [
    ("".join(horizons(BODIES, centre="Earth (399)")), "about another body"),
    ("".join(horizons(BODIES, centre="Bennu (2101955)")), "not the Sun"),
    ("".join(horizons(BODIES, frame="ICRF")), "equatorial frame ICRF"),
    ("".join(horizons(BODIES, frame="Ecliptic of B1950.0")), "equinox J2000"),
    ("".join(horizons(BODIES, frame="IAU_SUN")), "'IAU_SUN' is not the ecliptic"),
    ("".join([*horizons(BODIES[:1]), *horizons(BODIES[1:], frame="ICRF")]), "frame ICRF"),
    (f"Target body name: Rock\n{VECTORS}", "holds positions, not elements"),
    ("JPL/HORIZONS  Rock\n EC= .5  QR= 1.5\n", "Horizons with no table of elements"),
    ('{"signature": {"source": "Horizons API"}, "result": "No matches found."}', "No matches"),
    ('{"message": "specified object was not found"}', "says 'specified object was not found'"),
    (json.dumps(neows_object(BODIES[0]) | {"orbital_data": None}), "detailed=true"),
    (OEF.replace("ECLM", "EQUM"), "an equatorial frame"),
    (OEF.replace(" MAG", " REF EQUM J2000\n MAG"), "an equatorial frame"),
    (OEF.replace(" KEP", " CAR"), "OEF's CAR is not read"),
    (TEXTS["Sorcha"].replace("COM", "BCOM"), "about the barycentre"),
    (TEXTS["Sorcha"].replace("COM", "DES"), "FORMAT 'DES' is not KEP or COM"),
    (
        "ObjID FORMAT x y z xdot ydot zdot epochMJD_TDB\nS1 CART 1 2 3 4 5 6 60000\n",
        "state vectors",
    ),
    ("Rock,e,5.6,339.2,266.3,1.6,0.47,0.19,332.0,11/21.0/2025,2000,H16.0,0.15\n", "XEphem"),
    ("1 25544U 98067A   31137.5\n2 25544  51.6 247.4 0006703 130.5 325.0 15.7\n", "two-line"),
    (
        "     K31K01A  C2031 05 17.25000 12 34 56.78 +01 23 45.6          20.1 V      X05\n",
        "80 col",
    ),
    (f"```json\n{TEXTS['NeoWs, page']}\n```", "JSON below other text"),
    ("CCSDS_OEM_VERS = 2.0\n", "a CCSDS orbit message"),
    ('<?xml version="1.0"?>\n<VOTABLE version="1.4">', "a VOTable"),
    ("<!DOCTYPE html><html>Sign in</html>", "a web page"),
    ("version https://git-lfs.example/spec/v1\n", "git lfs pull"),
    ('{"COM": {}, "designation_data": {}}', "mpc_orb"),
    (zipped("[Content_Types].xml"), "an Excel workbook"),
    (zipped("targets.csv"), "a zip archive"),
    (bz2.compress(b"text"), "bzip2. Unpack it"),
    (lzma.compress(b"text"), "xz. Unpack it"),
    (pickle.dumps([{"a": 1.5}]), "a Python pickle"),
    (b"SIMPLE  =                    T", "a FITS file"),
    (b"DAF/SPK ", "a SPICE ephemeris"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_what_is_not_read_is_refused_by_its_name(content, cause, read):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(content)
