/* Plays every switch, link and host of a scenario toward real controllers, and
 * checks each change incrementally.  See w3-check-sim(1).
 *
 * Time is simulated, and stands still while a controller works.  Each call
 * turns the event loop until the controllers have fallen quiet. */

#ifndef SIM_SIM_H
#define SIM_SIM_H

#include "base/child.h"
#include "sim/scenario/scenario.h"
#include "verify/history/incremental_check.h"

struct event_base;

/* What it points to must outlive the simulator. */
struct sim_options {
    const struct scenario *scenario;
    struct event_base *base;
    /* A new one.  Destroy it before the simulator. */
    struct incremental_check *incremental;
    struct warnings warnings;

    /* The rest is optional. */
    const char *order; /* A trace, whose order of table changes is kept. */
    const bool *is_interrupted; /* By a callback of the loop. */

    /* Gets the run as a trace, with vector clocks. */
    void (*observe)(void *context, const struct trace_event *);

    /* Gets what the controllers and commands print. */
    void (*on_line)(void *context, const char *source, const char *line);
    void *context;
};

/* What has ended a run early. */
struct sim_incident {
    enum sim_incident_kind {
        INCIDENT_NONE,
        INCIDENT_CRASH,     /* A controller has ended by itself. */
        INCIDENT_UNSETTLED, /* A controller hangs or stays busy. */
        INCIDENT_INTERRUPT,
        INCIDENT_ERROR, /* A controller or command failed to run. */
    } kind;
    struct error error;
    const char *controller; /* Or NULL. */
    struct child_exit exit;
    struct buffer output; /* The last that the culprit printed. */
    uint64_t clock;
};

struct sim;

/* Reads the scenario's other files, and starts nothing. */
struct sim *sim_create(const struct sim_options *, struct error *);

/* Ends every process and connection. */
void sim_destroy(struct sim *);

/* Each of these returns false from the first incident on. */

bool sim_start(struct sim *);

/* The event must be possible, and outlive the simulator. */
bool sim_apply(struct sim *, const struct scenario_event *);

/* Takes in what the controllers have sent of their own accord. */
bool sim_catch_up(struct sim *);

/* Gives what is still wrong its time to heal, and finishes the incremental
 * check. */
bool sim_finish(struct sim *);

/* All of the above, with the scenario's events. */
bool sim_run(struct sim *);

const struct sim_incident *sim_incident(const struct sim *);

struct sim_counts {
    uint64_t events;
    uint64_t messages;
    uint64_t frames;  /* That hosts sent. */
    uint64_t replies; /* To pings, back at their sender. */
    uint64_t lost;    /* To impairments. */
    uint64_t circled; /* Frames that were taken out of a loop. */
};

struct sim_counts sim_counts(const struct sim *);

/* The checks that the next change will get, as VERIFY_ flags. */
unsigned int sim_checks_in_force(const struct sim *);

/* By index, as in the scenario's network. */
const struct switch_model *sim_model(const struct sim *, size_t index);

#endif
