"""Rules on flybys that cannot be kept, or that contradict each other."""

import shlex

import pytest

import arpsolve
from flyby_missions import keywords_of
from small_catalogues import write_catalogue
from support import cli

FAULTS = {
    "--to Pluto": "'Pluto' is none of Mercury, Venus",
    "--sequence Vneus,Earth --to Mars": "With no file of targets, --sequence has to name a planet",
    "--to Mars --assists 1 --via Venus,Moon": "--via has to name a planet, and 'Moon'",
    "--to Mars --min-altitude Ceres=3": "--min-altitude has to name a planet",
    "--to Mars --sequence Venus,Earth --start 62502 --end 62504": "3 legs take at least 3 days",
    "--to Mars --sequence Venus --duration 1.5": "--duration is 1.5",
    "--to Mars --assists 1 --min-altitude Earth=-20": "20 km below the surface of Earth",
    "--to Mars --min-altitude Earth": "as in Earth=500",
    "--to Mars --min-altitude Earth=5,earth=6": "two altitudes for Earth",
    "--to Jupiter --capture 7000,0.9": "below its surface",
    "--to Mars --capture 7000,1": "from 0 to below 1",
    "--to Mars --capture 7000": "as in 286000,0.98",
    "--to Mars --capture 7000,0.5 --arrival-speed 2": "--capture and --arrival-speed contradict",
    "--to Mars --return-to Venus": "--to and --return-to contradict",
    "--to Mars --arrival-speed 1 --return-speed 2": "--arrival-speed and --return-speed contradict",
    "--to Mars --via Venus": "Add that, as with --assists 2",
    "--to Mars --assists 9": "--assists",
    "--to Mars --visit 2": "--visit needs targets",
    "--to Mars --flyby": "--flyby needs targets",
    "--sequence Venus --capture 7000,0.5": "Add --to",
    "--sequence Venus --arrival-speed 1": "Add --to",
    "--sequence Venus --assists 1 --dates 60000,60100": "--dates and --assists contradict",
    "--sequence Venus --to Mars --dates 60000,60100,60101,60300": "a pass takes no time",
    "--sequence Venus --to Mars --dates 60000,60100,61000": "leg 2 takes more than the max_flight",
    "a.csv --rendezvous last": "Add --flyby",
    "a.csv --max-flyby-speed 5": "Add --flyby",
    "a.csv --flyby --stay 5": "--flyby and --stay contradict",
    "a.csv --flyby --rendezvous Eros": "In --rendezvous, 'Eros' names none",
    "a.csv --to Vulcan": "--to",
    "a.csv --to 'rock 1' --capture 7000,0.5": "With --capture, --to has to name a planet",
    "a.csv --visit 0": "--visit has to be at least 1",
    "a.csv --visit 21": "With --flyby, the limit is 50",
    "a.csv --flyby --visit 51": "--visit",
    "a.csv --flyby --to Mars --dates 62000,62300": "--dates needs a --sequence",
    "a.csv --to Mars --dates 62000,62300": "--dates needs a --sequence",
}


@pytest.mark.parametrize(("flags", "message"), FAULTS.items())
def test_a_fault_in_the_rules_is_named(flags, message):
    file = write_catalogue("a.csv", 2, 0) if flags.startswith("a.csv") else None
    with pytest.raises(arpsolve.InputError) as error:
        arpsolve.load_mission(file, **keywords_of(flags.removeprefix("a.csv")))
    assert message in str(error.value)


@pytest.mark.parametrize("flags", [list(FAULTS)[k] for k in (0, 4, 6, 12)])
def test_the_command_gives_one_message_and_the_status_2(flags):
    done = cli("plan", *shlex.split(flags))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert FAULTS[flags] in done.stderr


def test_a_file_that_is_missing_is_reported_although_no_target_is_asked_for():
    with pytest.raises(arpsolve.InputError, match=r"lost\.csv: there is no such file"):
        arpsolve.load_mission("lost.csv", visit=0, to="Mars")
