import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def today():
    """The functions that made the records, applied to the present code."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
