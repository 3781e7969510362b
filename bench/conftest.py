import numpy as np
import pytest

from ischemon.settings import Settings
from ischemon.settings.records import LeadSetup, exact_records
from ischemon.simulator import Scenario, simulate


@pytest.fixture(scope="session")
def hour():
    """Two simulated surface leads at 250 Hz, with one occlusion. Per sample this is the costliest rate."""
    return simulate(Scenario(seed=3, duration_s=3600, fs=250, channels=("V2", "V4"), occlusions_s=((1800, 2000),)))


@pytest.fixture(scope="session")
def frames_uv(hour):
    return np.rint(hour.signals_mv * 1000).astype(np.int16)


@pytest.fixture(scope="session")
def records(hour):
    return exact_records(Settings(preset="surface").resolved(), 250, [LeadSetup(name, 1.0) for name in hour.leads])
