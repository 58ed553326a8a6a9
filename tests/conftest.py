import pytest

from cycleplugins._native.kernels.dispatch import choose_instructions


@pytest.fixture(params=["best", "portable"])
def instruction_set(request):
    yield choose_instructions(portable=request.param == "portable")
    choose_instructions()
