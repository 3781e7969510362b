import json

import pytest

from ischemon.cli.main import main
from ischemon.simulator import Scenario, simulate, write_simulation


@pytest.fixture(scope="session")
def occlusion(tmp_path_factory):
    """With BRISK settings it reaches every stage, and an episode opens."""
    path = tmp_path_factory.mktemp("verify") / "occlusion.hea"
    scenario = Scenario(seed=3, artery="LAD", duration_s=90, fs=500, channels=("V2", "V4"), occlusions_s=((22, 90),))
    write_simulation(simulate(scenario), path)
    return path


@pytest.fixture
def verify(capsys):
    """Runs the command, and gives its status, its JSON and its messages."""

    def run(*arguments):
        status = main(["verify", *map(str, arguments), "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out or "null"), printed.err

    return run
