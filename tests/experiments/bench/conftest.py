import pytest
from studies import Bench


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
