/* Bisection by hand: finds the message after which a user first sees a failure,
 * from their verdicts on the positions that it proposes. */

#ifndef REPLAY_SHELL_MANUAL_BISECT_H
#define REPLAY_SHELL_MANUAL_BISECT_H

#include "replay/shell/playlist.h"

/* All zeros takes the start for good, and knows no more. */
struct manual_bisect {
    size_t good, bad; /* Positions. */
    bool has_bad;
};

struct manual_bisect_advice {
    size_t suspects; /* Messages. */
    bool is_found;   /* The message is the culprit. */
    size_t message;  /* The last one to play before the next verdict. */
};

/* Fails if no message is left that could be to blame.  The search is then over,
 * as it is when it succeeds, and the next verdict begins another. */
bool manual_bisect_judge(struct manual_bisect *, const struct playlist *,
                         size_t position, bool is_bad,
                         struct manual_bisect_advice *, struct error *);

#endif
