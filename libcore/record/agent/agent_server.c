#include "record/agent/agent_server.h"

#include <errno.h>
#include <sys/queue.h>

#include "base/memory.h"
#include "channel/listener.h"

enum { MAX_CLIENTS = 16, MAX_BACKLOG = 8 * AGENT_MAX_BYTES };

struct agent_client {
    struct agent_server *server;
    struct agent_connection *connection;
    LIST_ENTRY(agent_client) node;
};

struct agent_server {
    struct agent_service service;
    struct warnings warnings;
    struct tls *tls;
    struct listener *listener;
    struct agent_store *store;

    LIST_HEAD(, agent_client) clients;
    size_t client_count;
    struct agent_client *driver; /* One of the clients, or NULL. */
    int64_t last_heard;
};

static void
reject(struct agent_client *client, const struct error *error)
{
    struct agent_server *server = client->server;

    warnings_report(&server->warnings, "%s: %s",
                    agent_connection_name(client->connection), error->message);
    agent_connection_refuse(client->connection, error);
    if (server->driver == client) {
        server->driver = NULL;
        server->service.departed(server->service.context);
    }
}

static void
on_opened(void *context, const struct agent_hello *hello UNUSED)
{
    struct agent_client *client = context;
    struct agent_server *server = client->server;
    int64_t now = timestamp_monotonic();

    if (server->driver && now - server->last_heard < AGENT_CONNECTION_TIMEOUT) {
        reject(client, &(struct error){0, "the agent is serving another "
                                          "command; stop that one first"});
        return;
    }
    agent_server_dismiss(server, &(struct error){0, "another command has taken "
                                                    "over the agent"});
    server->driver = client;
    server->last_heard = now;
}

static void
on_received(void *context, const struct agent_message *message)
{
    struct agent_client *client = context;
    struct agent_server *server = client->server;
    struct error error;

    server->last_heard = timestamp_monotonic();
    if (agent_connection_backlog(client->connection) > MAX_BACKLOG) {
        reject(client, &(struct error){0, "the driver does not read"});
    } else if (!server->service.serve(server->service.context, message,
                                      &error)) {
        reject(client, &error);
    }
}

static void
on_drained(void *context)
{
    struct agent_client *client = context;
    struct agent_server *server = client->server;

    if (server->driver == client && server->service.drained) {
        server->service.drained(server->service.context);
    }
}

static void
forget(struct agent_client *client)
{
    LIST_REMOVE(client, node);
    client->server->client_count--;
    agent_connection_close(client->connection);
    free(client);
}

static void
on_failed(void *context, const struct error *error)
{
    struct agent_client *client = context;
    struct agent_server *server = client->server;

    if (error->number != EPIPE) {
        warnings_report(&server->warnings, "%s: %s",
                        agent_connection_name(client->connection),
                        error->message);
    }
    if (server->driver == client) {
        server->driver = NULL;
        server->service.departed(server->service.context);
    }
    forget(client);
}

static void
on_accepted(void *context, struct stream *stream)
{
    static const struct agent_connection_callbacks callbacks = {
        .opened = on_opened,
        .received = on_received,
        .drained = on_drained,
        .failed = on_failed,
    };
    struct agent_server *server = context;

    if (server->client_count == MAX_CLIENTS) {
        stream_reset(stream);
        return;
    }

    struct agent_client *client = xcalloc(1, sizeof *client);
    client->server = server;
    client->connection = agent_connection_open(stream, server->service.hello,
                                               &callbacks, client);
    LIST_INSERT_HEAD(&server->clients, client, node);
    server->client_count++;
}

static bool
load_identity(struct agent_server *server, const struct agent_options *options,
              struct error *error)
{
    const char *authority = options->tls_files.ca_cert;

    if (options->address.transport != CHANNEL_TLS) {
        return true;
    }
    if (authority && !strcmp(authority, "none")) {
        return error_set(error, "an agent must verify its driver; give "
                                "--ca-cert a file");
    }
    server->tls = tls_create(&options->tls_files, error);
    return server->tls;
}

struct agent_server *
agent_server_open(struct event_base *base, const struct agent_options *options,
                  const struct agent_service *service, struct error *error)
{
    struct agent_server *server = xcalloc(1, sizeof *server);

    server->service = *service;
    server->warnings = options->warnings;
    if (agent_connection_check_address(&options->address, error)
        && load_identity(server, options, error)) {
        struct listener_options listening = {
            &options->address, server->tls, options->warnings,
            on_accepted,       server,
        };

        server->listener = listener_open(base, &listening, error);
    }
    if (!server->listener
        || !(server->store = agent_store_open(&options->store, error))) {
        agent_server_close(server);
        return NULL;
    }
    return server;
}

void
agent_server_close(struct agent_server *server)
{
    if (!server) {
        return;
    }
    for (struct agent_client *next, *client = LIST_FIRST(&server->clients);
         client; client = next) {
        next = LIST_NEXT(client, node);
        forget(client);
    }
    agent_store_close(server->store);
    listener_close(server->listener);
    tls_destroy(server->tls);
    free(server);
}

const char *
agent_server_name(const struct agent_server *server)
{
    return listener_name(server->listener);
}

const struct agent_store *
agent_server_store(const struct agent_server *server)
{
    return server->store;
}

void
agent_server_send(struct agent_server *server,
                  const struct agent_message *message)
{
    if (server->driver) {
        agent_connection_send(server->driver->connection, message);
    }
}

void
agent_server_dismiss(struct agent_server *server, const struct error *error)
{
    if (server->driver) {
        reject(server->driver, error);
    }
}

size_t
agent_server_backlog(const struct agent_server *server)
{
    return server->driver ? agent_connection_backlog(server->driver->connection)
                          : 0;
}
