import pytest

from cycleplugins._native.kernels.dispatch import choose_instructions


@pytest.fixture(params=["avx512", "avx2", "portable"])
def instruction_set(request):
    yield choose_instructions(request.param)
    choose_instructions()
