"""What `help` and an editor can see of the public names."""

import dataclasses
import inspect
import re
import typing

import pytest

import qburn
from qburn.api.signatures import Keywords
from qburn.cli.flags import LIMITS, MODEL, SEARCH
from qburn.search.settings import Settings

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (qburn, qburn.plot, qburn.qaoa)
    for name in module.__all__
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
RECORDS = ["Result", "Probe", "Step", "Course", "Provenance", "Certificate", "Verification"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_takes_gives_and_raises(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert all(part in text for part in ("Args:", "Raises:", ">>> "))
    assert "Returns:" in text or signature.return_annotation is None
    assert signature.return_annotation not in (signature.empty, typing.Any)
    for parameter in signature.parameters.values():
        assert parameter.annotation not in (signature.empty, typing.Any), parameter.name
        assert re.search(rf"^ +(\w+, )*\**{parameter.name}(, \w+)*:", text, re.M), parameter.name


@pytest.mark.parametrize("name", [*RECORDS, "Request", "Answer"])
def test_every_field_is_described(name):
    kind = getattr(qburn, name)
    fields = getattr(kind, "model_fields", None) or [f.name for f in dataclasses.fields(kind)]
    assert [f for f in fields if not re.search(rf"\b{f}\b", kind.__doc__)] == []
    assert ">>> " in kind.__doc__


@pytest.mark.parametrize(
    "name", ["solve", "submit", "burning_number", "build", "inspect", "dry_run"]
)
def test_every_setting_is_a_named_keyword_and_a_flag(name):
    parameters = inspect.signature(getattr(qburn, name)).parameters
    assert parameters.keys() >= Settings.model_fields.keys() <= (MODEL | SEARCH | LIMITS).keys()
    for key, kind in typing.get_type_hints(Keywords).items():
        assert (parameters[key].kind, parameters[key].annotation) == (
            inspect.Parameter.KEYWORD_ONLY,
            kind,
        )


def test_the_burning_number_is_proved_or_an_error():
    assert qburn.burning_number("path:17") == 5 and type(qburn.burning_number("karate")) is int
    with pytest.raises(qburn.UnprovedError, match="from 1 to 3") as failure:
        qburn.burning_number("path:9", backend="greedy", bounds=False)
    assert failure.value.result.length == 3
