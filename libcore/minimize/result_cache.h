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
#include "base/hash.h"
#include "minimize/trial.h"

enum ledger_result {
    LEDGER_SAME,  /* The failure that is being kept. */
    LEDGER_OTHER, /* Only others. */
    LEDGER_PASS,
    LEDGER_UNKNOWN,
    LEDGER_RESULTS
};

/* The trials of one set of events. */
struct ledger_account {
    struct hash_node node;
    VECTOR(enum ledger_result) results;

    /* The search's own. */
    size_t drawn;
    size_t failures; /* Among those drawn. */
};

/* All zeros is an empty ledger without a file. */
struct ledger {
    failure_list failure; /* The first that was seen, which is the one kept. */
    uint64_t counts[LEDGER_RESULTS];

    /* Private. */
    struct hash_table accounts;
    const char *path;
    int descriptor;
};

/* Starts a state file, or else reads and continues one.  'problem' stands for
 * all that the results depend on.  The path must outlive the ledger. */
bool ledger_open(struct ledger *, const char *path, uint64_t problem,
                 bool resume, struct error *);
void ledger_destroy(struct ledger *);

/* The account, which may be new, lasts as long as the ledger. */
struct ledger_account *ledger_account(struct ledger *, uint64_t set_hash);

bool ledger_enter(struct ledger *, struct ledger_account *,
                  const struct trial_result *, struct error *);

uint64_t ledger_trials(const struct ledger *);

#endif
