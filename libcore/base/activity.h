/* Whether a process and its descendants are at work, as /proc tells. */

#ifndef BASE_ACTIVITY_H
#define BASE_ACTIVITY_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Threads are looked at one by one, so work that is handed between them can
 * slip past one look.  Two looks that agree, and are not busy, show that no
 * thread ran in between.  What cannot be seen is not busy. */
struct activity {
    bool busy; /* A thread is running, or waiting for a processor or a disk. */
    uint64_t signature;
};

/* Adds a process and its descendants. */
void activity_observe(struct activity *, pid_t);

#endif
