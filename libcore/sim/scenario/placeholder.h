/* What stands in braces in a scenario's commands. */

#ifndef SIM_SCENARIO_PLACEHOLDER_H
#define SIM_SCENARIO_PLACEHOLDER_H

#include "sim/scenario/scenario.h"

/* Each controller has a loopback port of each kind. */
enum controller_port {
    CONTROLLER_PORT_OPENFLOW,
    CONTROLLER_PORT_API,
    CONTROLLER_PORT_SYNC,
    CONTROLLER_PORT_KINDS
};

struct placeholders {
    const struct scenario *scenario;
    size_t controller; /* That bare ports and {name} are about. */
    const char *state;
    const char *dir; /* Or NULL. */

    /* 'is_named' tells {sync:c1} from {sync}. */
    uint16_t (*port)(void *context, enum controller_port, size_t controller,
                     bool is_named);
    void *context;
};

/* Returns a command that runs in the scenario's folder.  The caller frees it.
 */
char *placeholders_expand(const struct placeholders *, const char *command);

/* Fails if the command, which may be NULL, names an unknown controller. */
bool placeholders_check(const struct scenario *, const char *command,
                        struct error *);

#endif
