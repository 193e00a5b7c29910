/* All that a report says of a trace, gathered in memory that only the checks
 * let grow. */

#ifndef INSPECT_HTML_REPORT_DATA_H
#define INSPECT_HTML_REPORT_DATA_H

#include "inspect/html/histogram.h"
#include "inspect/html/report_events.h"
#include "inspect/overview.h"
#include "trace/selection.h"
#include "verify/history/timeline.h"

enum { DOSSIER_MOST_FINDINGS = 20 };

struct dossier_options {
    const char *topology; /* Or NULL. */
    int64_t check_time;   /* After so long, the rest goes unchecked. */
    size_t most_bytes;
    struct selection *selection; /* For all but the checks, which need more. */
};

struct dossier {
    struct dossier_options options;
    struct monitor *monitor;
    struct timeline *timeline;

    episode_list findings;  /* The gravest. */
    uint64_t unchecked;     /* The clock at which checking stopped, or 0. */
    uint64_t refusals;      /* Errors from switches. */
    uint64_t first_refusal; /* A clock. */
    uint64_t disconnects;   /* Those that messages follow. */
    struct overview overview;
    struct pulse pulse;
    struct extract extract;
};

struct dossier *dossier_create(const struct dossier_options *, struct error *);
void dossier_destroy(struct dossier *);

/* Reads a trace three times.  The reader must return unselected events too.
 * The request must outlive the dossier. */
bool dossier_gather(struct dossier *, struct trace_reader *,
                    const struct verify_request *, struct error *);

#endif
