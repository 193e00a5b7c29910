#include "trace/selection_content.h"

#include "base/parse.h"
#include "openflow/match/match_strict.h"
#include "openflow/message/message.h"
#include "packet/address.h"
#include "packet/frame.h"
#include "trace/capture/link_layer.h"

struct host {
    uint8_t address[IPV6_ADDRESS_SIZE];
    size_t size;
};

struct selection_content {
    VECTOR(uint32_t) ports;
    VECTOR(struct host) hosts;
    VECTOR(struct match) matches;
    VECTOR(struct cookie_filter) cookies;
    struct arena arena; /* For the matches. */

    struct arena scratch;
    struct buffer frame;
};

/* One thing that a message is about: a packet, a flow, a bucket or a port.  One
 * subject must pass all the tests. */
struct subject {
    const struct header *packet;
    const struct match *match;
    const struct actions *actions;
    const uint32_t *port;
    struct cookie_filter cookie;
};

static const enum field_id address_fields[] = {
    FIELD_ETH_SRC,  FIELD_ETH_DST,  FIELD_ARP_SHA,   FIELD_ARP_THA,
    FIELD_IP_SRC,   FIELD_IP_DST,   FIELD_ARP_SPA,   FIELD_ARP_TPA,
    FIELD_IPV6_SRC, FIELD_IPV6_DST, FIELD_ND_TARGET,
};

/* Parsing. */

static struct selection_content *
content_of(struct selection *selection)
{
    if (!selection->content) {
        selection->content = xcalloc(1, sizeof *selection->content);
    }
    return selection->content;
}

void
selection_content_destroy(struct selection_content *content)
{
    if (content) {
        free(content->ports.items);
        free(content->hosts.items);
        free(content->matches.items);
        free(content->cookies.items);
        arena_destroy(&content->arena);
        arena_destroy(&content->scratch);
        buffer_destroy(&content->frame);
        free(content);
    }
}

bool
selection_content_add_port(struct selection *selection, const char *text,
                           struct error *error)
{
    struct selection_content *content = content_of(selection);
    uint32_t port;

    if (!port_parse(text, NULL, &port, error)) {
        return false;
    }
    VECTOR_PUSH(&content->ports, port);
    return true;
}

bool
selection_content_add_host(struct selection *selection, const char *text,
                           struct error *error)
{
    struct selection_content *content = content_of(selection);
    struct host host = {0};

    host.size = ethernet_parse(text, host.address) ? ETHERNET_ADDRESS_SIZE
                : ipv4_parse(text, host.address)   ? IPV4_ADDRESS_SIZE
                : ipv6_parse(text, host.address)   ? IPV6_ADDRESS_SIZE
                                                   : 0;
    if (!host.size) {
        return error_set(error,
                         "'%s' is not a MAC, IPv4 or IPv6 address; for a "
                         "subnet use --match",
                         text);
    }
    VECTOR_PUSH(&content->hosts, host);
    return true;
}

bool
selection_content_add_match(struct selection *selection, const char *text,
                            struct error *error)
{
    struct selection_content *content = content_of(selection);
    struct match match;

    if (!match_parse_strictly(text, &content->arena, &match, error)) {
        return false;
    }
    VECTOR_PUSH(&content->matches, match);
    return true;
}

bool
selection_content_add_cookie(struct selection *selection, const char *text,
                             struct error *error)
{
    struct selection_content *content = content_of(selection);
    struct cookie_filter cookie = {.mask = UINT64_MAX};
    char *mask = arena_string(&content->arena, text);
    const char *value = strsep(&mask, "/");

    if (!parse_uint(value, UINT64_MAX, &cookie.value, error)
        || (mask && strcmp(mask, "-1") != 0
            && !parse_uint(mask, UINT64_MAX, &cookie.mask, error))) {
        return false;
    }
    VECTOR_PUSH(&content->cookies, cookie);
    return true;
}

/* Testing one subject. */

static bool
names_port(const struct subject *subject, uint32_t port)
{
    uint64_t in_port;

    return (subject->port && *subject->port == port)
           || (subject->actions
               && actions_output_to_port(subject->actions, port))
           || (subject->match
               && match_get(subject->match, FIELD_IN_PORT, &in_port, NULL)
               && in_port == port);
}

static bool
match_covers(const struct match *match, const struct field *field,
             const uint8_t *address)
{
    const uint8_t none[IPV6_ADDRESS_SIZE] = {0};
    uint8_t value[IPV6_ADDRESS_SIZE], mask[IPV6_ADDRESS_SIZE];
    struct match_builder spread;

    match_expand(match, &spread);
    field_read(field, &spread.value, value);
    field_read(field, &spread.mask, mask);
    for (size_t i = 0; i < field->size; i++) {
        if ((address[i] ^ value[i]) & mask[i]) {
            return false;
        }
    }
    return memcmp(mask, none, field->size) != 0;
}

static bool
actions_write(const struct actions *actions, const struct field *field,
              const uint8_t *address)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        if (nested ? actions_write(nested, field, address)
                   : action->type == ACTION_SET_FIELD
                         && action->set.field == field->id
                         && !memcmp(action->set.value, address, field->size)) {
            return true;
        }
    }
    return false;
}

static bool
packet_holds(const struct header *packet, const struct field *field,
             const uint8_t *address)
{
    uint8_t value[IPV6_ADDRESS_SIZE];

    field_read(field, packet, value);
    return field_is_present(field, packet)
           && !memcmp(value, address, field->size);
}

static bool
names_host(const struct subject *subject, const struct host *host)
{
    for (size_t i = 0; i < ARRAY_SIZE(address_fields); i++) {
        const struct field *field = field_get(address_fields[i]);

        if (field->size == host->size
            && ((subject->packet
                 && packet_holds(subject->packet, field, host->address))
                || (subject->match
                    && match_covers(subject->match, field, host->address))
                || (subject->actions
                    && actions_write(subject->actions, field,
                                     host->address)))) {
            return true;
        }
    }
    return false;
}

static bool
is_within(const struct subject *subject, const struct match *match)
{
    return subject->packet
               ? !match->opaque_size && match_accepts(match, subject->packet)
               : subject->match && match_subsumes(match, subject->match);
}

static bool
has_cookie(const struct subject *subject, const struct cookie_filter *wanted)
{
    const struct cookie_filter *own = &subject->cookie;

    return own->mask && (!wanted->mask || own->mask & wanted->mask)
           && !((own->value ^ wanted->value) & own->mask & wanted->mask);
}

static bool
passes(const struct selection_content *content, const struct subject *subject)
{
    bool port = !content->ports.count, host = !content->hosts.count;
    bool match = !content->matches.count, cookie = !content->cookies.count;

    for (size_t i = 0; i < content->ports.count && !port; i++) {
        port = names_port(subject, content->ports.items[i]);
    }
    for (size_t i = 0; i < content->hosts.count && !host; i++) {
        host = names_host(subject, &content->hosts.items[i]);
    }
    for (size_t i = 0; i < content->matches.count && !match; i++) {
        match = is_within(subject, &content->matches.items[i]);
    }
    for (size_t i = 0; i < content->cookies.count && !cookie; i++) {
        cookie = has_cookie(subject, &content->cookies.items[i]);
    }
    return port && host && match && cookie;
}

/* Finding the subjects. */

static bool
port_passes(const struct selection_content *content, uint32_t port)
{
    return passes(content, &(struct subject){.port = &port});
}

static bool
rule_passes(const struct selection_content *content, const struct rule *rule)
{
    return passes(content, &(struct subject){
                               .match = &rule->match,
                               .actions = &rule->actions,
                               .cookie = {rule->cookie, UINT64_MAX},
                           });
}

/* 'subject' has all but the packet, and 'fields' are the pipeline's. */
static bool
packet_passes(const struct selection_content *content, struct subject subject,
              struct bytes frame, const struct match *fields)
{
    struct header packet;

    frame_parse(frame, &packet, NULL);
    for (size_t i = 0; i < fields->word_count; i++) {
        const struct match_word *word = &fields->words[i];

        if (word->offset >= HEADER_FRAME_SIZE) {
            memcpy((uint8_t *) &packet + word->offset, word->value,
                   MATCH_WORD_SIZE);
        }
    }
    header_set(&packet, FIELD_IN_PORT, subject.port ? *subject.port : 0);
    subject.packet = frame.size ? &packet : NULL;
    return passes(content, &subject);
}

static bool
packet_in_passes(const struct selection_content *content,
                 const struct packet_in *in)
{
    struct subject subject = {
        .port = &in->in_port,
        .cookie = {in->cookie, in->cookie == COOKIE_NONE ? 0 : UINT64_MAX},
    };

    return packet_passes(content, subject, in->frame, &in->fields);
}

static bool
flow_mod_passes(const struct selection_content *content,
                const struct flow_mod *mod)
{
    bool is_delete = mod->command >= FLOW_DELETE;
    struct subject subject = {
        .match = &mod->rule.match,
        .actions = &mod->rule.actions,
        .port = is_delete && mod->out_port != PORT_ANY ? &mod->out_port : NULL,
        .cookie = mod->cookie,
    };

    if (mod->command == FLOW_ADD || (mod->sets_cookie && !is_delete)) {
        subject.cookie = (struct cookie_filter){mod->rule.cookie, UINT64_MAX};
    }
    return passes(content, &subject);
}

static bool
request_passes(const struct selection_content *content,
               const struct flow_request *request)
{
    return passes(
        content,
        &(struct subject){
            .match = &request->match,
            .port = request->out_port != PORT_ANY ? &request->out_port : NULL,
            .cookie = request->cookie,
        });
}

static bool
group_passes(const struct selection_content *content, const struct group *group)
{
    for (size_t i = 0; i < group->bucket_count; i++) {
        const struct bucket *bucket = &group->buckets[i];
        struct subject subject = {
            .actions = &bucket->actions,
            .port = bucket->watch_port != PORT_ANY ? &bucket->watch_port : NULL,
        };

        if (passes(content, &subject)) {
            return true;
        }
    }
    return false;
}

/* Returns whether TEST holds for some index 'i' of LIST. */
#define RETURN_ANY(LIST, TEST)                  \
    for (size_t i = 0; i < (LIST).count; i++) { \
        if (TEST) {                             \
            return true;                        \
        }                                       \
    }                                           \
    return false

/* This and message_passes() name only the types that hold something to test. */
static bool
list_passes(const struct selection_content *content, const struct message *m)
{
    switch ((int) m->type) {
    case MESSAGE_FLOW_STATS_REPLY:
    case MESSAGE_FLOW_COUNTERS_REPLY:
        RETURN_ANY(m->flows, rule_passes(content, &m->flows.items[i].rule));
    case MESSAGE_FLOW_MONITOR_REQUEST:
        RETURN_ANY(m->monitors,
                   request_passes(content, &m->monitors.items[i].request));
    case MESSAGE_FLOW_MONITOR_REPLY:
        RETURN_ANY(m->flow_updates,
                   m->flow_updates.items[i].event <= FLOW_UPDATE_MODIFIED
                       && rule_passes(content, &m->flow_updates.items[i].rule));
    case MESSAGE_GROUP_DESC_REPLY:
        RETURN_ANY(m->groups, group_passes(content, &m->groups.items[i]));
    case MESSAGE_FEATURES_REPLY:
        RETURN_ANY(m->features.ports,
                   port_passes(content, m->features.ports.items[i].number));
    case MESSAGE_PORT_DESC_REPLY:
        RETURN_ANY(m->ports, port_passes(content, m->ports.items[i].number));
    case MESSAGE_PORT_STATS_REPLY:
        RETURN_ANY(m->port_stats,
                   port_passes(content, m->port_stats.items[i].port));
    case MESSAGE_QUEUE_STATS_REPLY:
        RETURN_ANY(m->queue_stats,
                   port_passes(content, m->queue_stats.items[i].port));
    case MESSAGE_QUEUE_DESC_REPLY:
        RETURN_ANY(m->queue_config.queues,
                   port_passes(content, m->queue_config.queues.items[i].port));
    default:
        return false;
    }
}

static bool
message_passes(const struct selection_content *content, const struct message *m)
{
    switch ((int) m->type) {
    case MESSAGE_PACKET_IN:
    case MESSAGE_RESUME:
        return packet_in_passes(content, &m->packet_in);
    case MESSAGE_PACKET_OUT:
        return packet_passes(content,
                             (struct subject){.actions = &m->packet_out.actions,
                                              .port = &m->packet_out.in_port},
                             m->packet_out.frame, &m->packet_out.fields);
    case MESSAGE_FLOW_MOD:
        return flow_mod_passes(content, &m->flow_mod);
    case MESSAGE_FLOW_REMOVED:
        return rule_passes(content, &m->flow_removed.rule);
    case MESSAGE_FLOW_STATS_REQUEST:
    case MESSAGE_FLOW_COUNTERS_REQUEST:
    case MESSAGE_AGGREGATE_STATS_REQUEST:
        return request_passes(content, &m->flow_request);
    case MESSAGE_GROUP_MOD:
        return group_passes(content, &m->group_mod.group);
    case MESSAGE_PORT_STATUS:
        return port_passes(content, m->port_status.port.number);
    case MESSAGE_PORT_MOD:
        return port_passes(content, m->port_mod.port);
    case MESSAGE_PORT_STATS_REQUEST:
    case MESSAGE_PORT_DESC_REQUEST:
    case MESSAGE_QUEUE_GET_CONFIG_REQUEST:
        return port_passes(content, m->port);
    case MESSAGE_QUEUE_GET_CONFIG_REPLY:
        return port_passes(content, m->queue_config.port);
    case MESSAGE_QUEUE_STATS_REQUEST:
    case MESSAGE_QUEUE_DESC_REQUEST:
        return port_passes(content, m->queue_request.port);
    default:
        return list_passes(content, m);
    }
}

static bool
decode(struct selection_content *content, struct bytes bytes,
       struct message *message)
{
    /* Lets a 1.0 flow-mod have a table in its command; no test looks at it. */
    struct message_context context = {.flow_mod_table_id = true};
    struct bytes inner = message_inner(bytes);
    struct error ignored;

    return message_decode(inner.size ? inner : bytes, &context,
                          &content->scratch, message, &ignored)
               == DECODE_OK
           && !message->is_opaque;
}

static bool
data_packet_passes(struct selection_content *content,
                   const struct trace_event *event)
{
    const struct trace_packet *packet = &event->packet;
    struct subject subject = {.port =
                                  packet->in_port ? &packet->in_port : NULL};
    struct capture_frame frame = {
        .link_type = packet->link_type,
        .length = MAX(packet->length, event->bytes.size),
        .bytes = event->bytes,
    };

    if (frame.link_type != LINK_LAYER_ETHERNET
        && !link_layer_to_ethernet(&frame, &content->frame)) {
        frame.bytes.size = 0;
    }
    return packet_passes(content, subject, frame.bytes, &(struct match){0});
}

bool
selection_content_matches(struct selection_content *content,
                          const struct trace_event *event)
{
    struct message message;

    if (event->kind == TRACE_PACKET) {
        return data_packet_passes(content, event);
    }
    arena_reset(&content->scratch);
    return event->kind == TRACE_MESSAGE
           && decode(content, event->bytes, &message)
           && (message.type != MESSAGE_ERROR
               || decode(content, message.error.data, &message))
           && message_passes(content, &message);
}
