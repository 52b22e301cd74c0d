"""The methods by name, and the choice of one for a problem."""

from arpsolve.methods.arcs import ArcsChoice
from arpsolve.methods.budget import BudgetChoice
from arpsolve.methods.catalogue import CatalogueChoice, GivenDatesChoice
from arpsolve.methods.choice import Keywords, MethodChoice, flag_with
from arpsolve.methods.paper import PaperChoice
from arpsolve.methods.timegrid import TimeGridChoice
from arpsolve.model.errors import InputError
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import ProofKind
from arpsolve.model.validation import SEE, listed

METHODS: dict[str, type[MethodChoice]] = {}
"""By name. A problem's default is the first that is for it, and for which it lacks nothing."""
_FOR_EVERY_METHOD = "method", "timing", "rigorous", "gap"


def register(method: type[MethodChoice]) -> None:
    """Let `solve` use a method, by its name or as a default."""
    METHODS[method.name] = method


for _method in (
    TimeGridChoice,
    PaperChoice,
    CatalogueChoice,
    GivenDatesChoice,
    ArcsChoice,
    BudgetChoice,
):
    register(_method)


def choose(problem: SequencingProblem, given: Keywords, stored: Keywords) -> MethodChoice:
    """Return the method that was asked for, else that of the run resumed, else the default."""
    for key in given.keys() - set(_FOR_EVERY_METHOD):
        if not any(key in method.keywords for method in METHODS.values()):
            raise TypeError(f"solve() got an unexpected keyword argument {key!r}")
    given = {key: value for key, value in given.items() if value is not None}
    if not isinstance(rigorous := given.get("rigorous", False), bool):
        raise InputError(f"rigorous is True or False, not {rigorous!r}.")
    if stored.get("rigorous") and not given.get("rigorous", True):
        raise InputError(
            "This run is rigorous, and cannot go on with sampled weights. Resume it as it was, or "
            "use another folder."
        )
    suitable = [method for method in METHODS.values() if method.is_for(problem)]
    name = given.get("method", stored.get("method"))
    method = _default(problem, suitable) if name is None else _named(name, problem, suitable)
    choice = method.configure(problem, given, stored)
    for key, value in given.items():
        if key not in (*_FOR_EVERY_METHOD, *method.keywords):
            raise _foreign_setting(key, value, problem, suitable)
    return choice


def proof_of(model: Keywords) -> ProofKind:
    """Say what the bounds of a run with this stored `model` rest on."""
    return METHODS.get(model["method"], MethodChoice).proof_of(model)


def _default(problem: SequencingProblem, suitable: list[type[MethodChoice]]) -> type[MethodChoice]:
    """Return the first method for which the problem lacks nothing, or say what each needs."""
    needs = []
    for method in suitable:
        if not (missing := method.lacks(problem)):
            return method
        needs.append(f"The {method.name} method needs it to have {listed(missing)}.")
    raise InputError(f"No method can solve {problem.name}. {' '.join(needs)} {SEE}")


def _named(
    name: object, problem: SequencingProblem, suitable: list[type[MethodChoice]]
) -> type[MethodChoice]:
    """Return the method of this name, or list those that could be meant."""
    for method in suitable:
        if method.name == name:
            return method
    known = name in list(METHODS)
    fault = (
        f"--method {name} does not apply to {problem.name}" if known else f"Unknown method {name!r}"
    )
    raise InputError(f"{fault}. Choose {listed([method.name for method in suitable], 'or')}.")


def _foreign_setting(
    key: str, value: object, problem: SequencingProblem, suitable: list[type[MethodChoice]]
) -> InputError:
    """Make the error for a setting that belongs to another method than the one chosen."""
    flag = flag_with(key, True)
    for owner in suitable:
        if key in owner.keywords:
            return InputError(
                f"{flag} is a setting of the {owner.name} method. Add --method {owner.name}."
            )
    return InputError(f"{flag_with(key, value)} does not apply to {problem.name}.")
