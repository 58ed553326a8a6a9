import pytest
from studies import Bench

from cycleplugins.experiments.bench import reporting


@pytest.fixture
def bench(tmp_path, monkeypatch):
    # Drawing takes longer than these studies; test_reporting.py covers it.
    monkeypatch.setattr(reporting, "save_profile", lambda ratios, paths: None)
    return Bench(tmp_path)
