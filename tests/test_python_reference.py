from dataclasses import dataclass
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import pytest

import simlab

SCRIPT = Path(__file__).parents[1] / "docs" / "python_reference.py"
reference = SimpleNamespace(**run_path(str(SCRIPT)))


def test_the_page_is_that_of_the_docstrings():
    saved = reference.PAGE.read_text(encoding="utf-8")
    assert saved == reference.page(), "Run: python docs/python_reference.py"


def test_a_public_name_needs_a_docstring(monkeypatch):
    monkeypatch.setattr(simlab.simulate, "__doc__", None)
    with pytest.raises(LookupError, match=r"simlab\.simulate is public"):
        reference.page()


def test_a_public_method_needs_a_docstring(monkeypatch):
    monkeypatch.setattr(simlab.Atlas, "colours", lambda self: None, raising=False)
    with pytest.raises(LookupError, match=r"simlab\.Atlas\.colours is public"):
        reference.page()


def test_the_text_that_a_dataclass_makes_up_is_no_docstring():
    @dataclass
    class Bare:
        size: int

    with pytest.raises(LookupError, match="needs a docstring"):
        reference.docstring("simlab.Bare", Bare)


def test_a_new_public_name_cannot_be_left_off_the_page(monkeypatch):
    monkeypatch.setattr(simlab, "__all__", [*simlab.__all__, "forecast"])
    with pytest.raises(LookupError, match="forecast"):
        reference.page()
