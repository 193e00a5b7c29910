#include "trace/event_describe.h"

#include "base/timestamp.h"
#include "openflow/match/version.h"
#include "openflow/message/describe.h"
#include "trace/capture/link_layer.h"

enum { DPID_DIGITS = 16 };

static struct message_context
get_context(const struct event_describer *describer, uint64_t id)
{
    const struct message_context *context = map_find(&describer->contexts, id);

    return context ? *context : (struct message_context){0};
}

static void
set_context(struct event_describer *describer, uint64_t id,
            struct message_context context)
{
    struct message_context *kept =
        map_insert(&describer->contexts, id, sizeof *kept, NULL);

    *kept = context;
    if (!context.flow_mod_table_id) {
        map_remove(&describer->contexts, kept);
    }
}

void
event_describer_follow(struct event_describer *describer,
                       const struct trace_event *event)
{
    uint64_t id = event->connection.id;

    if (event->kind == TRACE_DISCONNECT) {
        set_context(describer, id, (struct message_context){0});
    } else if (event->kind == TRACE_MESSAGE
               && event->connection.version == OPENFLOW_1_0) {
        struct message_context before = get_context(describer, id);
        struct message_context after = before;

        message_context_follow(&after, event->bytes);
        if (after.flow_mod_table_id != before.flow_mod_table_id) {
            set_context(describer, id, after);
        }
    }
}

void
event_describer_destroy(struct event_describer *describer)
{
    map_destroy(&describer->contexts);
    arena_destroy(&describer->arena);
    buffer_destroy(&describer->frame);
}

/* What every line starts with. */

static void
put_json_start(struct emitter *emitter, const struct trace_event *event)
{
    const struct trace_connection *connection = &event->connection;

    emit_uint(emitter, "clock", event->clock);
    emit_time(emitter, "time", event->time);
    emit_string(emitter, "kind", trace_kind_name(event->kind));
    if (connection->id) {
        emit_uint(emitter, "connection", connection->id);
    }
    if (connection->dpid_state != TRACE_DPID_UNKNOWN) {
        emit_dpid(emitter, "dpid", connection->dpid);
    } else if (connection->id) {
        emit_null(emitter, "dpid");
    }
    if (event->from) {
        emit_string(emitter, "from", trace_side_name(event->from));
    }
    if (event->kind == TRACE_MESSAGE) {
        emit_string(emitter, "version",
                    version_name(framing_header(event->bytes).version));
        emit_string(emitter, "type", message_header_name(event->bytes));
    }
}

/* Five words that are always there, for the eye and for awk. */
static void
put_text_start(struct emitter *emitter, const struct trace_event *event)
{
    const struct trace_connection *connection = &event->connection;
    struct buffer *out = emitter->out;

    buffer_put_decimal(out, event->clock);
    buffer_put_char(out, ' ');
    timestamp_format(out, event->time);
    buffer_put_char(out, ' ');
    if (connection->dpid_state != TRACE_DPID_UNKNOWN) {
        buffer_put_hex(out, connection->dpid, DPID_DIGITS);
    } else {
        buffer_put_char(out, '-');
    }
    if (connection->id) {
        buffer_put_char(out, '#');
        buffer_put_decimal(out, connection->id);
    }
    buffer_put_char(out, ' ');
    buffer_put_string(out, event->from ? trace_side_name(event->from) : "-");
    buffer_put_char(out, ' ');
    if (event->kind == TRACE_MESSAGE) {
        buffer_put_string(out, message_header_name(event->bytes));
        buffer_put_string(out, " version=");
        buffer_put_string(out,
                          version_name(framing_header(event->bytes).version));
    } else {
        buffer_put_string(out, trace_kind_name(event->kind));
    }
    emitter->follows_value = true;
}

/* The kinds. */

static void
put_text(struct emitter *emitter, const char *key, struct bytes text)
{
    if (text.size) {
        emit_text(emitter, key, (const char *) text.data, text.size);
    }
}

static void
put_count(struct emitter *emitter, const char *key, uint64_t count)
{
    if (count) {
        emit_uint(emitter, key, count);
    }
}

static const char *
handling_name(uint32_t handling)
{
    return handling == TRACE_INJECTED    ? "injected"
           : handling == TRACE_REWRITTEN ? "rewritten"
           : handling == TRACE_INFERRED  ? "inferred"
                                         : "unknown";
}

static void
put_message_body(struct event_describer *describer, uint64_t connection,
                 struct bytes bytes)
{
    struct message_context context = get_context(describer, connection);
    struct emitter *emitter = &describer->emitter;

    emit_uint(emitter, "xid", framing_header(bytes).xid);
    emit_uint(emitter, "length", bytes.size);
    message_describe(emitter, bytes, &context, &describer->arena);
    arena_reset(&describer->arena);
}

static void
put_message(struct event_describer *describer, const struct trace_event *event)
{
    const struct trace_message *message = &event->message;
    struct emitter *emitter = &describer->emitter;

    put_message_body(describer, event->connection.id, event->bytes);
    put_count(emitter, "full_length", message->full_length);
    if (message->handling != TRACE_FORWARDED) {
        emit_string(emitter, "handling", handling_name(message->handling));
    }
    if (message->original.size) {
        emit_object_begin(emitter, "as_sent");
        put_message_body(describer, event->connection.id, message->original);
        if (describer->with_bytes) {
            emit_bytes(emitter, "hex", message->original);
        }
        emit_object_end(emitter);
    }
}

static void
put_packet(struct event_describer *describer, const struct trace_event *event)
{
    const struct trace_packet *packet = &event->packet;
    struct emitter *emitter = &describer->emitter;
    struct capture_frame frame = {
        .link_type = packet->link_type,
        .length = MAX(packet->length, event->bytes.size),
        .bytes = event->bytes,
    };

    emit_uint(emitter, "length", frame.length);
    emit_uint(emitter, "captured", event->bytes.size);
    emit_uint(emitter, "link_type", packet->link_type);
    put_count(emitter, "in_port", packet->in_port);
    put_count(emitter, "out_port", packet->out_port);
    put_count(emitter, "sampling_rate", packet->sampling_rate);
    put_count(emitter, "sampler", packet->sampler);
    put_count(emitter, "in_interface", packet->in_interface);
    put_count(emitter, "out_interface", packet->out_interface);
    if (frame.link_type == LINK_LAYER_ETHERNET
        || link_layer_to_ethernet(&frame, &describer->frame)) {
        describe_frame(emitter, frame.bytes);
    }
}

static void
put_connect(struct emitter *emitter, const struct trace_connect *connect)
{
    put_text(emitter, "switch_address", connect->switch_address);
    put_text(emitter, "controller_address", connect->controller_address);
    if (connect->midstream) {
        emit_bool(emitter, "midstream", true);
    }
    if (connect->began_empty) {
        emit_bool(emitter, "began_empty", true);
    }
}

static void
put_note(struct emitter *emitter, const struct trace_note *note)
{
    if (note->omits_changes) {
        emit_bool(emitter, "omits_changes", true);
    }
    if (note->omits_topology & TRACE_OMITS_LINKS) {
        emit_bool(emitter, "omits_links", true);
    }
    if (note->omits_topology & TRACE_OMITS_HOSTS) {
        emit_bool(emitter, "omits_hosts", true);
    }
    if (note->omits_end) {
        emit_bool(emitter, "omits_end", true);
    }
    if (note->clock_step) {
        emit_real(emitter, "clock_step",
                  (double) note->clock_step / (double) SECOND);
    }
}

static void
put_marker(struct emitter *emitter, const struct trace_marker *marker)
{
    emit_string(emitter, "marker",
                marker->type == TRACE_MARKER_TIME   ? "time"
                : marker->type == TRACE_MARKER_FLOW ? "flow"
                                                    : "unknown");
    emit_hex(emitter, "recording", marker->recording);
    emit_uint(emitter, "sequence", marker->sequence);
}

static void
put_gap(struct emitter *emitter, const struct trace_event *event)
{
    emit_string(emitter, "reason", trace_gap_reason_name(event->gap.reason));
    put_count(emitter, "lost_events", event->gap.events);
    put_count(emitter, "lost_bytes", event->gap.bytes);
    put_text(emitter, "text", event->bytes);
}

static void
put_body(struct event_describer *describer, const struct trace_event *event)
{
    struct emitter *emitter = &describer->emitter;

    switch (event->kind) {
    case TRACE_MESSAGE:
        put_message(describer, event);
        break;
    case TRACE_CONNECT:
        put_connect(emitter, &event->connect);
        break;
    case TRACE_DISCONNECT:
        put_text(emitter, "reason", event->bytes);
        break;
    case TRACE_PACKET:
        put_packet(describer, event);
        break;
    case TRACE_MARKER:
        put_marker(emitter, &event->marker);
        break;
    case TRACE_SIMULATION:
        put_text(emitter, "text", event->bytes);
        break;
    case TRACE_NOTE:
        put_text(emitter, "text", event->bytes);
        put_note(emitter, &event->note);
        break;
    case TRACE_CHECKPOINT:
        emit_uint(emitter, "length", event->bytes.size);
        break;
    case TRACE_GAP:
        put_gap(emitter, event);
        break;
    }
}

static void
put_origin(struct emitter *emitter, const struct trace_origin *origin)
{
    emit_object_begin(emitter, "origin");
    emit_hex(emitter, "recording", origin->recording);
    emit_uint(emitter, "clock", origin->clock);
    put_count(emitter, "connection", origin->connection);
    emit_object_end(emitter);
}

void
event_describe(struct event_describer *describer,
               const struct trace_event *event)
{
    struct emitter *emitter = &describer->emitter;

    emit_line_begin(emitter);
    if (emitter->json) {
        put_json_start(emitter, event);
    } else {
        put_text_start(emitter, event);
    }
    if (event->connection.dpid_state == TRACE_DPID_SYNTHETIC) {
        emit_bool(emitter, "synthetic", true);
    }
    put_count(emitter, "auxiliary", event->connection.auxiliary_id);
    put_body(describer, event);
    put_text(emitter, "vector_clock", event->vector_clock);
    if (event->origin.clock) {
        put_origin(emitter, &event->origin);
    }
    if (describer->with_bytes && event->bytes.size) {
        emit_bytes(emitter, "hex", event->bytes);
    }
    emit_line_end(emitter);
    event_describer_follow(describer, event);
}

void
event_describe_briefly(struct buffer *out, const struct trace_event *event)
{
    bool is_message = event->kind == TRACE_MESSAGE;
    struct buffer body = {0};
    struct event_describer describer = {
        .emitter = {.out = &body, .follows_value = true}};

    put_body(&describer, event);

    /* The length is the last of a message's header. */
    const char *text = buffer_string(&body);
    const char *length = is_message ? strstr(text, " length=") : NULL;
    buffer_put_string(out, is_message ? message_header_name(event->bytes)
                                      : trace_kind_name(event->kind));
    buffer_put_string(out,
                      length ? length + 1 + strcspn(length + 1, " ") : text);
    event_describer_destroy(&describer);
    buffer_destroy(&body);
}
