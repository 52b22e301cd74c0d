"""A method joins the framework by registering, with no change to the runtime or the search."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import ClassVar

import pytest

import arpsolve
from arpsolve.methods import registry
from arpsolve.methods.choice import MethodChoice
from toys import Waves


class Enumeration:
    """Tries a few orders in each subproblem, whose state counts those that are done."""

    assumes = "Every order is tried."

    def __init__(self, context, batch):
        self.context, self.batch = context, batch

    async def prepare(self, first_tours):
        notes = self.context.state.notes
        notes["starts"] = notes.get("starts", 0) + 1

    async def refine(self, subproblem):
        done, size = int(subproblem.state or 0), self.context.route.size
        return list(itertools.permutations(range(size)))[done : done + self.batch]

    async def search(self, subproblem, orders):
        for order in orders:
            self.context.state.offer(await self.context.tree.walk(order))
        return 0.0 if orders else math.inf

    async def peel(self, subproblem, orders):
        return [replace(subproblem, state=b"%d" % (int(subproblem.state or 0) + len(orders)))]


@dataclass(frozen=True, kw_only=True)
class EnumerationChoice(MethodChoice):
    name = "enumeration"
    keywords = ("batch",)
    saved: ClassVar = {"starts": False}

    batch: int = 2

    def build(self, problem, context, resources):
        built.append(Enumeration(context, self.batch))
        return built[-1]


class Bare:
    """It has a B and nothing else, which no method of arpsolve's own can solve."""

    name, size, transfer = "bare", 4, Waves(4).transfer


built = []


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(registry, "METHODS", dict(registry.METHODS))
    registry.register(EnumerationChoice)


def test_a_registered_method_is_chosen_by_name_or_as_the_only_one_that_can_solve(registered):
    for result in (arpsolve.solve(Waves(4), method="enumeration"), arpsolve.solve(Bare())):
        assert (result.method, result.status, result.proof) == ("enumeration", "optimal", "trusted")
        assert result.cost == pytest.approx(Waves(4).optimum())
        assert result.assumes.startswith("Every order is tried.")
    assert registry.choose(Waves(4), {}, {}).name == "timegrid"


def test_its_settings_and_its_saved_state_carry_over_a_resume(registered):
    problem, original = Waves(4), Enumeration.peel

    async def peel(self, subproblem, orders):
        if subproblem.state:
            raise arpsolve.ArpsolveError("Far enough.")
        return await original(self, subproblem, orders)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(arpsolve.ArpsolveError, match="Far"):
        patch.setattr(Enumeration, "peel", peel)
        arpsolve.solve(problem, method="enumeration", batch=5, dir="run")
    result = arpsolve.solve(problem, dir="run", resume=True)
    assert (result.method, result.status, result.settings["batch"]) == ("enumeration", "optimal", 5)
    assert result.cost == pytest.approx(Waves(4).optimum())
    assert built[-1].context.state.notes == {"starts": 2}
    assert built[-1].context.state.counts["subproblems"] == 5  # The first is not done again.
    del registry.METHODS["enumeration"]
    assert arpsolve.status("run")["cost"] == result.cost


def test_a_setting_is_refused_for_another_method_and_unknown_without_its_own(registered):
    with pytest.raises(arpsolve.InputError, match="Add --method enumeration"):
        arpsolve.solve(Waves(3), batch=5)
    with pytest.raises(arpsolve.InputError, match="Choose timegrid, paper or enumeration"):
        arpsolve.solve(Waves(3), method="guess")
    with pytest.raises(arpsolve.InputError, match="--top 2 does not apply"):
        arpsolve.solve(Waves(3), top=2)
    with pytest.raises(TypeError, match="unexpected keyword argument 'bach'"):
        arpsolve.solve(Waves(3), bach=5)
