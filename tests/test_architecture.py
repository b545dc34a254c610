"""The size of folders, the public names, and the command's start."""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter
from pathlib import Path

import pytest

import simlab

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("package", ["simlab", "estimators", "apps"])
def test_no_folder_holds_much_more_than_a_dozen_modules(package):
    modules = (path for path in (ROOT / package).rglob("*.py") if path.stem != "__init__")
    sizes = Counter(path.parent for path in modules)
    assert sizes and {folder: size for folder, size in sizes.items() if size > 14} == {}


def test_every_public_name_can_be_had():
    assert [getattr(simlab, name).__name__ for name in simlab.__all__] == simlab.__all__


def test_help_loads_no_numerical_library():
    script = "import sys, apps.cli.main; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "set()"


def test_the_command_works_among_a_users_own_apps_estimators_and_scenarios(tmp_path):
    for name in ("apps", "estimators", "scenarios"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('mine')")
    command = shutil.which("simlab", path=sysconfig.get_path("scripts"))
    done = subprocess.run(
        [command, "study", "hunting", "--replicates", "2", "--jobs", "1", "--json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.count('"failed": 0') == 4, done.stderr
