/* What w3-check's subcommands do with the flags of a struct network_options. */

#ifndef W3_CHECK_NETWORK_OPTIONS_H
#define W3_CHECK_NETWORK_OPTIONS_H

#include "common/check_options.h"
#include "verify/symbolic/space.h"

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
