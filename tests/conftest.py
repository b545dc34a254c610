import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from apps.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class ReferenceFolder:
    """A folder whose `/` skips the test if the file is not there."""

    path: Path

    def __truediv__(self, name):
        path = self.path / name
        if not path.exists():
            pytest.skip(f"needs {name} in ../shared/data: see docs/reference-data.md")
        return ReferenceFolder(path) if path.is_dir() else path


@pytest.fixture(scope="session")
def shared():
    """Published field data and reference files, which may not be shipped with the project."""
    return ReferenceFolder(Path(__file__).parents[2] / "shared" / "data")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
