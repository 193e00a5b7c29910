/* All that a report says of a trace, gathered in memory that only the checks
 * let grow. */

#ifndef INSPECT_HTML_REPORT_DATA_H
#define INSPECT_HTML_REPORT_DATA_H

#include "inspect/html/histogram.h"
#include "inspect/html/report_events.h"
#include "inspect/overview.h"
#include "trace/selection.h"
#include "verify/history/timeline.h"

enum { REPORT_DATA_MAX_FINDINGS = 20, REPORT_DATA_DEFAULT_LIMIT = 8 };

struct report_data_options {
    const char *topology; /* Or NULL. */
    int64_t check_time;   /* After so long, the rest goes unchecked. */
    size_t max_bytes;
    struct conntrack_states connection_states;
    size_t limit; /* How many sources and headers a finding lists. */

    /* Applies to all but the checks, which need every event. */
    struct selection *selection;
};

struct report_data {
    struct report_data_options options;
    struct incremental_check *incremental;
    struct timeline *timeline;

    /* The most serious, up to REPORT_DATA_MAX_FINDINGS. */
    episode_list findings;
    uint64_t unchecked;   /* The clock at which checking stopped, or 0. */
    uint64_t errors;      /* Errors from switches. */
    uint64_t first_error; /* Its clock value. */
    uint64_t disconnects; /* Not counting those after the last message. */
    struct overview overview;
    struct histogram histogram;
    struct report_events events;
};

struct report_data *report_data_create(const struct report_data_options *,
                                       struct error *);
void report_data_destroy(struct report_data *);

/* Reads a trace three times.  The reader must return unselected events too.
 * The request must outlive the report data. */
bool report_data_gather(struct report_data *, struct trace_reader *,
                        const struct verify_request *, struct error *);

#endif
