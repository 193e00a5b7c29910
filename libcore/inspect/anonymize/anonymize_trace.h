/* Takes an anonymizer through a whole trace: the surveys, and then the copy. */

#ifndef INSPECT_ANONYMIZE_ANONYMIZE_TRACE_H
#define INSPECT_ANONYMIZE_ANONYMIZE_TRACE_H

#include "inspect/anonymize/anonymize.h"
#include "trace/trace_writer.h"

struct anonymize_options {
    /* At most one of these.  With neither, the key is random. */
    const char *key;
    const char *key_file;

    bool inexact; /* Copies even rules that take addresses apart. */
    struct trace_destination destination;
    const char *source; /* What the copy says has made it. */
    struct warnings warnings;
};

/* Writes all of the copy, or nothing. */
bool anonymize_trace(const char *input, const struct anonymize_options *,
                     struct anonymize_counts *, struct error *);

#endif
