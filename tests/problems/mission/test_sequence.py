"""A mission as a problem: loading it, solving it, and pricing a sequence of it."""

import json
from datetime import date

import pytest

import arpsolve
from arpsolve import InputError
from small_catalogues import START, every_sequence, small_mission, write_catalogue
from support import cli, seeds, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRIP = {"start": START, "end": START + 1500, "stay": 20, "launch_speed": 2, "return_to": "Earth"}
README = "--visit 4 --start 2030-01-01 --end 2040-01-01 --stay 30 --launch-speed 3"
README += " --return-to Earth --return-speed 5"


@pytest.fixture
def rocks():
    return write_catalogue("rocks.csv", 6, seed=1)


@pytest.fixture
def names(rocks):
    return arpsolve.load_mission(rocks).names[3:0:-2]


def visited(tour):
    return [leg["target_name"] for leg in tour.to_dict()["legs"]]


def test_plan_is_solve_of_a_loaded_mission_and_each_resumes_the_other(rocks):
    planned = arpsolve.plan(rocks, visit=2, top=3, **TRIP, workers=1)
    mission = arpsolve.load_mission(rocks, visit=2, **TRIP)
    arpsolve.solve(mission, top=3, dir="trip", time_limit=1e-9)
    solved = arpsolve.plan(dir="trip", resume=True, workers=1)
    again = arpsolve.solve(arpsolve.load_mission("trip"), dir="trip", resume=True)
    for result in (solved, again):
        tours = zip((planned, *planned.alternatives), (result, *result.alternatives), strict=True)
        for first, second in tours:
            assert (visited(first), first.cost) == (
                visited(second),
                pytest.approx(second.cost, rel=1e-3),
            )
    assert (again.to_dict()["kind"], again.settings["top"], arpsolve.verify(again)) == (
        "mission",
        3,
        [],
    )


@pytest.mark.parametrize("seed", seeds(12, quick=1))
def test_each_sequence_costs_what_trying_its_dates_finds(seed):
    file, rules = small_mission(seed)
    mission = arpsolve.load_mission(file, **rules)
    for order, cost in list(every_sequence(file, rules, 3).items())[:3]:
        order = list(order[: rules["visit"]])
        result, tour = (
            arpsolve.plan(file, **rules, sequence=order),
            arpsolve.evaluate(mission, order),
        )
        assert result.lower_bound <= cost and result.gap <= 1e-3
        for found in (result, tour):
            assert visited(found)[: len(order)] == order and arpsolve.verify(found) == []
            assert found.cost * (1 - 1e-3) <= cost
        assert "in the given order alone" in result.assumes


def test_given_dates_cost_the_same_as_numbers_or_as_text_and_claim_no_search(rocks, names):
    best = arpsolve.plan(rocks, sequence=names, **TRIP)
    written = [leg[key] for leg in best.to_dict()["legs"] for key in ("depart_date", "arrive_date")]
    mission = arpsolve.load_mission(rocks, visit=2, **TRIP)
    for dates in (best.dates, written, ",".join(written)):
        result = arpsolve.plan(rocks, sequence=[*names, "earth"], dates=dates, **TRIP)
        for tour in (result, arpsolve.evaluate(mission, [*names, "Earth"], dates=dates)):
            assert (tour.cost, arpsolve.verify(tour)) == (pytest.approx(best.cost, rel=1e-6), [])
    assert (result.status, result.proof, result.lower_bound) == ("optimal", "given", result.cost)
    assert result.to_dict()["summary"].startswith("priced") and "Nothing is said" in result.assumes


def test_verify_and_the_page_know_of_a_given_order_and_given_dates(rocks, names):
    dates = [START + day for day in (0, 200, 300, 600)]
    result = arpsolve.plan(rocks, sequence=names, dates=dates)
    page = arpsolve.write_report(result, "trip.html")[0].read_text()
    assert all(words in page for words in ("As given", "Given order", "Given dates"))
    for key, wrong in (("sequence", names[::-1]), ("dates_mjd", [*dates[:3], dates[3] + 0.01])):
        altered = result.to_dict()
        altered["mission"][key] = wrong
        assert [found["quantity"] for found in arpsolve.verify(altered)] == [key]


def test_a_sequence_says_that_it_takes_the_place_of_other_choices_of_rows(rocks, names):
    with pytest.warns(UserWarning, match="--sequence names the targets, so --where is ignored"):
        assert arpsolve.load_mission(rocks, sequence=names, where="a>9").names == names


def test_dates_need_no_window_and_may_miss_a_limit_by_the_second_to_which_they_are_written(
    rocks, names
):
    dates = [date(2071, 3, 1), "2072-01-01", "2072-01-20T23:59:59", "2072-12-01"]
    result = arpsolve.plan(rocks, sequence=names, dates=dates, stay=20, dir="trip")
    assert (result.legs[1].wait, arpsolve.verify("trip")) == (20, [])
    assert arpsolve.plan(dir="trip", resume=True).legs == result.legs
    assert arpsolve.plan(rocks, sequence=names, dates=dates, max_delta_v=0.1).status == "infeasible"


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ({"sequence": "nowhere"}, "--sequence 'nowhere' matches no row"),
        ({"sequence": "A,A"}, "--sequence names .* twice"),
        ({"sequence": " , "}, "has to name 1 to 20 targets"),
        ({"sequence": "A,B", "visit": 3}, "names 2 targets, but --visit is 3"),
        ({"sequence": "A", "include": "B"}, "which --sequence does not visit"),
        ({"sequence": "A,B", "origin": "A"}, "is the mission's origin"),
        ({"dates": [START, START + 99]}, "--dates needs a --sequence"),
        ({"sequence": "A", "dates": [START]}, "has to give 2 dates"),
        ({"sequence": "A", "dates": "today,tomorrow"}, "--dates"),
        ({"sequence": "A", "dates": [START + 9, START]}, "leg 1 arrives before it leaves"),
        ({"sequence": "A", "dates": "2031-01-01,2301-06-01"}, "--dates can span 100 years"),
        ({"sequence": "A", "dates": [START, START + 80], "end": START - 9}, "too late for --end"),
        ({"sequence": "A", "dates": [START, START + 800]}, "max_flight of 730"),
        ({"sequence": "A", "dates": [START, START + 80], "start": START + 1}, "before the start"),
        (
            {"sequence": "A,B", "dates": [START + k for k in (0, 80, 90, 200)], "stay": 30},
            "leg 2 .* stay",
        ),
    ],
)
def test_a_sequence_or_dates_that_cannot_be_are_refused(rocks, names, rules, fault):
    real = {"A": names[0], "B": names[1], "A,B": names, "A,A": [names[0]] * 2}
    rules = {
        key: real.get(value, value) if isinstance(value, str) else value
        for key, value in rules.items()
    }
    with pytest.raises(InputError, match=fault):
        arpsolve.plan(rocks, **rules)


def test_evaluate_finds_targets_as_select_does_and_never_takes_a_position():
    row = {"epoch_mjd": START, "a": 1.123456, "e": 0.1, "i": 2, "om": 9, "w": 8}
    rows = [
        row | {"name": name, "ma": 50 * k}
        for k, name in enumerate(["433 Eros", "(2008 HU4)", "Ash"])
    ]
    mission, dates = arpsolve.load_mission(rows, visit=2), [START + k for k in (0, 200, 300, 600)]
    for order in ([433, "2008 hu4"], "Eros, K08H04U"):
        assert visited(arpsolve.evaluate(mission, order, dates=dates)) == ["433 Eros", "(2008 HU4)"]
    for order, fault in (([0, 1], "'0' names none"), (["Eros", 433], "names '433 Eros' twice")):
        with pytest.raises(InputError, match=fault):
            arpsolve.evaluate(mission, order, dates=dates)


@pytest.mark.slow
def test_a_subclass_with_other_costs_gets_none_of_the_missions_own_bounds(rocks, names):
    mission = arpsolve.load_mission(rocks, sequence=names[:1], start=START, end=START + 300)
    whole = arpsolve.solve(mission).cost

    class Halved(type(mission)):
        def costs(self, *leg):
            return super().costs(*leg) / 2

    mission.__class__ = Halved
    result = arpsolve.solve(mission)
    assert result.lower_bound <= whole / 2 == pytest.approx(result.cost, rel=2e-3)


@pytest.mark.slow
def test_the_readmes_sequence_costs_the_same_with_its_dates_searched_or_given():
    file, sequence = (
        shared_file("data/missions/gtoc5_asteroids.txt"),
        "2004 QA22,2009 YR,2009 BW2,2008 HU4",
    )
    command = "plan", file, *README.split(), "--sequence", sequence, "--json"
    timed = json.loads(cli(*command).stdout)
    assert (round(timed["cost"], 4), timed["gap"] <= 1e-3) == (3.9951, True)
    dates = ",".join(leg[key] for leg in timed["legs"] for key in ("depart_date", "arrive_date"))
    given = json.loads(cli(*command, "--dates", dates).stdout)
    assert (given["cost"], arpsolve.verify(given)) == (pytest.approx(timed["cost"], abs=1e-6), [])
