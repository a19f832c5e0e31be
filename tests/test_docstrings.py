"""Every public name says what it takes and gives, and its example runs."""

import doctest
import inspect
from operator import attrgetter
from pathlib import Path

import pytest

import mopricing

METHODS = ["PricingProblem.describe", "PricingProblem.gradients", "Front.pick", "Front.design", "Design.to_dict"]
MADE_FOR_YOU = (
    "PricingProblem",
    "Front",
    "Design",
    "InputError",
    "SolveError",
    "ModelWarning",
    "PriceSampling",
    "RevenueRepair",
)


@pytest.mark.parametrize("name", [*mopricing.__all__, *METHODS])
def test_a_docstring_is_whole_and_its_example_runs(name, tmp_path, monkeypatch, request):
    if name == "save_figure":
        request.getfixturevalue("chromium_installed")
    monkeypatch.chdir(tmp_path)
    public = attrgetter(name)(mopricing)
    text = inspect.getdoc(public)
    parameters = () if name in MADE_FOR_YOU else inspect.signature(public).parameters.keys() - {"self"}
    assert [word for word in ("Example", *parameters) if f"{word}:" not in text] == []
    example = doctest.DocTestParser().get_doctest(text, {"mopricing": mopricing, "Path": Path}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0 < len(example.examples)
