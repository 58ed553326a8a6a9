"""Lets Ctrl-C stop a long LP, during which Python's signal handlers cannot run."""

import ctypes
from contextlib import contextmanager
from functools import cache

import pyscipopt

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.signal cimport SIGINT


cdef extern from "Python.h":
    ctypedef void (*Handler "PyOS_sighandler_t")(int) noexcept nogil
    Handler PyOS_setsig(int, Handler)

ctypedef int (*InterruptLP)(void *, unsigned int) noexcept nogil

cdef InterruptLP interrupt_lp = NULL
cdef Handler python_handler = NULL
cdef void *running = NULL


cdef void on_signal(int number) noexcept nogil:
    interrupt_lp(running, True)
    python_handler(number)


@cache
def _address():
    """PySCIPOpt does not wrap SCIPinterruptLP, so it is looked up in the SCIP already loaded."""
    try:
        function = ctypes.CDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    except (OSError, AttributeError):
        return 0
    return ctypes.cast(function, ctypes.c_void_p).value


@contextmanager
def interruptible_lp(model):
    """Use in the main thread, right inside a block in which a Python function handles SIGINT."""
    global interrupt_lp, python_handler, running
    cdef Handler outer_handler = python_handler
    cdef void *outer_model = running
    if not _address():
        yield
        return
    interrupt_lp = <InterruptLP> <size_t> _address()
    running = PyCapsule_GetPointer(model.to_ptr(False), b"scip")
    python_handler = PyOS_setsig(SIGINT, on_signal)
    try:
        yield
    finally:
        PyOS_setsig(SIGINT, python_handler)
        python_handler, running = outer_handler, outer_model
