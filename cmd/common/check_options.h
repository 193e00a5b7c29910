/* The flags of every command that checks a network: how to read it and what to
 * assume of it, which checks to run, and against what. */

#ifndef COMMON_CHECK_OPTIONS_H
#define COMMON_CHECK_OPTIONS_H

#include "common/cli.h"
#include "model/network/network_load.h"
#include "openflow/action/conntrack.h"
#include "verify/check/verify_request.h"

struct network_options {
    struct load_options load;
    struct conntrack_states connection_states;
    uint64_t max_bytes;
    uint64_t limit; /* SIZE_MAX for "--limit 0". */
    bool json;
};

struct network_options network_options_default(void);

/* Each fills in a struct network_options. */
extern const struct option_spec network_model_options[];  /* --topology... */
extern const struct option_spec network_moment_options[]; /* --at */
extern const struct option_spec network_limit_options[];  /* --limit */
extern const struct option_spec network_json_options[];   /* --json */

option_setter network_options_set_limit; /* uint64_t */

/* Starts as all zeros.  request_destroy() on its request ends it. */
struct check_options {
    struct verify_request request;
    const char *policy;
    const char *view;
    const char *invariants;
    bool assume_empty; /* For a view that is a trace. */
};

/* Each fills in a struct check_options. */
extern const struct option_spec check_list_options[];  /* --check */
extern const struct option_spec check_input_options[]; /* --policy... */

/* Exits if a check lacks its input, or an input its check. */
void check_options_validate(const struct check_options *,
                            const struct cli_command *);

/* Reads the files into the request, or exits with a message.  The hosts and
 * switches that they name must be in 'network', unless that is NULL. */
void check_options_load(struct check_options *, const struct network *network);

#endif
