"""Functions of SCIP that PySCIPOpt does not wrap, looked up in the library that it has loaded."""

import ctypes
import sys
from contextlib import contextmanager
from functools import cache

import pyscipopt

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdio cimport FILE, fflush, fputs, stderr, stdout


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

cdef int OKAY = 1
cdef InterruptLP interrupt_lp = NULL
cdef Handler python_handler = NULL  # the same for every signal
cdef void *running = NULL
cdef char LOGGING, IDLE  # their addresses mark our message handlers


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


def include_only(model, plugins):
    """Give a model that has no plugins these of SCIP's own, or all if the library hides one."""
    names = [f"SCIPinclude{plugin}" for plugin in plugins]
    if not all(map(address_of, names)):
        return model.includeDefaultPlugins()
    for name in names:
        if (<Call> function(name))(scip_of(model)) != OKAY:
            raise RuntimeError(f"{name} failed")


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
    if file not in (<FILE *> NULL, stdout, stderr):
        fputs(text, file)
        fflush(file)
        return
    is_logging = (<Getter> function("SCIPmessagehdlrGetData"))(handler) == &LOGGING
    stream = sys.stderr if is_logging or file == stderr else sys.stdout
    stream.write(text.decode(errors="replace"))


@contextmanager
def log_on_standard_error(model):
    """PySCIPOpt can send the log only to ``sys.stdout``, which belongs to every thread.

    SCIP takes another message handler only before a solve, so ours stays with the model.
    """
    names = ("Create", "Release", "GetData", "SetData", "IsQuiet")
    if not all(address_of(f"SCIPmessagehdlr{name}") for name in names):
        print("SCIP's log cannot be shown with this build of PySCIPOpt", file=sys.stderr)
        yield
        return
    cdef void *handler = (<Getter> function("SCIPgetMessagehdlr"))(scip_of(model))
    was_quiet = (<Call> function("SCIPmessagehdlrIsQuiet"))(handler)
    if (<Getter> function("SCIPmessagehdlrGetData"))(handler) != &IDLE:
        if model.getStageName() != "PROBLEM":
            print("SCIP's log can be shown only from the start of a solve", file=sys.stderr)
            yield
            return
        handler = install_message_handler(scip_of(model))
    mark = <Setter> function("SCIPmessagehdlrSetData")
    mark(handler, &LOGGING)
    model.hideOutput(False)
    try:
        yield
    finally:
        mark(handler, &IDLE)
        model.hideOutput(was_quiet)


cdef void *install_message_handler(void *scip) except NULL:
    cdef void *handler = NULL
    create = <CreateMessageHandler> function("SCIPmessagehdlrCreate")
    create(&handler, 0, NULL, 0, print_message, print_message, print_message, NULL, NULL)
    if handler == NULL:
        raise MemoryError
    cdef void *kept = handler
    (<Setter> function("SCIPsetMessagehdlr"))(scip, handler)
    (<Call> function("SCIPmessagehdlrRelease"))(&handler)  # SCIP holds it now
    return kept
