/* Violations and verdicts as text for people, or as lines of JSON. */

#ifndef VERIFY_CHECK_VERDICT_REPORT_H
#define VERIFY_CHECK_VERDICT_REPORT_H

#include "base/emitter.h"
#include "verify/check/verify.h"

struct report {
    struct buffer *out;
    struct diagram_store *store; /* That holds the violations' sets. */
    size_t limit;                /* Of a list of sources or of headers. */
};

/* Appends the kind and the cause, with no line ending and nothing escaped. */
void report_heading(struct buffer *, const struct violation *);

void report_violation_text(const struct report *, const struct violation *);
void report_violation_json(const struct report *, const struct violation *);

/* The JSON keys alone, for a line that has more. */
void report_violation_members(const struct report *, struct emitter *,
                              const struct violation *);

void report_summary_text(const struct report *, const struct verdict *,
                         const struct network *);
void report_summary_json(const struct report *, const struct verdict *,
                         const struct network *);

/* The topology for Graphviz, with the paths of the first violations. */
void report_dot(const struct report *, const struct verdict *,
                const struct network *);

#endif
