import inspect
import re

import pytest

import qmu_r

PACKAGES = ("loadshare", "binary", "studies", "plots", "analysis.prediction")


def functions():
    for name in dir(qmu_r):
        value = getattr(qmu_r, name)
        if getattr(value, "__module__", "").removeprefix("qmu_r.").startswith(PACKAGES):
            members = (
                inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
            )
            yield from [value] if inspect.isfunction(value) else []
            yield from (method for key, method in members if key[0] != "_")


@pytest.mark.parametrize("function", dict.fromkeys(functions()), ids=lambda f: f.__qualname__)
def test_every_argument_and_the_result_are_explained(function):
    text = inspect.getdoc(function)
    parameters = text.partition("Parameters\n")[2].partition("Returns\n")[0]
    named = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", parameters, re.MULTILINE)))
    assert {*inspect.signature(function).parameters} - {"self", *named} == set()
    assert "Returns\n-------" in text
