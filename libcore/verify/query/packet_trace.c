#include "verify/query/packet_trace.h"

#include <inttypes.h>

#include "model/network/link.h"
#include "model/network/normal.h"
#include "openflow/action/action_reference.h"
#include "verify/query/switch_cases.h"

static const char tables_in_uncertainty[] =
    "the tables of a switch on its path are not fully known";

struct arrival {
    const struct arrival *previous;
    const struct network_port *port;
    struct pipeline_packet key; /* The packet without its TTLs. */
    size_t depth;
    const char *uncertainty;
};

struct packet_trace {
    const struct network *network;
    const struct packet_trace_options *options;
    struct switch_cases *
        *switch_cases; /* By switch; NULL until a copy arrives. */
    size_t hops;
    bool noted_translation;

    /* Of the current copy. */
    step_list path;
    struct buffer when;
    struct buffer detail;
};

static void
put_port(struct buffer *text, const struct network_switch *owner,
         const char *separator, uint32_t port)
{
    struct port_names names = network_port_names(owner);

    buffer_printf(text, "%s%s", owner->name, separator);
    port_format(text, port, &names);
}

/* Takes the detail from the packet trace's buffer. */
static void
end_copy(struct packet_trace *trace, const struct arrival *arrival,
         struct packet_trace_copy copy)
{
    copy.detail = buffer_string(&trace->detail);
    copy.place = arrival->port->owner;
    copy.path = &trace->path;
    copy.when = trace->when.size ? buffer_string(&trace->when) : NULL;
    copy.uncertainty = arrival->uncertainty;
    trace->options->visit(trace->options->context, &copy);
    buffer_clear(&trace->detail);
}

static void
deliver(struct packet_trace *trace, const struct arrival *arrival,
        const struct pipeline_copy *copy, const struct network_port *port)
{
    const struct network_switch *owner = arrival->port->owner;
    struct buffer host = {0};

    if (port && port->host) {
        buffer_put_string(&host, port->host->name);
    } else {
        put_port(&host, owner, "-", copy->port);
    }
    buffer_printf(&trace->detail, "to %s at ", buffer_string(&host));
    put_port(&trace->detail, owner, ":", copy->port);
    end_copy(trace, arrival,
             (struct packet_trace_copy){.end = END_DELIVERED,
                                        .host = buffer_string(&host),
                                        .port = copy->port,
                                        .packet = &copy->packet});
    buffer_destroy(&host);
}

static const struct rule *
last_rule(const struct departure *departure)
{
    const struct network_rule *rule =
        departure->step_count ? departure->rules[departure->step_count - 1]
                              : NULL;

    return rule ? &rule->rule : NULL;
}

static void
note_group(void *group, struct reference reference)
{
    if (reference.kind == REFERENCE_GROUP) {
        *(uint32_t *) group = reference.id;
    }
}

static void
explain_no_port(struct buffer *text, const struct network_switch *owner,
                const struct rule *rule)
{
    uint32_t group = GROUP_ANY;

    if (rule) {
        references_visit(&rule->actions, note_group, &group);
    }
    if (group != GROUP_ANY) {
        buffer_printf(
            text, "group %" PRIu32 " of %s has no live bucket that sends it",
            group, owner->name);
    } else {
        buffer_printf(text, "%s has no live bucket or port for it",
                      owner->name);
    }
}

static void
explain_dead_port(struct buffer *text, const struct network_switch *owner,
                  const struct departure *departure)
{
    uint32_t number = departure->copy.port;
    const struct network_port *port = network_find_port(owner, number);

    if (number == PORT_ANY) {
        explain_no_port(text, owner, last_rule(departure));
        return;
    }
    put_port(text, owner, ":", number);
    buffer_put_string(text, !port              ? " does not exist"
                            : port->no_forward ? " does not forward"
                            : port->blocked ? " is blocked by the spanning tree"
                            : port->more_peers.count && !port->down
                                ? " has no live peer at its tun_dst"
                            : port->down || port->peer ? " is down"
                                                       : " leads nowhere");
}

static enum end_kind
explain(struct buffer *text, const struct network_port *ingress,
        const struct departure *departure)
{
    static const char *const limits[] = {
        [PIPELINE_LIMIT_DEPTH] =
            "resubmits it in a cycle, or more than 64 deep",
        [PIPELINE_LIMIT_RESUBMITS] = ("gives up after 4,096 resubmits, because "
                                      "the last rule shown fans out"),
        [PIPELINE_LIMIT_TAGS] =
            "would give it a fourth MPLS label, or tags without end",
    };
    const struct pipeline_copy *copy = &departure->copy;
    const char *name = ingress->owner->name;

    switch (copy->outcome) {
    case PIPELINE_CONTROLLER:
        buffer_printf(text, "sent by %s", name);
        return END_CONTROLLER;
    case PIPELINE_NORMAL:
        buffer_printf(text, "NORMAL at %s has no port for it", name);
        return END_DROPPED;
    case PIPELINE_DROPPED:
        buffer_printf(text, "at %s%s", name,
                      copy->expired ? ", where its TTL ran out (it is 0 unless "
                                      "the packet states it)"
                      : ingress->no_receive || ingress->blocked
                          ? ", whose port receives nothing"
                          : "");
        return END_DROPPED;
    case PIPELINE_MISSED:
        buffer_printf(text, "no rule in table %u of %s",
                      departure->tables[departure->step_count - 1], name);
        return END_MISS;
    case PIPELINE_OUTPUT:
    case PIPELINE_FLOOD:
    case PIPELINE_UNICAST:
    case PIPELINE_SEND:
    case PIPELINE_DEAD_PORT:
        explain_dead_port(text, ingress->owner, departure);
        return END_DEAD_PORT;
    case PIPELINE_OWN_PORT:
        put_port(text, ingress->owner, ":", copy->port);
        buffer_put_string(text, " is the port that it came in by");
        return END_OWN_INGRESS;
    case PIPELINE_LOOP:
        buffer_printf(text, "%s %s", name, limits[copy->limit]);
        return END_PIPELINE_LOOP;
    case PIPELINE_LEARNED:
    case PIPELINE_UNKNOWN:
        break;
    }
    buffer_printf(text, "at %s it meets %s, which is not modelled", name,
                  copy->unknown);
    return END_UNKNOWN;
}

/* LOCAL always exists, as does any port of a switch with more ports. */
static bool
is_unlisted(const struct network_switch *owner, uint32_t number)
{
    return number == PORT_LOCAL
           || (owner->more_ports && number && number < PORT_MAX
               && !network_find_port(owner, number));
}

static void arrive(struct packet_trace *, const struct arrival *previous,
                   const struct network_port *, const struct pipeline_packet *);

/* Returns false if the port takes the copy nowhere. */
static bool
leave_by_port(struct packet_trace *trace, const struct arrival *arrival,
              const struct departure *departure)
{
    struct pipeline_copy copy = departure->copy;
    const struct network_port *port =
        network_find_port(arrival->port->owner, copy.port);
    const struct network_port *peer = link_find_peer(port, &copy.packet.header);
    const struct rule *rule = last_rule(departure);

    if (port->blocked
        && !(rule && actions_output_to_port(&rule->actions, PORT_ALL))) {
        return false;
    }
    if (peer) {
        link_carry(port, peer, &copy.packet.header);
        arrive(trace, arrival, peer, &copy.packet);
    } else if (port->host) {
        deliver(trace, arrival, &copy, port);
    }
    return peer || port->host;
}

static bool follow_normal(struct packet_trace *, const struct arrival *,
                          const struct departure *);

static void
follow_copy(struct packet_trace *trace, const struct arrival *arrival,
            const struct departure *departure)
{
    const struct network_switch *owner = arrival->port->owner;
    const struct pipeline_copy *copy = &departure->copy;

    if ((copy->outcome == PIPELINE_OUTPUT
         && leave_by_port(trace, arrival, departure))
        || (copy->outcome == PIPELINE_NORMAL
            && follow_normal(trace, arrival, departure))) {
        return;
    }
    if (copy->outcome == PIPELINE_DEAD_PORT && is_unlisted(owner, copy->port)) {
        deliver(trace, arrival, copy, network_find_port(owner, copy->port));
        return;
    }

    enum end_kind end = explain(&trace->detail, arrival->port, departure);
    end_copy(trace, arrival,
             (struct packet_trace_copy){.end = end,
                                        .unknown = copy->unknown,
                                        .port = PORT_ANY,
                                        .packet = &copy->packet});
}

/* Starts one more of the current copy's choices. */
static void
begin_choice(struct packet_trace *trace, const struct arrival *arrival)
{
    buffer_printf(&trace->when, "%sat %s ", trace->when.size ? "; " : "",
                  arrival->port->owner->name);
}

/* A copy that NORMAL is sending. */
struct switching {
    struct packet_trace *trace;
    const struct arrival *arrival;
    struct departure departure;
    bool sent;
};

static void
follow_normal_output(void *context, const struct normal_output *output)
{
    struct switching *work = context;
    struct packet_trace *trace = work->trace;
    size_t when = trace->when.size;

    if (output->use != NORMAL_FLOODS || output->is_unicast) {
        begin_choice(trace, work->arrival);
        buffer_put_string(&trace->when,
                          output->use == NORMAL_FLOODS
                              ? "NORMAL has not learnt dl_dst on another port"
                              : "NORMAL has learnt dl_dst on this port");
    }
    if (output->member_count > 1) {
        begin_choice(trace, work->arrival);
        buffer_printf(&trace->when, "bond %s uses ", output->port->bond);
        put_port(&trace->when, output->port->owner, ":", output->port->number);
    }
    work->departure.copy.port = output->port->number;
    work->departure.copy.packet = output->packet;
    work->sent = true;
    follow_copy(trace, work->arrival, &work->departure);
    trace->when.size = when;
}

/* Returns false if NORMAL sends the copy nowhere. */
static bool
follow_normal(struct packet_trace *trace, const struct arrival *arrival,
              const struct departure *departure)
{
    struct switching work = {trace, arrival, *departure, false};

    work.departure.copy.outcome = PIPELINE_OUTPUT;
    normal_forward(arrival->port->owner, &departure->copy.packet,
                   follow_normal_output, &work);
    return work.sent;
}

/* Extends the current copy's path and choices, follows it, and cuts them back.
 */
static void
depart(struct packet_trace *trace, struct arrival *arrival,
       const struct departure *departure)
{
    const char *uncertainty = arrival->uncertainty;
    size_t steps = trace->path.count;
    size_t when = trace->when.size;

    for (size_t i = 0; i < departure->step_count; i++) {
        const struct network_rule *rule = departure->rules[i];

        VECTOR_PUSH(&trace->path, (struct step){.ingress = arrival->port,
                                                .rule = rule,
                                                .table = departure->tables[i],
                                                .hop = arrival->depth});
        if (network_step_is_unsure(arrival->port->owner, rule)) {
            arrival->uncertainty = tables_in_uncertainty;
        } else if (rule && rule->uncertain) {
            arrival->uncertainty =
                "a rule on its path may have left the switch";
        }
    }
    if (!departure->copy.certain) {
        arrival->uncertainty = "a learnt rule, or another of the same "
                               "priority, may take it instead";
    }
    if (departure->when) {
        begin_choice(trace, arrival);
        buffer_put_string(&trace->when, departure->when);
    }
    if (departure->when && departure->case_count > 1) {
        buffer_printf(&trace->when, " (one of %zu such cases)",
                      departure->case_count);
    }
    follow_copy(trace, arrival, departure);
    arrival->uncertainty = uncertainty;
    trace->path.count = steps;
    trace->when.size = when;
}

static void
remove_ttls(struct pipeline_packet *packet)
{
    packet->header.nw_ttl[0] = packet->header.nsh_ttl[0] = 0;
    header_set(&packet->header, FIELD_MPLS_TTL, 0);
    for (size_t i = 0; i < packet->label_count; i++) {
        packet->labels[i] &= ~(uint32_t) UINT8_MAX;
    }
}

static bool
is_repeat(const struct arrival *arrival)
{
    for (const struct arrival *old = arrival->previous; old;
         old = old->previous) {
        if (old->port == arrival->port
            && !memcmp(&old->key, &arrival->key, PIPELINE_PACKET_SIZE)) {
            return true;
        }
    }
    return false;
}

/* Returns true, after ending it, if the copy is not to be followed further. */
static bool
stops(struct packet_trace *trace, const struct arrival *arrival,
      const struct pipeline_packet *packet)
{
    struct packet_trace_copy copy = {.port = PORT_ANY, .packet = packet};

    if (is_repeat(arrival)) {
        copy.end = END_LOOP;
        buffer_put_string(&trace->detail, "it comes back to ");
        put_port(&trace->detail, arrival->port->owner, ":",
                 arrival->port->number);
    } else if (++trace->hops > PACKET_TRACE_MAX_HOPS
               || arrival->depth == PACKET_TRACE_MAX_LENGTH) {
        copy.end = END_UNKNOWN;
        copy.unknown = "so many hops";
        buffer_printf(&trace->detail,
                      "a trace stops at %d hops of one copy, or %d of all",
                      PACKET_TRACE_MAX_LENGTH, PACKET_TRACE_MAX_HOPS);
    } else {
        return false;
    }
    end_copy(trace, arrival, copy);
    return true;
}

static struct departures
send_through(struct packet_trace *trace, const struct network_port *port,
             struct pipeline_packet packet, struct arena *arena)
{
    struct switch_cases **cases = &trace->switch_cases[port->owner->index];

    if (!*cases) {
        *cases = switch_cases_create(port->owner, &trace->options->states);
    }
    header_set(&packet.header, FIELD_IN_PORT, port->number);

    struct departures departures = switch_cases_send(*cases, &packet, arena);
    if (departures.meets_translation && !trace->noted_translation) {
        trace->noted_translation = true;
        warnings_report(&trace->options->notes,
                        "%s: a translation that an earlier packet set up is "
                        "not applied, since the tables do not show it",
                        port->owner->name);
    }
    return departures;
}

static void
arrive(struct packet_trace *trace, const struct arrival *previous,
       const struct network_port *port, const struct pipeline_packet *packet)
{
    struct arrival arrival = {previous, port, *packet, 0, NULL};

    remove_ttls(&arrival.key);
    if (previous) {
        arrival.depth = previous->depth + 1;
        arrival.uncertainty = previous->uncertainty;
    } else if (trace->network->uncertainties.count) {
        arrival.uncertainty = "the links between the switches are not known";
    }
    if (port->owner->uncertainties.count && !port->owner->rules_are_sure) {
        arrival.uncertainty = tables_in_uncertainty;
    }
    if (stops(trace, &arrival, packet)) {
        return;
    }

    struct arena arena = {0};
    struct departures departures = send_through(trace, port, *packet, &arena);
    for (size_t i = 0;
         i < departures.count && trace->hops <= PACKET_TRACE_MAX_HOPS; i++) {
        depart(trace, &arrival, &departures.items[i]);
    }
    arena_destroy(&arena);
}

void
packet_trace_follow(const struct network *network,
                    const struct network_port *port,
                    const struct header *header,
                    const struct packet_trace_options *options)
{
    struct packet_trace trace = {
        .network = network,
        .options = options,
        .switch_cases =
            xcalloc(network->switches.count, sizeof(struct switch_cases *)),
    };
    struct pipeline_packet packet = {.header = *header};

    header_set(&packet.header, FIELD_IN_PORT, 0);
    arrive(&trace, NULL, port, &packet);
    for (size_t i = 0; i < network->switches.count; i++) {
        switch_cases_destroy(trace.switch_cases[i]);
    }
    free(trace.switch_cases);
    free(trace.path.items);
    buffer_destroy(&trace.when);
    buffer_destroy(&trace.detail);
}
