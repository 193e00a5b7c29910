/* A network, its controllers, and what is done to them.  See
 * w3-check-scenario(5). */

#ifndef SIM_SCENARIO_SCENARIO_H
#define SIM_SCENARIO_SCENARIO_H

#include "model/network/network_generate.h"
#include "sim/scenario/scenario_event.h"
#include "verify/check/verify_request.h"

enum { SCENARIO_MAX_CONTROLLERS = 16, SCENARIO_MAX_EVENTS = 1000000 };

struct scenario_controller {
    const char *name;
    const char *run;
    const char *view; /* Or NULL. */
};

typedef VECTOR(struct scenario_event) scenario_events;

struct scenario {
    const char *folder; /* Absolute.  Commands and other paths start here. */

    /* Every switch has a dpid.  The tables do not count. */
    const struct network *network;
    struct blueprint blueprint; /* Of the network; size 0 if none. */
    bool is_excerpt; /* The policy and invariants may name what it lacks. */
    uint8_t version;

    struct scenario_controller controllers[SCENARIO_MAX_CONTROLLERS];
    size_t controller_count;

    /* Each may be NULL. */
    const char *tables;
    const char *policy;
    const char *invariants;
    const char *checks; /* Names with commas, or "" for no check at all. */
    const char *ignored_fields;

    uint64_t seed;
    int64_t warm_up;
    int64_t quiet;
    int64_t linger;
    int64_t timeout;
    bool keeps_recoveries;

    scenario_events events;

    /* What it owns, besides the list of events. */
    struct network *own_network;
    struct arena arena;
};

/* Has the default settings and no network. */
struct scenario *scenario_create(const char *folder);
void scenario_destroy(struct scenario *);

/* Has the settings and the network of a scenario that must outlive it, and no
 * events. */
struct scenario *scenario_derive(const struct scenario *);

/* Takes over a network, and gives a dpid to each switch that lacks one. */
void scenario_adopt_network(struct scenario *, struct network *);

/* Refuses events that cannot happen.  The other files are not read. */
struct scenario *scenario_read(const char *path, struct error *);

/* Appends the text of a file that is to be in 'folder', an absolute path. */
void scenario_format(struct buffer *, const struct scenario *,
                     const char *folder);

/* A file that exists is replaced only with 'force', and then all at once. */
bool scenario_write(const struct scenario *, const char *path, bool force,
                    struct error *);

/* The checks that a run of it makes at some time, as VERIFY_ flags. */
unsigned int scenario_checks(const struct scenario *);

/* Returns an index, or SIZE_MAX. */
size_t scenario_find_controller(const struct scenario *, const char *name);

/* Where one of the scenario's files is.  The caller frees it. */
char *scenario_path(const struct scenario *, const char *name);

#endif
