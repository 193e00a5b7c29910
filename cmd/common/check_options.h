/* The flags that say which checks to run, and against what. */

#ifndef COMMON_CHECK_OPTIONS_H
#define COMMON_CHECK_OPTIONS_H

#include "common/cli.h"
#include "verify/check/verify_request.h"

/* Starts as all zeros.  request_destroy() on its request ends it. */
struct check_options {
    struct verify_request request;
    const char *policy;
    const char *view;
    const char *invariants;
    bool assume_empty; /* For a view that is a trace. */
};

/* Each fills in a struct check_options. */
extern const struct cli_option check_list_options[];  /* --check */
extern const struct cli_option check_input_options[]; /* --policy... */

/* Exits if a check lacks its input, or an input its check. */
void check_options_validate(const struct check_options *,
                            const struct cli_command *);

/* Reads the files into the request, or exits with a message.  The hosts and
 * switches that they name must be in 'network', unless that is NULL. */
void check_options_load(struct check_options *, const struct network *network);

#endif
