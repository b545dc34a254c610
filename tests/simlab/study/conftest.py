import pytest

import simlab
from simlab.fitting.plugins import load_plugins

TOYS = '''
import os, time
import simlab

class Returns(simlab.Estimator):
    """The share of animals that are seen again. Misbehaves on data with `when` sightings."""

    name = "returns"
    trouble: str = ""
    when: int = -1
    pause: float = 0.0

    def fit(self, data):
        time.sleep(self.pause)
        if (data.sightings > 0).sum() == self.when:
            print("in trouble")
            match self.trouble:
                case "decline":
                    raise simlab.Declined("Not these data.")
                case "raise":
                    1 / 0
                case "hang":
                    time.sleep(600)
                case "crash":
                    os._exit(9)
                case marker if not os.path.exists(marker):
                    open(marker, "w").close()
                    os._exit(9)
        again = (data.last > data.first).mean()
        return simlab.Fit(estimates={"rate": simlab.Estimate.normal(again, 0.05)})
'''


@pytest.fixture(scope="session")
def toy_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("plug-in") / "toys.py"
    path.write_text(TOYS)
    return path


@pytest.fixture(scope="session")
def returns(toy_file):
    return load_plugins([toy_file])[0]


@pytest.fixture
def small():
    changes = {"survey.occasions": 8, "survey.releases": 60, "estimators": None}
    return simlab.load_scenario("hunting", changes)
