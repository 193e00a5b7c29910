/* Makes the merged trace of a replay: one trace with the control messages and,
 * in their places among them, the data packets that are to be sent. */

#ifndef REPLAY_DATA_MERGED_TRACE_H
#define REPLAY_DATA_MERGED_TRACE_H

#include "replay/data/data_replay_config.h"
#include "replay/data/dedup.h"
#include "trace/selection.h"
#include "trace/trace_writer.h"

struct merged_trace_input {
    const char *path;
    const struct data_replay_store *store; /* NULL for the control trace. */
};

struct merged_trace_options {
    /* The control trace comes first. */
    const struct merged_trace_input *inputs;
    size_t input_count;
    const struct network *topology; /* Or NULL. */

    /* Packets enter at the first of the switches that this names.  Its clock
     * values are changed from the control trace's to the merged trace's. */
    struct selection *selection;
    struct trace_destination destination;
    struct warnings warnings;

    /* Is asked now and then whether to go on.  May be NULL. */
    bool (*proceeds)(void *context);
    void *context;
};

/* Data packets. */
struct merged_trace_counts {
    uint64_t read;
    uint64_t outside;  /* Of the control trace's time, or selected switches. */
    uint64_t unusable; /* Not Ethernet. */
    struct dedup_counts dedup;

    bool is_excerpt; /* The trace is what bisect or the shell left of one. */
};

/* Says whether DataStores' traces have been merged into this one already. */
bool merged_trace_has_data(const char *path, bool *has_data, struct error *);

/* Fails, and writes nothing, if it would have to guess where packets entered.
 */
bool merged_trace_write(const struct merged_trace_options *,
                        struct merged_trace_counts *, struct error *);

#endif
