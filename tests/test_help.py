"""`help()` on each public name gives its parameters, its result and an example that runs."""

import doctest
import inspect

import pytest

import osc_verify as ov
from osc_verify import strategies

PUBLIC = {name: ov for name in ov.__all__ if name != "ABSTAIN"} | dict.fromkeys(strategies.__all__, strategies)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_is_complete_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = getattr(PUBLIC[name], name)
    text = inspect.getdoc(value)
    if not (isinstance(value, type) and issubclass(value, Exception)):
        parameters = [each for each in inspect.signature(value).parameters if not each.startswith("_")]
        described = text.partition("Parameters\n")[2].partition("Examples\n")[0]
        assert [each for each in parameters if each not in described] == []
        assert isinstance(value, type) or "Returns\n" in text
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert tried and not failed
