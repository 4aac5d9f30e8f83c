import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The workers of pytest-xdist fill the cores, and the threads of Aer and BLAS would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _no_word_of_slow_work(monkeypatch):
    """What a test finds on standard error must not depend on the clock."""
    for name in ("_LONG_SECONDS", "_BLIND_SECONDS"):
        monkeypatch.setattr(f"sierpinski_qiskit._progress.{name}", float("inf"))
