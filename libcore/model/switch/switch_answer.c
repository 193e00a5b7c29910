#include "model/switch/switch_answer.h"

#include "model/switch/bundle.h"
#include "model/switch/model_validate.h"
#include "model/switch/statistics.h"

struct switch_peer {
    LIST_ENTRY(switch_peer) link;
    struct switch_model *model;
    enum controller_role role;
    struct message_context context;
    struct async_config async;
    bundle_set bundles;
    void (*send)(void *context, const struct packet_out *);
    void *send_context;
};

/* One message, and what is needed to answer it. */
struct switch_exchange {
    struct switch_peer *peer;
    struct bytes wire;
    struct message request;
    struct message reply; /* Sent unless its type stays MESSAGE_UNKNOWN. */
    struct buffer *replies;
    struct arena arena;
};

/* Everything but an invalid TTL goes to a master; only ports to a slave. */
static struct async_config
default_async_config(void)
{
    enum {
        PACKET_INS = 1 << PACKET_IN_NO_MATCH | 1 << PACKET_IN_ACTION,
        PORTS = 1 << PORT_ADDED | 1 << PORT_DELETED | 1 << PORT_MODIFIED,
        REMOVALS = (1 << (FLOW_REMOVED_GROUP_DELETE + 1)) - 1,
    };

    return (struct async_config){
        .masks = {[ASYNC_PACKET_IN_SLAVE + 1] = PACKET_INS,
                  [ASYNC_PORT_STATUS_SLAVE] = PORTS,
                  [ASYNC_PORT_STATUS_SLAVE + 1] = PORTS,
                  [ASYNC_FLOW_REMOVED_SLAVE + 1] = REMOVALS},
        .present = (1 << ASYNC_MASKS_1_3) - 1,
    };
}

struct switch_peer *
switch_peer_create(struct switch_model *model)
{
    struct switch_peer *peer = xcalloc(1, sizeof *peer);

    peer->model = model;
    peer->role = ROLE_EQUAL;
    peer->async = default_async_config();
    LIST_INSERT_HEAD(&model->peers, peer, link);
    return peer;
}

void
switch_peer_destroy(struct switch_peer *peer)
{
    if (peer) {
        LIST_REMOVE(peer, link);
        bundles_destroy(&peer->bundles);
        free(peer);
    }
}

enum controller_role
switch_peer_role(const struct switch_peer *peer)
{
    return peer->role;
}

void
switch_peer_set_sender(struct switch_peer *peer,
                       void (*send)(void *context, const struct packet_out *),
                       void *context)
{
    peer->send = send;
    peer->send_context = context;
}

bool
switch_peer_listens(const struct switch_peer *peer, unsigned int kind,
                    unsigned int reason)
{
    return peer->async.masks[kind + (peer->role != ROLE_SLAVE)] >> reason & 1;
}

/* Packets. */

static enum protocol_error
check_packet_out(const struct switch_model *model, const struct packet_out *out)
{
    if (out->buffer_id != BUFFER_ID_NONE) {
        return OFPBRC_BUFFER_UNKNOWN;
    }
    if (out->in_port >= PORT_MAX && out->in_port < PORT_CONTROLLER) {
        return OFPBRC_BAD_PORT;
    }
    return validate_references(model, &out->actions);
}

/* Makes a change or checks a PACKET_OUT, which is for the caller to send. */
static enum protocol_error
carry_out(struct switch_peer *peer, const struct message *request)
{
    if (request->type == MESSAGE_PACKET_OUT) {
        return peer->send ? check_packet_out(peer->model, &request->packet_out)
                          : PROTOCOL_ERROR_NONE;
    }
    if (peer->send && request->type == MESSAGE_FLOW_MOD
        && request->flow_mod.command < FLOW_DELETE
        && request->flow_mod.buffer_id != BUFFER_ID_NONE) {
        return OFPBRC_BUFFER_UNKNOWN;
    }
    return model_apply(peer->model, request);
}

static void
send_if_packet_out(struct switch_peer *peer, const struct message *request)
{
    if (peer->send && request->type == MESSAGE_PACKET_OUT) {
        peer->send(peer->send_context, &request->packet_out);
    }
}

/* Roles and settings. */

static void
take_role(struct switch_peer *peer, enum controller_role role)
{
    struct switch_peer *other;

    LIST_FOREACH (other, &peer->model->peers, link) {
        if (role == ROLE_MASTER && other->role == ROLE_MASTER) {
            other->role = ROLE_SLAVE;
        }
    }
    peer->role = role;
}

static enum protocol_error
answer_role(struct switch_exchange *exchange)
{
    const struct role *wanted = &exchange->request.role;
    struct switch_peer *peer = exchange->peer;
    struct switch_model *model = peer->model;

    if (wanted->role > ROLE_SLAVE) {
        return OFPRRFC_BAD_ROLE;
    }
    if (wanted->has_generation && wanted->role >= ROLE_MASTER) {
        /* Generations wrap around. */
        if (model->has_generation
            && (int64_t) (wanted->generation - model->generation) < 0) {
            return OFPRRFC_STALE;
        }
        model->has_generation = true;
        model->generation = wanted->generation;
    }
    if (wanted->role != ROLE_NO_CHANGE) {
        take_role(peer, wanted->role);
    }
    exchange->reply.type = MESSAGE_ROLE_REPLY;
    exchange->reply.role = (struct role){
        .role = peer->role,
        .has_generation = true,
        .generation = model->has_generation ? model->generation : UINT64_MAX,
        .short_id = wanted->short_id,
    };
    return PROTOCOL_ERROR_NONE;
}

static void
set_async_config(struct async_config *config, const struct async_config *wanted)
{
    for (size_t i = 0; i < ASYNC_MASKS; i++) {
        if (wanted->present >> i & 1) {
            config->masks[i] = wanted->masks[i];
        }
    }
    config->present |= wanted->present;
}

/* Bundles. */

static void
send_bundled_packets(struct switch_exchange *exchange, struct bytes rest)
{
    for (struct bytes wire; framing_next(&rest, &wire) == FRAMING_WHOLE;) {
        struct message message;
        struct error error;

        if (message_classify(wire).type == MESSAGE_PACKET_OUT) {
            message_decode(wire, NULL, &exchange->arena, &message, &error);
            send_if_packet_out(exchange->peer, &message);
        }
    }
}

/* Makes all of the bundle's changes, or none.  The message that fails gets an
 * error of its own. */
static enum protocol_error
commit_bundle(struct switch_exchange *exchange,
              const struct open_bundle *bundle)
{
    struct switch_model *model = exchange->peer->model;
    model_journal *outer = model->journal;
    model_journal changes = {0};
    struct bytes rest = buffer_bytes(&bundle->messages);
    enum protocol_error problem = PROTOCOL_ERROR_NONE;
    struct arena arena = {0};

    model->journal = &changes;
    for (struct bytes wire;
         !problem && framing_next(&rest, &wire) == FRAMING_WHOLE;) {
        struct message message;
        struct error error;

        message_decode(wire, &exchange->peer->context, &arena, &message,
                       &error);
        problem = carry_out(exchange->peer, &message);
        if (problem) {
            message_put_error(exchange->replies, problem, wire);
        }
        arena_reset(&arena);
    }

    /* The owner's journal must see only what lasts. */
    model->journal = NULL;
    if (problem || outer) {
        model_undo(model, &changes);
    }
    model->journal = outer;
    if (!problem && outer) {
        model_redo(model, &changes);
    }
    model_journal_clear(&changes);
    free(changes.items);
    arena_destroy(&arena);
    if (problem) {
        return OFPBFC_MSG_FAILED;
    }
    send_bundled_packets(exchange, buffer_bytes(&bundle->messages));
    return PROTOCOL_ERROR_NONE;
}

static enum protocol_error
control_open_bundle(struct switch_exchange *exchange,
                    struct open_bundle *bundle)
{
    const struct bundle *request = &exchange->request.bundle;

    if (request->command == BUNDLE_DISCARD_REQUEST) {
        return PROTOCOL_ERROR_NONE;
    }
    if (request->command == BUNDLE_OPEN_REQUEST) {
        return OFPBFC_BAD_ID;
    }
    if (request->command == BUNDLE_CLOSE_REQUEST && bundle->closed) {
        return OFPBFC_BUNDLE_CLOSED;
    }
    if (request->flags != bundle->flags) {
        return OFPBFC_BAD_FLAGS;
    }
    bundle->closed = true;
    return request->command == BUNDLE_COMMIT_REQUEST
               ? commit_bundle(exchange, bundle)
               : PROTOCOL_ERROR_NONE;
}

static enum protocol_error
answer_bundle_control(struct switch_exchange *exchange)
{
    const struct bundle *request = &exchange->request.bundle;
    bundle_set *bundles = &exchange->peer->bundles;
    struct open_bundle *bundle = bundles_find(bundles, request->id);
    enum protocol_error problem = PROTOCOL_ERROR_NONE;

    /* Each request's number is even, and its reply's is the next. */
    if (request->command % 2 || request->command > BUNDLE_DISCARD_REQUEST) {
        return OFPBFC_BAD_TYPE;
    }
    if (bundle) {
        problem = control_open_bundle(exchange, bundle);
        if (problem || request->command != BUNDLE_CLOSE_REQUEST) {
            bundles_discard(bundles, bundle);
        }
    } else if (request->command != BUNDLE_OPEN_REQUEST) {
        problem = OFPBFC_BAD_ID;
    } else if (!bundles_open(bundles, request->id, request->flags)) {
        problem = OFPBFC_OUT_OF_BUNDLES;
    }
    exchange->reply.type = MESSAGE_BUNDLE_CONTROL;
    exchange->reply.bundle =
        (struct bundle){.id = request->id, .command = request->command + 1};
    return problem;
}

/* What can be told of a message before its bundle is committed. */
static enum protocol_error
check_bundled(const struct switch_exchange *exchange,
              const struct message *inner)
{
    if (inner->xid != exchange->request.xid) {
        return OFPBFC_MSG_BAD_XID;
    }
    enum message_type type = inner->is_opaque ? MESSAGE_UNKNOWN : inner->type;

    if (type == MESSAGE_FLOW_MOD) {
        if (!validate_names_table(inner)) {
            return OFPFMFC_BAD_TABLE_ID;
        }
        return exchange->peer->model->lenient
                   ? PROTOCOL_ERROR_NONE
                   : validate_flow_mod(&inner->flow_mod, inner->version);
    }
    if (type == MESSAGE_GROUP_MOD || type == MESSAGE_PORT_MOD
        || type == MESSAGE_PACKET_OUT) {
        return PROTOCOL_ERROR_NONE;
    }
    return OFPBFC_MSG_UNSUP;
}

static enum protocol_error
add_to_bundle(struct switch_exchange *exchange)
{
    const struct bundle *request = &exchange->request.bundle;
    bundle_set *bundles = &exchange->peer->bundles;
    struct open_bundle *bundle = bundles_find(bundles, request->id);
    enum protocol_error problem = check_bundled(exchange, request->message);

    if (problem) {
        return problem;
    }
    if (bundle && (bundle->closed || bundle->flags != request->flags)) {
        bool closed = bundle->closed;

        bundles_discard(bundles, bundle);
        return closed ? OFPBFC_BUNDLE_CLOSED : OFPBFC_BAD_FLAGS;
    }
    if (!bundle
        && !(bundle = bundles_open(bundles, request->id, request->flags))) {
        return OFPBFC_OUT_OF_BUNDLES;
    }
    return bundles_add(bundles, bundle, message_inner(exchange->wire))
               ? PROTOCOL_ERROR_NONE
               : OFPBFC_MSG_TOO_MANY;
}

/* Any message. */

static bool
is_denied_to_slaves(enum message_type type)
{
    return message_type_is_change(type) || type == MESSAGE_PACKET_OUT
           || type == MESSAGE_TABLE_MOD || type == MESSAGE_BUNDLE_CONTROL
           || type == MESSAGE_BUNDLE_ADD_MESSAGE;
}

/* Whether a switch takes the message in silence, and the model has no more to
 * do with it. */
static bool
needs_no_answer(enum message_type type)
{
    return type == MESSAGE_ECHO_REPLY || type == MESSAGE_TABLE_MOD
           || type == MESSAGE_SET_FLOW_FORMAT
           || type == MESSAGE_FLOW_MOD_TABLE_ID
           || type == MESSAGE_SET_PACKET_IN_FORMAT || type == MESSAGE_FLOW_AGE
           || type == MESSAGE_SET_CONTROLLER_ID || type == MESSAGE_RESUME
           || type == MESSAGE_CT_FLUSH_ZONE || type == MESSAGE_CT_FLUSH;
}

static enum protocol_error
answer_decoded(struct switch_exchange *exchange)
{
    const struct message *request = &exchange->request;
    struct message *reply = &exchange->reply;
    struct switch_peer *peer = exchange->peer;

    if (request->type == MESSAGE_ECHO_REQUEST) {
        reply->type = MESSAGE_ECHO_REPLY;
        reply->payload = request->payload;
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_BARRIER_REQUEST) {
        reply->type = MESSAGE_BARRIER_REPLY;
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_GET_CONFIG_REQUEST) {
        reply->type = MESSAGE_GET_CONFIG_REPLY;
        reply->config = peer->model->config;
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_SET_CONFIG) {
        peer->model->config = request->config;
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_GET_ASYNC_REQUEST) {
        reply->type = MESSAGE_GET_ASYNC_REPLY;
        reply->async = peer->async;
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_SET_ASYNC) {
        set_async_config(&peer->async, &request->async);
        return PROTOCOL_ERROR_NONE;
    }
    if (request->type == MESSAGE_ROLE_REQUEST) {
        return answer_role(exchange);
    }
    if (request->type == MESSAGE_BUNDLE_CONTROL) {
        return answer_bundle_control(exchange);
    }
    if (request->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        return add_to_bundle(exchange);
    }
    if (message_type_is_change(request->type)
        || request->type == MESSAGE_PACKET_OUT) {
        enum protocol_error problem = carry_out(peer, request);

        if (!problem) {
            send_if_packet_out(peer, request);
        }
        return problem;
    }
    if (statistics_answer(peer->model, request, &exchange->arena, reply)) {
        return PROTOCOL_ERROR_NONE;
    }
    return message_classify(exchange->wire).header_type
                   == MESSAGE_MULTIPART_REQUEST
               ? OFPBRC_BAD_STAT
               : OFPBRC_BAD_TYPE;
}

static enum protocol_error
answer_any(struct switch_exchange *exchange)
{
    struct message *request = &exchange->request;
    struct error error;
    enum decode_result result =
        message_decode(exchange->wire, &exchange->peer->context,
                       &exchange->arena, request, &error);

    if (request->type == MESSAGE_HELLO || request->type == MESSAGE_ERROR) {
        return PROTOCOL_ERROR_NONE;
    }
    if (exchange->peer->role == ROLE_SLAVE
        && is_denied_to_slaves(request->type)) {
        return OFPBRC_IS_SECONDARY;
    }
    if (result != DECODE_OK) {
        return request->problem ? request->problem : OFPBRC_BAD_LEN;
    }
    if (needs_no_answer(request->type)) {
        return PROTOCOL_ERROR_NONE;
    }
    exchange->reply.version = request->version;
    exchange->reply.dialect = request->dialect;
    exchange->reply.xid = request->xid;

    enum protocol_error problem = answer_decoded(exchange);
    if (!problem && exchange->reply.type != MESSAGE_UNKNOWN
        && !message_encode(exchange->replies, &exchange->reply, &error)) {
        return OFPBRC_BAD_STAT; /* The version cannot express the answer. */
    }
    return problem;
}

enum protocol_error
switch_answer(struct switch_peer *peer, struct bytes message,
              struct buffer *replies)
{
    struct switch_exchange exchange = {
        .peer = peer,
        .wire = message,
        .reply.type = MESSAGE_UNKNOWN,
        .replies = replies,
    };
    enum protocol_error problem = answer_any(&exchange);
    if (problem) {
        message_put_error(replies, problem, message);
    }
    arena_destroy(&exchange.arena);
    return problem;
}
