/* "datarecord --listen": records an interface into its store while a driver
 * asks for that. */

#ifndef RECORD_AGENT_RECORDING_AGENT_H
#define RECORD_AGENT_RECORDING_AGENT_H

#include "record/agent/agent_server.h"
#include "record/agent/data_recorder.h"

struct recording_agent_options {
    struct agent_options agent;

    /* The interface, and what applies where a driver says nothing: the filter,
     * the reductions and a ring's limits.  'finished' is called when the agent
     * has stopped or lost its interface. */
    struct data_recorder_options recorder;

    /* Gets the counts at the end of each recording. */
    void (*recorded)(const char *name, const struct data_recorder_counts *);
};

struct recording_agent *
recording_agent_open(const struct recording_agent_options *,
                     struct event_base *, struct error *);

/* Frees the agent.  Fails if the interface did. */
bool recording_agent_close(struct recording_agent *, struct error *);

void recording_agent_stop(struct recording_agent *);

/* What follows "listening on ". */
const char *recording_agent_name(const struct recording_agent *);

/* NULL between recordings. */
struct data_recorder *recording_agent_recorder(struct recording_agent *);

#endif
