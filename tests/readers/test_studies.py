"""A study's TOML file and a launcher's curve, as users save them, and the rules that clash."""

from pathlib import Path

import pytest

import arpsolve
from arpsolve.readers.launcher import read_launcher
from support import EXAMPLES

CURVE = [[0.0, 3300.0], [10.0, 2620.5]]
LAUNCHER = {"launcher": CURVE, "isp": 320}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "c3,mass\n0,3300\n10,2620.5\n",
        "# A rocket\r\nMass (kg);C3 (km²/s²)\r\n2620,5;10\r\n3300;0\r\n\r\n",
        '"c3"\t"payload mass"\n0\t3300\n10\t2620.5',
    ],
)
def test_a_curve_reads_the_same_however_it_is_saved(text, encoding):
    Path("curve.csv").write_bytes(text.encode(encoding))
    assert read_launcher("curve.csv") == CURVE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c3,mass\n0,3000\n5,3100\n", "line 3: the curve rises"),
        ("c3,mass\n0,3000\n", "too short"),
        ("c3,mass\n0,3000\n0,2900\n", "two masses"),
        ("c3,mass\n0,3,000\n5,2,900\n", "thousands"),
        ("c3;mass\n0;3.000\n5;2.900\n", "ambiguous"),
        ("c3,mass (lb)\n0,3000\n5,2900\n", "in lb"),
        ("c3,mass\n0,3000\n5,\n", "mass above 0"),
        ("c3,mass\n#VALUE!,3300\n5,2900\n9,2000\n", "line 2.*#VALUE!"),
        ("c3,mass\n0,3300\n#N/A,2900\n9,2000\n", "line 3.*#N/A"),
        ("speed,mass\n0,3000\n", "columns"),
    ],
)
def test_a_faulty_curve_is_refused_with_its_cause(text, message):
    Path("curve.csv").write_text(text)
    with pytest.raises(arpsolve.InputError, match=message):
        read_launcher("curve.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max-declinaton = 28.5", "Did you mean max-declination"),
        ("max-c3 = 1\nmax_c3 = 2", "what another key has said"),
        ("duration = 3y", "is not TOML.*duration = 3y"),
        ("[stays]\nOak = 3\ntop = 2", "Move it above"),
        ('file = "data\\new.csv"', "Write / instead"),
    ],
)
def test_a_faulty_study_is_refused_with_its_cause(text, message):
    Path("study.toml").write_text(text)
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.load_mission("study.toml")


def test_a_keyword_overrides_a_study_whose_paths_count_from_its_own_folder():
    mission = arpsolve.load_mission(EXAMPLES / "studies/sample_return.toml", max_c3=7)
    rules = mission.arpsolve_keywords
    assert (mission.size, rules["max_c3"], rules["max_declination"]) == (24, 7, 28.5)
    assert rules["launcher"][0] == [0, 3300]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"flyby": True, "max_stay": 10}, "--max-stay"),
        ({"flyby": True, "max_acceleration": 0.1}, "--max-acceleration"),
        ({"origin": "Mars", "max_declination": 20}, "--max-declination"),
        ({"stay": 30, "max_stay": 10}, "--max-stay"),
        ({"launcher": CURVE}, "--isp"),
        (LAUNCHER | {"launch_speed": 3}, "--launch-speed"),
        ({"maximise": "visits"}, "--max-delta-v"),
        ({"maximise": "worth", "max_delta_v": 3}, "no column 'worth'"),
        ({"include": ["Oak"], "exclude": ["Oak"]}, "Oak"),
        ({"stays": {"Okk": 3}}, "Okk"),
    ],
)
def test_rules_that_cannot_go_together_are_refused_by_name(rules, message):
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.load_mission(EXAMPLES / "studies/prospects.csv", visit=2, **rules)
