#include "record/agent/remote_player.h"

#include "base/memory.h"

enum { MAX_BACKLOG = 256 << 10 };

struct remote_player {
    struct remote_player_options options;
    struct agent_connection *connection; /* NULL after a failure. */
    struct error failure;
    bool is_open;
    size_t mtu;
    bool has_unconfirmed;
};

static void
on_opened(void *context, const struct agent_hello *hello)
{
    struct remote_player *remote = context;

    remote->is_open = true;
    remote->mtu = MIN(hello->mtu, AGENT_MAX_BYTES / 2);
}

static void
on_received(void *context, const struct agent_message *message)
{
    struct remote_player *remote = context;

    if (message->type == AGENT_DATA || message->type == AGENT_FRAME) {
        remote->options.received(remote->options.context, message->bytes);
    }
}

static void
on_failed(void *context, const struct error *error)
{
    struct remote_player *remote = context;

    remote->failure = *error;
    error_format_prefix(&remote->failure, "%s", remote->options.address->name);
    agent_connection_close(remote->connection);
    remote->connection = NULL;
}

struct remote_player *
remote_player_dial(struct event_base *base,
                   const struct remote_player_options *options)
{
    static const struct agent_connection_callbacks callbacks = {
        .opened = on_opened,
        .received = on_received,
        .failed = on_failed,
    };
    struct remote_player *remote = xcalloc(1, sizeof *remote);

    remote->options = *options;
    remote->connection = agent_connection_open(
        stream_dial(base, options->address, options->tls),
        (struct agent_hello){.role = AGENT_PLAYER}, &callbacks, remote);
    return remote;
}

void
remote_player_close(struct remote_player *remote)
{
    if (remote) {
        agent_connection_close(remote->connection);
        free(remote);
    }
}

const struct error *
remote_player_failure(const struct remote_player *remote)
{
    return remote->connection ? NULL : &remote->failure;
}

bool
remote_player_is_busy(const struct remote_player *remote)
{
    return remote->connection
           && (!remote->is_open
               || agent_connection_unanswered(remote->connection));
}

size_t
remote_player_mtu(const struct remote_player *remote)
{
    return remote->mtu;
}

static void
ask(struct remote_player *remote, struct agent_message request)
{
    if (remote->connection) {
        agent_connection_ask(remote->connection, &request);
    }
}

void
remote_player_fetch(struct remote_player *remote, const char *name)
{
    ask(remote,
        (struct agent_message){
            AGENT_FETCH, .bytes = {(const uint8_t *) name, strlen(name)}});
}

void
remote_player_watch(struct remote_player *remote)
{
    ask(remote, (struct agent_message){.type = AGENT_WATCH});
}

void
remote_player_send(struct remote_player *remote, struct bytes frame)
{
    if (!remote->connection) {
        return;
    }
    agent_connection_send(remote->connection,
                          &(struct agent_message){AGENT_FRAME, .bytes = frame});
    remote->has_unconfirmed = true;
    if (agent_connection_backlog(remote->connection) > MAX_BACKLOG) {
        remote_player_confirm(remote);
    }
}

void
remote_player_confirm(struct remote_player *remote)
{
    if (remote->has_unconfirmed) {
        remote->has_unconfirmed = false;
        ask(remote, (struct agent_message){.type = AGENT_POLL});
    }
}
