"""Functions of SCIP that PySCIPOpt does not wrap, looked up in the library that it has loaded."""

import ctypes
import sys
from contextlib import contextmanager
from functools import cache

import pyscipopt

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdio cimport FILE, fputs, stderr, stdout


cdef extern from "Python.h":
    ctypedef void (*Handler "PyOS_sighandler_t")(int) noexcept nogil
    Handler PyOS_setsig(int, Handler)

ctypedef int (*InterruptLP)(void *, unsigned int) noexcept nogil
ctypedef void (*Printer)(void *, FILE *, const char *) noexcept nogil
ctypedef int (*CreateMessageHandler)(
    void **, unsigned int, const char *, unsigned int, Printer, Printer, Printer, void *, void *
) noexcept
ctypedef void *(*Getter)(void *) noexcept
ctypedef int (*Setter)(void *, void *) noexcept
ctypedef int (*Call)(void *) noexcept nogil
ctypedef void *(*Finder)(void *, const char *) noexcept
ctypedef double (*Measure)(void *) noexcept

cdef InterruptLP interrupt_lp = NULL
cdef Handler python_handler = NULL  # the same for every signal
cdef void *running = NULL
cdef void *log_handler = NULL  # never freed, since an LP solver keeps it without counting


@cache
def address_of(name):
    """0 if the library lacks the function."""
    try:
        function = getattr(ctypes.CDLL(pyscipopt.scip.__file__), name)
    except (OSError, AttributeError):
        return 0
    return ctypes.cast(function, ctypes.c_void_p).value


cdef void *function(str name) except? NULL:
    return <void *> <size_t> address_of(name)


cdef void *scip_of(model) except NULL:
    return PyCapsule_GetPointer(model.to_ptr(False), b"scip")


def count_of(model, getter):
    """0 if the library lacks the function."""
    count = <Call> function(getter)
    return 0 if count == NULL else count(scip_of(model))


def has_event_handler(model, name):
    find, encoded = <Finder> function("SCIPfindEventhdlr"), name.encode()
    return find != NULL and find(scip_of(model), encoded) != NULL


def upper_bound(model):
    """The incumbent's objective in the transformed problem, which PySCIPOpt 6.2 does not give."""
    if hasattr(model, "getUpperbound"):
        return model.getUpperbound()
    get = <Measure> function("SCIPgetUpperbound")
    if get == NULL:
        raise RuntimeError("this build of PySCIPOpt hides SCIP's functions: use 6.3 or later")
    return get(scip_of(model))


cdef void on_signal(int number) noexcept nogil:
    interrupt_lp(running, True)
    python_handler(number)


@contextmanager
def interruptible_lp(model, signals):
    """Let signals that Python handles stop a long LP, during which its handlers cannot run."""
    global interrupt_lp, python_handler, running
    cdef void *outer_model = running
    cdef Handler outer_handlers[2]
    interrupt_lp = <InterruptLP> function("SCIPinterruptLP")
    if interrupt_lp == NULL or not signals:
        yield
        return
    running = scip_of(model)
    for place, number in enumerate(signals):
        outer_handlers[place] = PyOS_setsig(number, on_signal)
        if outer_handlers[place] != on_signal:
            python_handler = outer_handlers[place]
    try:
        yield
    finally:
        for place, number in enumerate(signals):
            PyOS_setsig(number, outer_handlers[place])
        running = outer_model


cdef void print_message(void *handler, FILE *file, const char *text) noexcept with gil:
    if file in (<FILE *> NULL, stdout, stderr):
        sys.stderr.write(text.decode(errors="replace"))
    else:
        fputs(text, file)


@contextmanager
def log_on_standard_error(model):
    """PySCIPOpt can send the log only to ``sys.stdout``, which belongs to every thread."""
    create = <CreateMessageHandler> function("SCIPmessagehdlrCreate")
    get, put = <Getter> function("SCIPgetMessagehdlr"), <Setter> function("SCIPsetMessagehdlr")
    hold = <Call> function("SCIPmessagehdlrCapture")
    drop = <Call> function("SCIPmessagehdlrRelease")
    if create == NULL or get == NULL or put == NULL or hold == NULL or drop == NULL:
        print("SCIP's log cannot be shown with this build of PySCIPOpt", file=sys.stderr)
        yield
        return
    if log_handler == NULL:
        create(&log_handler, 0, NULL, 0, print_message, print_message, print_message, NULL, NULL)
    cdef void *scip = scip_of(model)
    cdef void *own_handler = get(scip)
    hold(own_handler)
    put(scip, log_handler)
    try:
        yield
    finally:
        put(scip, own_handler)
        drop(&own_handler)
