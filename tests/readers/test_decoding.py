"""Text is read in its own encoding, wherever the first byte that shows it stands."""

import gzip
import io
import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from arpsolve.model.errors import InputError
from arpsolve.readers import decoding
from arpsolve.readers.deadline import ReadingStopped, reading_until
from arpsolve.readers.reader import read_targets
from arpsolve.readers.text import lines_in

HEADER = "name,epoch_mjd,a,e,i,om,w,ma\n"
NUMBERS = ",60800,1.54321,0.125,3.5,40.25,50.5,60.75\n"
UNICODE = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"


def table(*names, before=0):
    return HEADER + "".join(name + NUMBERS for name in ["Rock"] * before + list(names))


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("name", ["Rock", "Ö", "Kamoʻoalewa", "−9.5°", "小惑星", "Ёж"])
def test_unicode_is_read_with_or_without_a_mark(name, encoding, read):
    found = read(table(name).encode(encoding))
    assert (found.targets[0].name, found.warnings) == (name, ())


@pytest.mark.parametrize("name", ["Ö", "Šteins", "Ångström", "Þórð", "Muñoz", "Œuvre"])
def test_one_accent_is_read_as_windows_1252_and_no_other_code_page(name, read):
    found = read(table(name).encode("cp1252"))
    assert found.targets[0].name == name
    assert f"read as Windows-1252. If {name!r} is misspelt" in found.warnings[0]


def test_a_degree_sign_in_windows_1252_needs_no_warning(read):
    assert read(table("Rock").replace(",i,", ",i (°),").encode("cp1252")).warnings == ()


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251"])
def test_another_code_page_gives_the_orbit_and_a_warning(encoding, read):
    found = read(table("Ёж").encode(encoding))
    assert found.targets[0].a == 1.54321
    assert "is misspelt, save the file as UTF-8" in found.warnings[0]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
def test_the_first_accent_may_be_in_the_last_row(encoding, pack, read):
    found = read(pack(table("Zoë", before=10_000).encode(encoding)), select=["Zoë"])
    assert (found.targets[0].name, len(found.warnings)) == ("Zoë", encoding == "cp1252")


@pytest.mark.parametrize("before", [0, 10_000])
def test_files_joined_in_two_encodings_give_their_orbits_and_a_warning(before, read):
    first, second = table("Zoë 1") + ("Rock" + NUMBERS) * before, table("Chloé", "Elm")
    found = read(first.encode("utf-8-sig") + second.encode("cp1252"), select=["Elm"])
    assert found.targets[0].a == 1.54321
    assert "is misspelt, save the file as UTF-8" in found.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_do_not_depend_on_where_blocks_end(ending, encoding, monkeypatch):
    text = table("Zoë", "Ångström", before=2) + "\nthe end\n"
    for size in range(12, 60):
        monkeypatch.setattr(decoding, "_BLOCK", size)
        file = decoding.TextFile(io.BytesIO(text.replace("\n", ending).encode(encoding)))
        assert list(lines_in(file)) == text.splitlines(keepends=True)


def test_bytes_that_are_no_text_are_refused(read):
    with pytest.raises(InputError, match="this is not a text file"):
        read(bytes(range(256)) * 9)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_cell_of_bytes_is_read_as_a_file_is(encoding):
    cells = table("Zoë").encode(encoding).split()[1].split(b",")
    row = dict(zip(HEADER.strip().split(","), cells, strict=True))
    assert read_targets([row]).targets[0].name == "Zoë"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("value", ["NaN", "-Infinity", "1e" + "9" * 20, "9" * 5000], ids=len)
def test_json_may_hold_numbers_that_no_float_does(value, encoding, read):
    row = dict(zip(HEADER.strip().split(","), ("Zoë" + NUMBERS).split(","), strict=True))
    text = json.dumps([row | {"H": None}], ensure_ascii=False).replace("null", value)
    assert read(text.encode(encoding)).targets[0].name == "Zoë"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-16"])
def test_a_long_text_is_streamed_and_stops_at_the_time_limit(encoding):
    data = table("Zoë", *["Rock"] * 250_000).encode(encoding, "replace")
    file = decoding.TextFile(io.BytesIO(data))
    file.start(1)  # The detector's tables are loaded once.
    tracemalloc.start()
    count = sum(block.count("\n") for block in file.blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < len(data) / 4) == (250_002, True)
    with reading_until(lambda: True), pytest.raises(ReadingStopped):
        sum(map(len, file.blocks()))


def test_an_ascii_file_does_not_load_the_detector():
    code = (
        "import sys; from arpsolve.readers.reader import read_targets;"
        "read_targets(sys.argv[1]); sys.exit('chardet' in sys.modules)"
    )
    example = Path(__file__).parents[2] / "examples/targets.csv"
    assert subprocess.run([sys.executable, "-c", code, example], check=False).returncode == 0


def test_a_block_may_end_inside_a_number_of_json(read, monkeypatch):
    fields, row = HEADER.strip().split(","), ("Rock" + NUMBERS).split(",")
    text = json.dumps({"tolerance": 1.5e-30, "fields": fields, "data": [row]})
    for size in range(12, 24):
        monkeypatch.setattr(decoding, "_BLOCK", size)
        assert read(text).targets[0].name == "Rock"
