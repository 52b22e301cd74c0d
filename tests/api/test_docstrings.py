"""`help()` on each public name stands alone, and its example runs."""

import doctest
import inspect
import re

import pytest

import arpsolve

NAMES = [name for name in arpsolve.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", NAMES)
def test_the_help_names_every_argument_and_a_functions_result_and_errors(name):
    public = getattr(arpsolve, name)
    text, is_function = inspect.getdoc(public), inspect.isfunction(public)
    assert re.match(r"[A-Z].*\.$", text.splitlines()[0]) and ">>> " in text
    if is_function or hasattr(public, "__dataclass_fields__"):
        inherited = inspect.getdoc(arpsolve.Tour) if public is arpsolve.Result else ""
        described = re.findall(r"^    \**(\w+): ", f"{text}\n{inherited}", re.MULTILINE)
        arguments = {key for key in inspect.signature(public).parameters if key[0] != "_"}
        assert arguments == {key for key in described if key.islower()}
    assert not is_function or ("\nReturns:\n" in text and "\nRaises:\n" in text)
    for member, value in inspect.getmembers(public) if inspect.isclass(public) else ():
        if member[0] != "_" and "arpsolve" in getattr(
            getattr(value, "fget", value), "__module__", ""
        ):
            assert inspect.getdoc(value), member


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*default limit")
@pytest.mark.parametrize("name", NAMES)
def test_the_example_gives_what_it_says(name):
    text = inspect.getdoc(getattr(arpsolve, name))
    example = doctest.DocTestParser().get_doctest(text, {"arpsolve": arpsolve}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
