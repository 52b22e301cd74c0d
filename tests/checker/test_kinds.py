import pytest

import arpsolve
from arpsolve.checker.kinds.table import DOCUMENTS
from arpsolve.model.kinds import KINDS
from arpsolve.report.kinds.table import REPORTS
from arpsolve_cli.results import _LAYOUTS, print_report
from checker.plans import round_trip
from toys import Waves


@pytest.fixture(scope="module")
def results():
    tour = arpsolve.evaluate(Waves(3), range(3)).to_dict()
    arp = arpsolve.evaluate(arpsolve.load("belt_2_1"), [1, 0]).to_dict()
    return {"tour": tour, "arp": arp, "mission": round_trip()}


def test_the_checker_the_report_and_the_terminal_know_every_kind():
    assert set(DOCUMENTS) == set(REPORTS) == set(_LAYOUTS) == set(KINDS)


@pytest.mark.parametrize("kind", ["arp", "mission"])
def test_a_result_holds_whether_or_not_it_states_its_kind(results, kind):
    unstated = {key: value for key, value in results[kind].items() if key != "kind"}
    assert arpsolve.verify(unstated) == arpsolve.verify(unstated | {"kind": kind}) == []


@pytest.mark.parametrize(
    ("real", "stated", "message"),
    [
        ("tour", "arp", "its kind is 'arp', but it lacks mission"),
        ("tour", "mission", "its kind is 'mission', but it lacks mission.visits"),
        ("tour", "selection", r"legs\[0\] lacks depart, arrive"),
        ("arp", "tour", "its kind is 'tour', but it has mission"),
        ("arp", "ktsp", "its kind is 'ktsp', but it lacks mission.points"),
        ("arp", "mission", "its kind is 'mission', but it lacks mission.visits"),
        ("mission", "arp", "its kind is 'arp', but it has mission.visits"),
        ("mission", "selection", "its kind is 'selection', but it has mission"),
    ],
)
def test_a_kind_that_contradicts_the_keys_is_bad_input(results, real, stated, message):
    for function in (arpsolve.verify, lambda result: arpsolve.write_report(result, "a.csv")):
        with pytest.raises(arpsolve.InputError, match=message):
            function(results[real] | {"kind": stated})


@pytest.mark.parametrize("own", ["delivery", 3, ["a"], None])
def test_a_users_own_kind_is_reported_as_a_plain_tour(results, own):
    (plain,) = arpsolve.write_report(results["tour"], "plain.csv")
    (other,) = arpsolve.write_report(results["tour"] | {"kind": own}, "other.csv")
    assert other.read_bytes() == plain.read_bytes()


@pytest.mark.parametrize("own", ["delivery", ["a"], None, *KINDS])
def test_a_users_own_kind_is_printed_as_a_plain_tour(results, own, capsys):
    print_report(results["tour"], False)
    plain = capsys.readouterr().out
    print_report(results["tour"] | {"kind": own}, False)
    assert capsys.readouterr().out == plain
