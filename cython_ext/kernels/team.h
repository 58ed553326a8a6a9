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

typedef void (*Task)(void *context, int index);

typedef struct {
    Task task;
    void *context;
    int n_tasks;
    atomic_int unclaimed, unfinished, dismissed;
    atomic_int members; /* the last one to leave frees the team */
} Team;

static inline void team_work(Team *team) {
    int left = atomic_load(&team->unclaimed);
    while (left > 0)
        if (atomic_compare_exchange_weak(&team->unclaimed, &left, left - 1)) {
            team->task(team->context, team->n_tasks - left);
            atomic_fetch_sub(&team->unfinished, 1);
            left = atomic_load(&team->unclaimed);
        }
}

static inline void team_leave(Team *team) {
    if (atomic_fetch_sub(&team->members, 1) == 1) free(team);
}

static inline void *team_help(void *argument) {
    Team *team = argument;
    for (; !atomic_load(&team->dismissed); sched_yield()) team_work(team);
    team_leave(team);
    return NULL;
}

/* NULL stands for the caller alone. */
static inline Team *team_start(int threads) {
    Team *team = threads > 1 ? calloc(1, sizeof(Team)) : NULL;
    if (!team) return NULL;
    atomic_store(&team->members, threads);
    for (int helper = 1; helper < threads; helper++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, team_help, team) == 0)
            pthread_detach(thread);
        else
            atomic_fetch_sub(&team->members, 1);
    }
    return team;
}

static inline void team_run(Team *team, Task task, void *context, int n_tasks) {
    if (!team) {
        for (int index = 0; index < n_tasks; index++) task(context, index);
        return;
    }
    team->task = task, team->context = context, team->n_tasks = n_tasks;
    atomic_store(&team->unfinished, n_tasks);
    atomic_store(&team->unclaimed, n_tasks);
    team_work(team);
    for (int spins = 0; atomic_load(&team->unfinished) > 0; spins++)
        if (spins > 1000000) sched_yield();
}

static inline void team_dismiss(Team *team) {
    if (!team) return;
    atomic_store(&team->dismissed, 1);
    team_leave(team);
}

#endif
