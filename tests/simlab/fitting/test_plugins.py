import pytest

import simlab
from simlab.fitting.plugins import load_plugins

MINE = """
import simlab
from estimators.conflated_cjs import ConflatedCJS

class Mine(ConflatedCJS):
    name = "mine"
"""


def test_a_file_called_estimators_py_hides_nothing(tmp_path):
    (tmp_path / "estimators.py").write_text(MINE)
    plugins = load_plugins([tmp_path / "estimators.py"])
    table = simlab.bias("hunting", plugins=plugins, parts=False).set_index("estimator")
    assert table["limit"]["mine"] == table["limit"]["conflated-cjs"]


def test_a_scenario_can_name_a_plug_in_but_not_load_one(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    changes = {"estimators": [{"use": "mine", "law": "constant"}]}
    with pytest.raises(simlab.InputError, match='Unknown estimator "mine"'):
        simlab.load_scenario("hunting", changes)
    plugins = load_plugins([tmp_path / "mine.py"])
    scenario = simlab.load_scenario("hunting", changes, plugins=plugins)
    assert simlab.bias(scenario, plugins=plugins, parts=False)["estimator"].tolist() == ["mine"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "cannot be read"),
        ("x = 1", "defines no estimator"),
        ("x = 1\nx = (", "line 2: SyntaxError"),
        ("\n\nimport absent", "line 3: ModuleNotFoundError"),
        (MINE.replace('"mine"', '"conflated-cjs"'), "is taken"),
        (MINE.replace('name = "mine"', "pass"), "no name of its own"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, source, message):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(simlab.InputError, match=message):
        load_plugins([tmp_path / "mine.py"])
