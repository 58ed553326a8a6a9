import os
import signal

import pytest

# Before NumPy loads. With several test processes, the threads of BLAS only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, which several tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["avx512", "avx2", "portable"])
def instruction_set(request):
    from cycleplugins._native.kernels.dispatch import choose_instructions

    yield choose_instructions(request.param)
    choose_instructions()
