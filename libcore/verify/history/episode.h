/* One violation's life: what it is, when it began and when it healed.
 *
 * An episode owns all that it points to, so it outlasts the tables that it is
 * about. */

#ifndef VERIFY_HISTORY_EPISODE_H
#define VERIFY_HISTORY_EPISODE_H

#include "trace/format/trace_event.h"
#include "verify/check/verdict_report.h"

/* A table on the example's path. */
struct episode_step {
    char *switch_name;
    uint32_t in_port;
    uint64_t rule_clock; /* Of the event that installed it; 0 for a miss. */
};

struct episode {
    /* As it was at its onset, or when it became certain.  A persistent one is
     * as it was at the end. */
    enum violation_kind kind;
    uint64_t id;
    bool certain;
    char *cause;
    VECTOR(struct episode_step) path;
    size_t blamed; /* An index in 'path', or SIZE_MAX. */
    char *text;    /* Its report in each format that was asked for, or NULL. */
    char *json;

    struct trace_event *trigger;
    struct trace_event *cure; /* NULL unless it has healed. */
    bool persistent;          /* It was still there at the end. */
};

/* How episodes are described. */
struct episode_style {
    bool text;
    bool json;
    size_t limit; /* Of a list of sources or of headers. */
};

/* Replaces the description with that of a violation. */
void episode_describe(struct episode *, const struct episode_style *,
                      struct diagram_store *, const struct violation *);

/* Frees the members. */
void episode_destroy(struct episode *);

/* Until it healed, or else until 'now'. */
int64_t episode_duration(const struct episode *, int64_t now);

/* Less than 0 if the first matters more: unhealed before healed, a breach of
 * isolation before the rest, certain before possible, and then the longer. */
int episode_compare(const struct episode *, const struct episode *);

/* Each needs its format in the style. */
void episode_report_text(struct buffer *, const struct episode *, int64_t now);
void episode_report_json(struct buffer *, const struct episode *, int64_t now);

#endif
