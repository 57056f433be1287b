import compileall
import locale
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests run side by side already.

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_configure(config):
    """Compile the package once. Where Python is told to write no bytecode, each command of a test would do so anew."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(config.rootpath / "sbml_bimol", quiet=1)


@pytest.fixture(scope="session", autouse=True)
def kernel_cache(tmp_path_factory):
    os.environ["SBML_BIMOL_CACHE"] = str(tmp_path_factory.mktemp("kernels"))


@pytest.fixture(autouse=True)
def locale_restored():
    """COPASI sets the process's locale to C, and with it Python's default encoding."""
    before = locale.setlocale(locale.LC_CTYPE)
    yield
    locale.setlocale(locale.LC_CTYPE, before)
