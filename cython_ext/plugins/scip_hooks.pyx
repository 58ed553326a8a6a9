"""The callbacks of SCIP that PySCIPOpt leaves empty: copying, printing and parsing a constraint.

Each passes to a method of the Python handler. An exception is printed, and makes SCIP's call fail.
"""

from pyscipopt import Model

from cycleplugins._native.plugins import scip_library

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.string cimport memcpy

ctypedef unsigned int Bool
ctypedef void *(*Get)(void *) noexcept
ctypedef void *(*Find)(void *, void *) noexcept
ctypedef int (*Call1)(void *) noexcept
ctypedef int (*Call2)(void *, void *) noexcept
ctypedef int (*Call3)(void *, void *, void *) noexcept
ctypedef int (*Call4)(void *, void *, void *, void *) noexcept
ctypedef int (*Call5)(void *, void *, void *, void *, void *) noexcept
ctypedef void (*Print)(void *, void *, const char *, ...) noexcept
ctypedef int (*CopyVariable)(void *, void *, void *, void **, void *, void *, Bool, Bool *) noexcept
ctypedef int (*CopyVariables)(void *, void *, void *, void *, void *, void *, int) noexcept
ctypedef int (*CopyConstraints)(void *, void *, void *, void *, Bool, Bool *) noexcept
ctypedef int (*Write)(
    void *, void *, void *, void *, void *, void *, Bool, int, double, double, void *, void *,
    void *, int, int, int, int, int, void *, int, int, void *, int, int, int, Bool, void *
) noexcept

cdef enum:
    OKAY = 1
    READER_WORDS = 9  # the pointers with which SCIP's record of a reader begins

SCIP_VERSION = 10  # whose signatures these are
FUNCTIONS = (
    "SCIPconsGetData", "SCIPconshdlrGetData", "SCIPcopyOrigConss", "SCIPcopyOrigProb",
    "SCIPcopyOrigVars", "SCIPfindConshdlr", "SCIPfindReader", "SCIPgetVarCopy",
    "SCIPhashmapGetImage", "SCIPhashmapRemoveAll", "SCIPhashmapSetImage", "SCIPinfoMessage",
    "SCIPisConsCompressionEnabled", "SCIPreaderGetName", "SCIPreleaseCons", "SCIPsetConshdlrCopy",
    "SCIPsetConshdlrGetNVars", "SCIPsetConshdlrGetVars", "SCIPsetConshdlrParse",
    "SCIPsetConshdlrPrint", "SCIPsetReaderRead", "SCIPsetReaderWrite",
)
# These write a model, and would leave out a constraint that they do not know.
LOSSY_FORMATS = ("fzn", "gms", "lp", "mps", "nl", "opb", "pip", "rlp", "wbo")

cdef dict stock_readers = {}, stock_writers = {}  # SCIP's own functions, by the reader's name


def are_available(model):
    return model.getMajorVersion() == SCIP_VERSION and all(map(scip_library.address_of, FUNCTIONS))


cdef void *function(str name) except? NULL:
    return pointer(scip_library.address_of(name))


cdef inline void *pointer(size_t address) noexcept:
    return <void *> address


cdef void *scip_of(model) except NULL:
    return PyCapsule_GetPointer(model.to_ptr(False), b"scip")


cdef check(int code):
    if code != OKAY:
        raise RuntimeError(f"SCIP failed with the code {code}")


cdef object handler_of(void *conshdlr):
    return <object> (<Get> function("SCIPconshdlrGetData"))(conshdlr)


cdef object cycle_handler(void *scip):
    return handler_of((<Find> function("SCIPfindConshdlr"))(scip, <char *> b"cycle"))


cdef object constraint_of(void *cons):
    return <object> (<Get> function("SCIPconsGetData"))(cons)


cdef void *handed_over(constraint) except NULL:
    """SCIP will release it, and PySCIPOpt then drops a reference."""
    Py_INCREF(constraint)
    return pointer(constraint.ptr())


def release(model, constraint):
    """PySCIPOpt never does, so SCIP would not tell the handler when the constraint goes."""
    cdef void *cons = pointer(constraint.ptr())
    check((<Call2> function("SCIPreleaseCons"))(scip_of(model), &cons))


def keep(owner):
    """SCIP points to plugins that Python must not free, not even while it shuts down."""
    Py_INCREF(owner)


def let_go(owner):
    Py_DECREF(owner)


def install(handler):
    """Give the handler of cycles its callbacks."""
    cdef void *scip = scip_of(handler.model)
    name = handler.name.encode()
    cdef void *conshdlr = (<Find> function("SCIPfindConshdlr"))(scip, <char *> name)
    check((<Call4> function("SCIPsetConshdlrCopy"))(
        scip, conshdlr, <void *> copy_plugins, <void *> copy_constraint
    ))
    check((<Call3> function("SCIPsetConshdlrPrint"))(scip, conshdlr, <void *> print_constraint))
    check((<Call3> function("SCIPsetConshdlrParse"))(scip, conshdlr, <void *> parse_constraint))
    check((<Call3> function("SCIPsetConshdlrGetVars"))(scip, conshdlr, <void *> list_variables))
    check((<Call3> function("SCIPsetConshdlrGetNVars"))(scip, conshdlr, <void *> count_variables))


def vouch_for(handler):
    """Tell SCIP that copies are valid, for a handler that the one of cycles brings along."""
    cdef void *scip = scip_of(handler.model)
    name = handler.name.encode()
    cdef void *conshdlr = (<Find> function("SCIPfindConshdlr"))(scip, <char *> name)
    check((<Call4> function("SCIPsetConshdlrCopy"))(scip, conshdlr, <void *> confirm_copy, NULL))


cdef int confirm_copy(void *target, void *conshdlr, Bool *valid) noexcept nogil:
    valid[0] = True
    return OKAY


cdef int copy_plugins(void *target, void *conshdlr, Bool *valid) noexcept with gil:
    handler_of(conshdlr).copy_plugins(Model.from_ptr(PyCapsule_New(target, b"scip", NULL), False))
    valid[0] = True
    return OKAY


cdef class Copier:
    """A copy that SCIP is making. ``address`` is that of the target."""

    cdef void *source
    cdef void *target
    cdef void *variable_map
    cdef void *constraint_map
    cdef readonly size_t address
    cdef readonly bint is_global

    @property
    def has_fixings(self):
        return bool((<Call1> function("SCIPisConsCompressionEnabled"))(self.target))

    def images(self, variables):
        """The addresses in the target. It gains those variables that presolving had removed."""
        cdef CopyVariable copy = <CopyVariable> function("SCIPgetVarCopy")
        cdef void *image
        cdef Bool success
        addresses = []
        for variable in variables:
            check(copy(
                self.source, self.target, pointer(variable.ptr()), &image, self.variable_map,
                self.constraint_map, self.is_global, &success,
            ))
            if not success:
                raise RuntimeError(f"SCIP cannot copy the variable {variable.name}")
            addresses.append(<size_t> image)
        return addresses

    def start_over(self, name, originals, transformed):
        """Copy the original problem into a target that has been emptied."""
        cdef void *variables = self.variable_map
        cdef void *constraints = self.constraint_map
        cdef Find get = <Find> function("SCIPhashmapGetImage")
        cdef Call3 put = <Call3> function("SCIPhashmapSetImage")
        cdef Bool valid
        name = name.encode()
        check((<Call1> function("SCIPhashmapRemoveAll"))(variables))
        check((<Call1> function("SCIPhashmapRemoveAll"))(constraints))
        check((<Call5> function("SCIPcopyOrigProb"))(
            self.source, self.target, variables, constraints, <char *> name
        ))
        check((<CopyVariables> function("SCIPcopyOrigVars"))(
            self.source, self.target, variables, constraints, NULL, NULL, 0
        ))
        check((<CopyConstraints> function("SCIPcopyOrigConss"))(
            self.source, self.target, variables, constraints, True, &valid
        ))
        for original, solving in zip(originals, transformed):  # the caller will look these up
            check(put(variables, pointer(solving.ptr()), get(variables, pointer(original.ptr()))))


cdef int copy_constraint(
    void *target, void **cons, const char *name, void *source, void *conshdlr, void *source_cons,
    void *variable_map, void *constraint_map, Bool initial, Bool separate, Bool enforce,
    Bool is_checked, Bool propagate, Bool local, Bool modifiable, Bool dynamic, Bool removable,
    Bool sticking, Bool is_global, Bool *valid,
) noexcept with gil:
    cdef Copier copier = Copier()
    copier.source, copier.target, copier.address = source, target, <size_t> target
    copier.variable_map, copier.constraint_map = variable_map, constraint_map
    copier.is_global = is_global
    constraint = handler_of(conshdlr).copy(constraint_of(source_cons), copier)
    cons[0] = NULL if constraint is None else handed_over(constraint)
    valid[0] = True
    return OKAY


cdef int print_constraint(void *scip, void *conshdlr, void *cons, void *file) noexcept with gil:
    text = handler_of(conshdlr).text(constraint_of(cons)).encode()
    (<Print> function("SCIPinfoMessage"))(scip, file, b"%s", <char *> text)
    return OKAY


cdef int parse_constraint(
    void *scip, void *conshdlr, void **cons, const char *name, const char *text, Bool initial,
    Bool separate, Bool enforce, Bool is_checked, Bool propagate, Bool local, Bool modifiable,
    Bool dynamic, Bool removable, Bool sticking, Bool *success,
) noexcept with gil:
    cons[0] = handed_over(handler_of(conshdlr).parse(name.decode(errors="replace"), <bytes> text))
    success[0] = True
    return OKAY


cdef int count_variables(
    void *scip, void *conshdlr, void *cons, int *count, Bool *success
) noexcept with gil:
    count[0], success[0] = 0, False  # PySCIPOpt reads these even after a failure
    count[0] = len(handler_of(conshdlr).variables_of(constraint_of(cons)))
    success[0] = True
    return OKAY


cdef int list_variables(
    void *scip, void *conshdlr, void *cons, void **slots, int size, Bool *success
) noexcept with gil:
    success[0] = False
    variables = handler_of(conshdlr).variables_of(constraint_of(cons))
    if len(variables) <= size:
        for place, variable in enumerate(variables):
            slots[place] = pointer(variable.ptr())
        success[0] = True
    return OKAY


def guard_writers(model):
    """Have the formats that cannot hold a cycle ask `CipFiles.check_format` first."""
    for suffix in LOSSY_FORMATS:
        interpose(model, suffix, "SCIPsetReaderWrite", <void *> write_guarded, stock_writers)


def guard_reader(model):
    """Have ``.cip`` files read within `CipFiles.reading`."""
    interpose(model, "cip", "SCIPsetReaderRead", <void *> read_guarded, stock_readers)


cdef interpose(model, suffix, str setter, void *guard, dict stock):
    """SCIP has no getter for a reader's function, so see which pointer its setter replaces."""
    cdef void *before[READER_WORDS]
    cdef void *scip = scip_of(model)
    name = f"{suffix}reader".encode()
    cdef void **reader = <void **> (<Find> function("SCIPfindReader"))(scip, <char *> name)
    if reader == NULL:
        return
    memcpy(before, reader, sizeof(before))
    check((<Call3> function(setter))(scip, reader, guard))
    for place in range(READER_WORDS):
        if reader[place] != before[place]:
            if before[place] == NULL:
                check((<Call3> function(setter))(scip, reader, NULL))
            else:
                stock[name] = <size_t> before[place]


cdef bytes name_of(void *reader):
    return <char *> (<Get> function("SCIPreaderGetName"))(reader)


cdef int read_guarded(void *scip, void *reader, char *path, void *result) noexcept with gil:
    cdef Call4 read = <Call4> pointer(stock_readers[name_of(reader)])
    cdef int code = OKAY
    with cycle_handler(scip).files.reading(<bytes> path) as note_failure:
        code = read(scip, reader, path, result)
        if code != OKAY:
            note_failure()
    return code


cdef int write_guarded(
    void *scip, void *reader, void *file, void *path, void *name, void *data, Bool transformed,
    int sense, double offset, double scale, void *exact_offset, void *exact_scale, void *variables,
    int n_variables, int n_binary, int n_integer, int n_implied, int n_continuous, void *fixed,
    int n_fixed, int n_first, void *conss, int n_conss, int most_conss, int first_conss,
    Bool generic_names, void *result,
) noexcept with gil:
    cycle_handler(scip).files.check_format()
    return (<Write> pointer(stock_writers[name_of(reader)]))(
        scip, reader, file, path, name, data, transformed, sense, offset, scale, exact_offset,
        exact_scale, variables, n_variables, n_binary, n_integer, n_implied, n_continuous, fixed,
        n_fixed, n_first, conss, n_conss, most_conss, first_conss, generic_names, result,
    )
