/* Finds packets that meet a mixture of the old and the new tables while a
 * network is updated.
 *
 * What the new tables are is known only once the update is over.  So its steps
 * are logged, and then taken back and made again one by one. */

#ifndef VERIFY_HISTORY_UPDATE_CONSISTENCY_H
#define VERIFY_HISTORY_UPDATE_CONSISTENCY_H

#include "verify/history/episode_table.h"
#include "verify/history/table_sync.h"
#include "verify/symbolic/forwarding.h"

/* An update with more steps is judged in pieces. */
enum { UPDATE_MAX_STEPS = 4096 };

/* Each holds a reference, or is NULL. */
struct update_edit {
    struct table_sync *tables;
    struct entry *before;
    struct entry *after;
};

struct update_shift {
    const struct network_switch *owner;
    diagram before; /* Its effects. */
    diagram after;
    diagram changed; /* The headers, with their in_port, where they differ. */
};

struct update_step {
    struct trace_event *event;
    size_t edits_end; /* Its own follow those of the step before. */
    size_t shifts_end;
};

/* All zeros is an update with no steps. */
struct update {
    VECTOR(struct update_edit) edits;
    VECTOR(struct update_shift) shifts;
    VECTOR(struct update_step) steps;
};

/* Forgets the steps. */
void update_clear(struct update *);
void update_destroy(struct update *);
void update_mark(const struct update *, struct diagram_store *);

/* Makes a step of the edits and shifts since the last one. */
void update_add_step(struct update *, const struct trace_event *);

struct update_setting {
    struct space *space;
    const struct network *network;
    struct forwarding *forwarding;
    unsigned int checks; /* What these report is not reported again. */
    struct episode_table *episodes;
};

/* Enters an episode if there is one.  The network must be as the last step left
 * it, and ends up so. */
void update_judge(const struct update *, const struct update_setting *);

#endif
