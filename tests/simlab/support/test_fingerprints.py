import sys
import types

import pytest

from simlab.support.fingerprints import fingerprints

CODE = '''
import functools
import numpy as np

SCALE, PRIOR, TABLE, UNUSED = 2, {"sd": 1.5}, np.arange(3), "a"
SEEN, CACHE, calls = [], {}, 0

class Smoother:
    width = 7
    def __init__(self):
        self.power = 11
    def __call__(self, x):
        return x * self.width ** self.power

smooth = Smoother()

@functools.cache
def inner(x, shift=13):
    """Words."""
    return x + shift + helpers.offset()

def fit(data):
    global calls
    calls += 1  # a comment
    SEEN.append(data)
    CACHE[data] = [smooth(inner(x)) * SCALE * PRIOR["sd"] for x in TABLE]
    return np.mean(CACHE[data])
'''
HELPERS = "def offset(): return 17\ndef other(): return 19\n"


def loaded(old="", new=""):
    helpers, main = types.ModuleType("mine.helpers"), types.ModuleType("mine")
    main.helpers = helpers
    exec(HELPERS.replace(old, new), vars(helpers))
    exec(CODE.replace(old, new), vars(main))
    return main


def of(module):
    return fingerprints({"fit": module.fit}, lambda name: name.startswith("mine"))


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("= 2,", "= 3,", "SCALE"),
        ("1.5", "2.5", "PRIOR"),
        ("arange(3)", "arange(1, 4)", "TABLE"),
        ("= 7", "= 8", "width"),
        ("** self", "+ self", "__call__"),
        ("=13", "=14", "inner"),
        ("17", "18", "offset"),
        ("np.mean", "np.median", "fit"),
    ],
)
def test_a_change_in_anything_that_is_used_is_seen_and_named(old, new, part):
    before, after = of(loaded()), of(loaded(old, new))
    assert [name for name in before if before[name] != after[name]] == [part]


@pytest.mark.parametrize(
    ("old", "new"),
    [("# a comment", "\n\n"), ("Words.", "Other words."), ('"a"', '"b"'), ("19", "20")],
)
def test_words_and_unused_code_are_not(old, new):
    assert of(loaded()) == of(loaded(old, new))


def test_running_the_code_does_not_change_it():
    module = loaded()
    before = of(module)
    module.fit(1)
    assert module.calls == 1 and of(module) == before


def test_a_module_that_is_imported_late_counts_too(tmp_path, monkeypatch):
    def fit():
        import late_helper

        return late_helper.VALUE

    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for value in (1, 2):
        (tmp_path / "late_helper.py").write_text(f"VALUE = {value}")
        found.append(fingerprints({"fit": fit}, lambda name: name in (__name__, "late_helper")))
    assert found[0]["late_helper"] != found[1]["late_helper"] and "late_helper" not in sys.modules
