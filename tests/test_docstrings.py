"""Every public name has a whole docstring, which agrees with the code and whose examples run."""

import ast
import doctest
import inspect
import re
from dataclasses import is_dataclass

import pytest
import typer
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel

import portcal
from portcal.cli.app import app

MEMBERS = {
    "portcal.CheckResult": ["to_dataframe", "plot"],
    "portcal.Study": ["replace"],
    "portcal.report.Table": ["to_csv", "to_dataframe", "to_latex", "to_markdown"],
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (portcal, portcal.report)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
PUBLIC |= {
    f"{owner}.{name}": getattr(PUBLIC[owner], name) for owner in MEMBERS for name in MEMBERS[owner]
}
COMMANDS = typer.main.get_command(app).commands
REQUIRED = inspect.Parameter.empty

each_name = pytest.mark.parametrize("name", PUBLIC)


def docstring(name):
    """Its own, and never one that it inherits."""
    return inspect.cleandoc(PUBLIC[name].__doc__)


def field_default(field):
    if field.is_required():
        return REQUIRED
    return None if field.default_factory else field.default


def defaults(item):
    """By parameter, in order. Exceptions and results have none that a user would pass."""
    if inspect.isclass(item) and issubclass(item, BaseModel):
        fields = {name: field_default(field) for name, field in item.model_fields.items()}
        takes_others = item.model_config["extra"] == "allow"
        return fields | ({"**others": REQUIRED} if takes_others else {})
    if inspect.isclass(item) and not is_dataclass(item):
        return {}
    return {
        "**" * (parameter.kind is parameter.VAR_KEYWORD) + name: parameter.default
        for name, parameter in inspect.signature(item).parameters.items()
        if name != "self"
    }


def documented_default(kind):
    if written := re.search(r", default (.+)$", kind):
        return ast.literal_eval(written[1])
    return None if kind.endswith(", optional") else REQUIRED


@each_name
def test_it_has_its_sections(name):
    sections = NumpyDocString(docstring(name))
    wanted = ["Summary", "See Also", "Examples"]
    if inspect.isfunction(PUBLIC[name]):
        wanted.append("Returns")
    assert [section for section in wanted if not any(sections[section])] == []
    assert all(returned.desc for returned in sections["Returns"])


@each_name
def test_its_parameters_are_those_of_the_code(name):
    documented, actual = NumpyDocString(docstring(name))["Parameters"], defaults(PUBLIC[name])
    names = [parameter.name.replace("\\", "") for parameter in documented]
    assert names == list(actual)
    for (key, default), parameter in zip(actual.items(), documented, strict=True):
        assert parameter.desc, key
        assert parameter.type or key.startswith("**"), key
        assert documented_default(parameter.type) == (None if default == () else default), key


def test_the_attributes_of_a_check_are_those_of_the_code():
    documented = NumpyDocString(docstring("portcal.CheckResult"))["Attributes"]
    names = {attribute.name for attribute in documented} | {*MEMBERS["portcal.CheckResult"]}
    assert names == {name for name in vars(portcal.CheckResult) if not name.startswith("_")}


@each_name
def test_it_points_to_public_names(name):
    module = "portcal.report" if name.startswith("portcal.report.") else "portcal"
    for targets, _ in NumpyDocString(docstring(name))["See Also"]:
        for target, _ in targets:
            assert target in PUBLIC or f"{module}.{target}" in PUBLIC


@each_name
def test_it_cites_each_of_its_references(name):
    text = docstring(name)
    assert set(re.findall(r"\[(\d+)\]_", text)) == set(re.findall(r"^\.\. \[(\d+)\]", text, re.M))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """For the stores and figures of an example."""
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@each_name
def test_its_examples_run_as_written(name, empty_folder):
    """With no name defined beforehand, as a reader would paste them."""
    examples = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    report = []
    outcome = runner.run(examples, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_explains_each_option(name):
    assert COMMANDS[name].help
    assert [option.name for option in COMMANDS[name].params if not option.help] == []


def test_each_option_of_the_test_command_is_a_keyword():
    keywords = defaults(portcal.portmanteau) | defaults(portcal.read_series)
    options = {option.name for option in COMMANDS["test"].params}
    assert options - set(keywords) == {"file", "as_json", "plot"}
