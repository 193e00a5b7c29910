/* The flags that w3-check's subcommands share. */

#ifndef W3_CHECK_NETWORK_OPTIONS_H
#define W3_CHECK_NETWORK_OPTIONS_H

#include "common/cli.h"
#include "model/network/network_load.h"
#include "openflow/action/conntrack.h"
#include "verify/symbolic/space.h"

struct network_options {
    struct load_options load;
    struct conntrack_states connection_states;
    uint64_t max_bytes;
    uint64_t limit; /* SIZE_MAX for "--limit 0". */
    bool json;
};

struct network_options network_options_default(void);

/* Each fills in a struct network_options. */
extern const struct cli_option network_model_options[];  /* --topology... */
extern const struct cli_option network_moment_options[]; /* --at */
extern const struct cli_option network_limit_options[];  /* --limit */
extern const struct cli_option network_json_options[];   /* --json */

cli_setter network_options_set_limit; /* uint64_t */

/* The groups of a command that takes them all, for a list of cli_groups. */
#define NETWORK_OPTION_GROUPS(OPTIONS)                \
    {"Options", network_model_options, OPTIONS},      \
        {"Options", network_moment_options, OPTIONS}, \
        {"Options", network_limit_options, OPTIONS},  \
    {                                                 \
        "Output", network_json_options, OPTIONS       \
    }

/* Exits with a message if the network cannot be read. */
struct network *network_options_load(const struct network_options *,
                                     const char *path);

/* Prints why the network may not be the real one, and returns whether it may.
 */
bool network_options_report_uncertainties(const struct network *);

/* Makes a space with the limit and the assumptions that the flags state. */
struct space *network_options_space(const struct network_options *);

/* Exits as inconclusive if the space is exhausted.  'work' is what was being
 * done, such as "listing the headers". */
void network_options_require_memory(const struct space *, const char *work);

#endif
