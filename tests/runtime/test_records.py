import json
import math

from arpsolve.methods.timegrid import TimeGridChoice
from arpsolve.model.leg import Leg
from arpsolve.model.result import Tour
from arpsolve.runtime.records import restore_fields, stored_fields
from arpsolve.search.state import SearchState, Violation

AS_FIRST_STORED = {
    "settled": 99.5,
    "corrections": [[0, 1, 30.0, 200.0, 4.5], [2, 0, 60.0, 7.5]],
    "disproved": True,
    "doubts": ["Why."],
    "step": 40.0,
    "prize_share": 1.5,
}


def fields_of(state):
    public = {name: value for name, value in vars(state).items() if not name.startswith("_")}
    elsewhere = {"incumbent", "open", "on_change", "goal", "priced", "counts"}
    return {name: public[name] for name in public.keys() - elsewhere}


def restored(stored, keep_bounds=True):
    stored = json.loads(json.dumps(stored, allow_nan=False))
    restore_fields(state := SearchState(), stored, TimeGridChoice.saved, keep_bounds)
    return state


def test_every_field_of_the_state_is_read_from_its_stored_form_and_written_back():
    state = restored(AS_FIRST_STORED)
    assert fields_of(state) == {
        "gap_bound": 99.5,
        "violations": [Violation(0, 1, 30.0, 200.0, 4.5), Violation(2, 0, 60.0, 0.0, 7.5)],
        "disproved": True,
        "doubts": ["Why."],
        "notes": {"step": 40.0, "prize_share": 1.5},
        "given_up": math.inf,
        "alternatives": [],
        "gap_cause": None,
        "given_up_for": None,
        "unreached": None,
    }
    of_plan = SearchState()
    of_plan.give_up(7.5, "For this cause.", 3.0)
    of_plan.alternatives = [Tour(legs=(Leg.from_timing(-1, 2, (3.0, 40.0, 8.0, 8.0)),))]
    rigorous = SearchState()
    rigorous.close_with_gap(7.5, "Near here.")
    for saved in (state, SearchState(), of_plan, rigorous):
        assert fields_of(restored(stored_fields(saved))) == fields_of(saved)


def test_without_its_bounds_a_run_keeps_nothing_that_rests_on_their_weights():
    state = restored(AS_FIRST_STORED, keep_bounds=False)
    assert fields_of(state) == fields_of(SearchState()) | {"notes": {"prize_share": 1.5}}
    assert state.gap_bound == math.inf
