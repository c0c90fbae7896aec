"""Checks from Python, as users meet the program. Those in test_reference*.py need LIFESURVEY_REFERENCE."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"


@pytest.fixture(scope="session")
def lifesurvey(tmp_path_factory):
    """Runs a command into a new folder or file, and returns its path."""

    def run(*arguments, out="out"):
        path = tmp_path_factory.mktemp("run") / out
        done = subprocess.run([BINARY, *map(str, arguments), "--out", path], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return path

    return run


@pytest.fixture(scope="session")
def reference():
    if "LIFESURVEY_REFERENCE" not in os.environ:
        pytest.skip("LIFESURVEY_REFERENCE does not name the folder of reference data")
    return Path(os.environ["LIFESURVEY_REFERENCE"]).resolve()


@pytest.fixture(scope="session")
def standard(lifesurvey, reference):
    """The standard survey, with any further options."""
    return lambda *options: lifesurvey("run", "--stars", reference / "stars/LTC3.csv", "--universes", 500, *options)
