"""What `help()` shows must be enough on its own."""

import inspect
import re

import pytest

import qmu_r


def public():
    for name in dir(qmu_r):
        value = getattr(qmu_r, name)
        if callable(value):
            yield name, value
        for member, method in inspect.getmembers(value if inspect.isclass(value) else None):
            is_ours = inspect.isfunction(method) and method.__module__.startswith("qmu_r")
            if is_ours and member[0] != "_":
                yield f"{name}.{member}", method


PUBLIC = dict(public())
FUNCTIONS = {name: value for name, value in PUBLIC.items() if not inspect.isclass(value)}


def section(function, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", inspect.getdoc(function) or "", re.M | re.S
    )
    return found[1] if found else ""


def unexplained(function):
    """The arguments without an entry that has some text under it."""
    entries = re.findall(r"^(\S[^\n:]*)(?::[^\n]*)?\n +\S", section(function, "Parameters"), re.M)
    explained = {name.strip(" *\\") for entry in entries for name in entry.split(",")}
    return [x for x in inspect.signature(function).parameters if x not in {"self", *explained}]


def test_the_check_notices_an_argument_that_is_only_listed():
    def function(x, y, z):
        """Summary.

        Parameters
        ----------
        x
            Explained.
        y
        """

    assert unexplained(function) == ["y", "z"]


def test_every_argument_is_explained():
    lacking = {name: unexplained(function) for name, function in FUNCTIONS.items()}
    assert {name: arguments for name, arguments in lacking.items() if arguments} == {}


def test_every_result_is_explained():
    def needs_one(name, function):
        signature = inspect.signature(function)
        # Where a method has no arguments, its summary is about its result.
        is_accessor = "." in name and [*signature.parameters] == ["self"]
        return signature.return_annotation not in (None, "None") and not is_accessor

    lacking = [x for x, f in FUNCTIONS.items() if needs_one(x, f) and not section(f, "Returns")]
    assert lacking == []


def test_signatures_can_be_read():
    exceptions = qmu_r.QMUWarning, qmu_r.DomainError
    shown = {x: inspect.signature(f) for x, f in PUBLIC.items() if f not in exceptions}
    # A function's address, as a default shows it, is longer on Windows.
    texts = {name: re.sub("0x[0-9a-fA-F]+", "0x" + "0" * 12, str(x)) for name, x in shown.items()}
    assert [name for name, text in texts.items() if len(text) >= 900] == []


@pytest.mark.parametrize("name", ["", *PUBLIC])
def test_no_docstring_is_missing_or_points_outside_the_wheel(name):
    text = inspect.getdoc(PUBLIC.get(name, qmu_r))
    assert text
    assert not re.search(r"docs/|\.md\b|__init__\.pyi|examples/", text)
