"""Every public function, step and distribution says what it takes and what it gives."""

import inspect
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

PACKAGES = ["", ".custom_steps", ".datasets", ".distributions", ".models"]
PACKAGES += [".models.inputs", ".models.parts"]
# These are the first calls that a user makes, so each has an example too.
MAIN = {"sample", "steps", "summary", "fitted", "impute", "report", "save", "predict_ties"}
MAIN |= {"cross_validate", "cell_means", "cramers_v", "read_edges", "read_array", "CheckedStep"}


def public_callables():
    for package in PACKAGES:
        module = import_module(f"pymc_multiway{package}")
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                yield pytest.param(member, id=f"pmw{package}.{name}")


def taken_by(member):
    """The names that its docstring must explain. A distribution's are those of its `dist`."""
    if inspect.isclass(member) and issubclass(member, Exception):
        return set()
    call = getattr(member, "dist", member.__init__ if inspect.isclass(member) else member)
    return {
        parameter.name
        for parameter in inspect.signature(call).parameters.values()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        and parameter.name != "self"
        and not parameter.name.startswith("_")
    }


def gaps(member):
    """What the docstring lacks."""
    doc = NumpyDocString(inspect.cleandoc(member.__doc__ or ""))
    entries = [x for x in doc["Parameters"] + doc["Attributes"] if x.desc]
    explained = {name.strip(" *") for entry in entries for name in entry.name.split(",")}
    lacking = sorted(taken_by(member) - explained)
    if not any(doc["Summary"]):
        lacking.append("a summary")
    gives = inspect.isfunction(member) and inspect.signature(member).return_annotation is not None
    if gives and not doc["Returns"]:
        lacking.append("Returns")
    is_builder = member.__module__ == f"pymc_multiway.models.{member.__name__}"
    if (member.__name__ in MAIN or is_builder) and not doc["Examples"]:
        lacking.append("Examples")
    return lacking


def test_a_gap_is_seen():
    def summary(fit, prob):
        """A table.

        Parameters
        ----------
        fit
            The fit.
        """

    assert gaps(summary) == ["prob", "Returns", "Examples"]


@pytest.mark.parametrize("member", list(public_callables()))
def test_the_docstring_is_complete(member):
    assert not gaps(member)
