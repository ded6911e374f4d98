import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from qsgraph.base import compiling
from qsgraph.exec import machines
from qsgraph.passes.cost.machine import DEFAULT_MACHINES

_patient = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=30, **_patient)
settings.register_profile("brief", derandomize=True, max_examples=15, **_patient)
settings.register_profile("thorough", max_examples=1500, **_patient)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# A shell starts a background job with Ctrl-C ignored, and the tests of it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

# These need the history, and run only when their path is given.
collect_ignore = ["release/test_programs.py"]


def pytest_addoption(parser):
    parser.addoption("--interpreted", action="store_true", help="run all kernels as Python")
    parser.addoption(
        "--fixed-widths", action="store_true", help="take the kernels for one width at any size"
    )


def pytest_configure(config):
    """Nearly all tests are small jobs, which would else never reach the compiled kernels."""
    compiling.forced_tier = "interpreted" if config.getoption("interpreted") else "compiled"


@pytest.fixture(autouse=True)
def built_in_machine():
    """Plans must not depend on the speed of the developer's machine."""
    machines.machines().update(DEFAULT_MACHINES)
    machines._settled.update(DEFAULT_MACHINES)


@pytest.fixture(autouse=True)
def kernels_for_one_width(monkeypatch, pytestconfig):
    """They take long to compile, so they have a run of their own."""
    shortest = 0 if pytestconfig.getoption("fixed_widths") else 2**40
    monkeypatch.setattr("qsgraph.kernels.sweeps._SHORTEST_FIXED", shortest)
