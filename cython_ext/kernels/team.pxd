cdef extern from "team.h" nogil:
    ctypedef struct Team:
        pass

    ctypedef void (*Task)(void *context, int index) noexcept nogil

    Team *team_start(int threads)
    void team_run(Team *team, Task task, void *context, int n_tasks)
    void team_await_first(Team *team)
    void team_dismiss(Team *team)
