"""What an editor and `help()` show of the public functions is true."""

import doctest
import inspect
import typing

import pytest

import sharpvoxel as sv
from sharpvoxel.methods import all_methods
from Testing.scans import ROOT

FUNCTIONS = [found for name in sv.__all__ if inspect.isfunction(found := getattr(sv, name))]
FILTERS = [function for function in FUNCTIONS if hasattr(function, "method")]


def leaves(annotation):
    """The types and literal values that an annotation is built from."""
    parts = typing.get_args(annotation)
    return set().union(*map(leaves, parts)) if parts else {annotation}


def test_every_method_has_one_function():
    assert sorted(f.method.name for f in FILTERS) == sorted(m.name for m in all_methods())


@pytest.mark.parametrize("function", FILTERS)
def test_the_keywords_are_the_settings(function):
    parameters, hints = inspect.signature(function).parameters, typing.get_type_hints(function)
    specs = function.method.settings.specs()
    about_inputs = {"image", "stacks", "spacing", "channel_axis", "affines", "guide", "box"}
    assert parameters.keys() - specs.keys() <= about_inputs
    for name, spec in specs.items():
        assert parameters[name].default == spec.default, name
        expected = set(spec.choices) if spec.kind is str and spec.choices else {spec.kind}
        assert leaves(hints[name]) == expected | ({type(None)} if spec.automatic else set()), name
        assert ("Sequence" in str(hints[name])) == spec.several, name


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_docstrings_example_holds(function):
    (example,) = doctest.DocTestFinder().find(function, globs={function.__name__: function})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_the_package_says_that_it_is_typed():
    assert (ROOT / "sharpvoxel" / "py.typed").exists()
