/* What both kinds of agent do: listen, enter the store, and serve one driver at
 * a time.  Another driver is refused, unless the first has fallen silent. */

#ifndef RECORD_AGENT_AGENT_SERVER_H
#define RECORD_AGENT_AGENT_SERVER_H

#include "channel/tls.h"
#include "record/agent/agent_connection.h"
#include "record/agent/agent_store.h"

/* The flags of an agent. */
struct agent_options {
    struct channel_address address;
    struct tls_files tls_files;
    struct agent_store_options store;
    struct warnings warnings; /* Told of each driver that is turned away. */
};

struct agent_service {
    struct agent_hello hello;

    /* Takes a message of the driver's.  A failure dismisses the driver. */
    bool (*serve)(void *context, const struct agent_message *, struct error *);
    void (*drained)(void *context); /* May be NULL. */
    void (*departed)(void *context);
    void *context;
};

/* Gives up root, so open the interface first. */
struct agent_server *agent_server_open(struct event_base *,
                                       const struct agent_options *,
                                       const struct agent_service *,
                                       struct error *);
void agent_server_close(struct agent_server *); /* NULL is ignored. */

/* What follows "listening on ". */
const char *agent_server_name(const struct agent_server *);
const struct agent_store *agent_server_store(const struct agent_server *);

/* These do nothing while there is no driver. */
void agent_server_send(struct agent_server *, const struct agent_message *);
void agent_server_dismiss(struct agent_server *, const struct error *);
size_t agent_server_backlog(const struct agent_server *);

#endif
