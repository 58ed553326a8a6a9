"""Letting go of Python's lock wherever SCIP's concurrent solvers wait for each other."""

from cycleplugins._native.plugins import scip_library

from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.pystate cimport PyThreadState


cdef extern from "Python.h":
    int PyGILState_Check() noexcept nogil
    PyThreadState *PyEval_SaveThread() noexcept nogil
    void PyEval_RestoreThread(PyThreadState *) noexcept nogil

ctypedef int (*Call)(void *) noexcept nogil
ctypedef double (*Transform)(void *, double) noexcept
ctypedef int (*Ask)() noexcept
ctypedef void *(*Find)(void *, const char *) noexcept
ctypedef void *(*Get)(void *) noexcept
ctypedef int (*Execute)(void *, void *, void *, void *) noexcept nogil

cdef enum:  # places in the record of an event handler
    NAME = 0
    EXECUTE = 9
    DATA = 10

OKAY = 1
SCIP_VERSION = 10
FUNCTIONS = (
    "SCIPeventhdlrGetData", "SCIPeventhdlrGetName", "SCIPfindEventhdlr", "SCIPgetNConcsolverTypes",
    "SCIPincludeConcurrentScipSolvers", "SCIPsolveConcurrent", "SCIPtpiIsAvailable",
    "SCIPtransformObj",
)

cdef Execute synchronize = NULL


cdef void *function(str name) except? NULL:
    return <void *> <size_t> scip_library.address_of(name)


def are_available(model):
    is_known = model.getMajorVersion() == SCIP_VERSION
    is_whole = is_known and all(map(scip_library.address_of, FUNCTIONS))
    return is_whole and bool((<Ask> function("SCIPtpiIsAvailable"))())


def include_solvers(model):
    """SCIP leaves them out of a copy, whose concurrent solve then ends the process."""
    cdef void *scip = PyCapsule_GetPointer(model.to_ptr(False), b"scip")
    if are_available(model) and not (<Call> function("SCIPgetNConcsolverTypes"))(scip):
        (<Call> function("SCIPincludeConcurrentScipSolvers"))(scip)


def solve(model):
    """Return SCIP's code."""
    cdef void *scip = PyCapsule_GetPointer(model.to_ptr(False), b"scip")
    cdef Call solve_concurrent = <Call> function("SCIPsolveConcurrent")
    cdef int code
    with nogil:
        code = solve_concurrent(scip)
    return code


def transformed_objective(model, double value):
    cdef void *scip = PyCapsule_GetPointer(model.to_ptr(False), b"scip")
    return (<Transform> function("SCIPtransformObj"))(scip, value)


def unlock_synchronization(model):
    """A solver waits for the others within any change of a bound, so also within our plugins."""
    global synchronize
    cdef void *scip = PyCapsule_GetPointer(model.to_ptr(False), b"scip")
    cdef void **handler = <void **> (<Find> function("SCIPfindEventhdlr"))(scip, b"sync")
    if handler == NULL or handler[EXECUTE] == <void *> synchronize_unlocked:
        return
    # SCIP has no setter for this callback. Its getters confirm the layout around it.
    name = (<Get> function("SCIPeventhdlrGetName"))(handler)
    data = (<Get> function("SCIPeventhdlrGetData"))(handler)
    if handler[NAME] != name or handler[DATA] != data or handler[EXECUTE] == NULL:
        raise RuntimeError("this build of SCIP cannot solve a cycle concurrently")
    synchronize = <Execute> handler[EXECUTE]
    handler[EXECUTE] = <void *> synchronize_unlocked


cdef int synchronize_unlocked(void *scip, void *handler, void *event, void *data) noexcept nogil:
    cdef PyThreadState *thread = PyEval_SaveThread() if PyGILState_Check() else NULL
    cdef int code = synchronize(scip, handler, event, data)
    if thread != NULL:
        PyEval_RestoreThread(thread)
    return code
