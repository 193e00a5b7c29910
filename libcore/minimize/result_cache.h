/* The result of every trial, in memory and in a state file.
 *
 * A search draws a set's results one by one, and cannot tell one that was just
 * run from one that was run ahead of need, or by an earlier process.  So it
 * resumes by starting again, and takes the same path with any number of jobs.
 *
 * ofrewind-trials(5) describes the file. */

#ifndef MINIMIZE_RESULT_CACHE_H
#define MINIMIZE_RESULT_CACHE_H

#include "base/error.h"
#include "base/map.h"
#include "minimize/trial.h"

enum result_cache_result {
    RESULT_CACHE_SAME,  /* The failure that is being kept. */
    RESULT_CACHE_OTHER, /* Only others. */
    RESULT_CACHE_PASS,
    RESULT_CACHE_UNKNOWN,
    RESULT_CACHE_RESULTS
};

/* The trials of one set of events. */
struct result_cache_entry {
    VECTOR(enum result_cache_result) results;

    /* The search keeps these up to date. */
    size_t drawn;
    size_t failures; /* Among those drawn. */
};

/* All zeros is an empty result cache without a file. */
struct result_cache {
    failure_list failure; /* The first that was seen, which is the one kept. */
    uint64_t counts[RESULT_CACHE_RESULTS];

    /* Private. */
    struct map entries;
    const char *path;
    int descriptor;
};

/* Starts a state file, or else reads and continues one.  'problem' stands for
 * all that the results depend on.  The path must outlive the result cache. */
bool result_cache_open(struct result_cache *, const char *path,
                       uint64_t problem, bool resume, struct error *);
void result_cache_destroy(struct result_cache *);

/* The entry, which may be new, lasts as long as the result cache. */
struct result_cache_entry *result_cache_entry(struct result_cache *,
                                              uint64_t set_hash);

bool result_cache_enter(struct result_cache *, struct result_cache_entry *,
                        const struct trial_result *, struct error *);

uint64_t result_cache_trials(const struct result_cache *);

#endif
