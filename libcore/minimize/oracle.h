/* Answers the search's one question, whether a set fails, from the result cache
 * or by trials.  Idle jobs work on the questions that may come next. */

#ifndef MINIMIZE_ORACLE_H
#define MINIMIZE_ORACLE_H

#include "minimize/minimize.h"

/* Set 'problem' and 'error'; the rest starts as zeros. */
struct oracle {
    const struct minimize_problem *problem;
    struct error *error;
    bool is_stopped; /* From then on no set fails. */

    VECTOR(bool *) guesses;
};

/* Whether the set fails within 'repeats' trials, earlier ones included. */
bool oracle_fails(struct oracle *, const bool *set, size_t repeats);

/* Whether it fails in one trial more, of 'planned' that are to come. */
bool oracle_fails_again(struct oracle *, const bool *set, size_t planned);

/* Takes back the set's failures, and counts them as passes. */
void oracle_acquit(struct oracle *, const bool *set);

/* Takes over a set that may be asked about after the next oracle_fails(),
 * which must follow.  Only the first 'jobs' - 1 are of use. */
void oracle_guess(struct oracle *, bool *set);

#endif
