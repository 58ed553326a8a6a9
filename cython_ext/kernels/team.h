/* Helper threads that share short tasks with the caller.
 *
 * The caller waits only for tasks that a helper has begun, never for a helper to turn up.
 * OpenMP's barriers do wait, and made solves five times slower whenever a core was busy.
 */
#ifndef CYCLEPLUGINS_TEAM_H
#define CYCLEPLUGINS_TEAM_H

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MAX_TASKS = 1024 };

typedef void (*Task)(void *context, int index);

typedef struct {
    Task task;
    void *context;
    atomic_int unclaimed; /* first * MAX_TASKS + one past the last */
    atomic_int unfinished, first_finished, dismissed;
    atomic_int members; /* the last one to leave frees the team */
} Team;

/* The caller takes tasks from the front and helpers from the back, so that stage after stage
 * the same data stays in the same core's cache. */
static inline void team_work(Team *team, int from_front) {
    int range = atomic_load(&team->unclaimed);
    while (range / MAX_TASKS < range % MAX_TASKS) {
        int rest = from_front ? range + MAX_TASKS : range - 1;
        if (atomic_compare_exchange_weak(&team->unclaimed, &range, rest)) {
            int index = from_front ? range / MAX_TASKS : rest % MAX_TASKS;
            team->task(team->context, index);
            if (index == 0) atomic_store(&team->first_finished, 1);
            atomic_fetch_sub(&team->unfinished, 1);
            range = atomic_load(&team->unclaimed);
        }
    }
}

static inline void team_leave(Team *team) {
    if (atomic_fetch_sub(&team->members, 1) == 1) free(team);
}

static inline void *team_help(void *argument) {
    Team *team = argument;
    for (; !atomic_load(&team->dismissed); sched_yield())
        for (int spins = 0; spins < 2000; spins++) team_work(team, 0);
    team_leave(team);
    return NULL;
}

/* NULL stands for the caller alone. */
static inline Team *team_start(int threads) {
    Team *team = threads > 1 ? calloc(1, sizeof(Team)) : NULL;
    if (!team) return NULL;
    atomic_store(&team->members, threads);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
#ifdef __GLIBC__
    /* Linux may start a thread on the caller's core, and move it only when the work is over. */
    cpu_set_t cores;
    int own = sched_getcpu();
    if (own >= 0 && sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1) {
        CPU_CLR(own, &cores);
        pthread_attr_setaffinity_np(&attributes, sizeof cores, &cores);
    }
#endif
    for (int helper = 1; helper < threads; helper++) {
        pthread_t thread;
        if (pthread_create(&thread, &attributes, team_help, team) != 0)
            atomic_fetch_sub(&team->members, 1);
    }
    pthread_attr_destroy(&attributes);
    return team;
}

static inline void team_run(Team *team, Task task, void *context, int n_tasks) {
    if (!team) {
        for (int index = 0; index < n_tasks; index++) task(context, index);
        return;
    }
    team->task = task, team->context = context;
    atomic_store(&team->first_finished, 0);
    atomic_store(&team->unfinished, n_tasks);
    atomic_store(&team->unclaimed, n_tasks);
    team_work(team, 1);
    for (int spins = 0; atomic_load(&team->unfinished) > 0; spins++)
        if (spins > 1000000) sched_yield();
}

/* For a task that needs the result of task 0, which is the first that the caller takes. */
static inline void team_await_first(Team *team) {
    while (team && !atomic_load(&team->first_finished)) sched_yield();
}

static inline void team_dismiss(Team *team) {
    if (!team) return;
    atomic_store(&team->dismissed, 1);
    team_leave(team);
}

#endif
