/* Messages are decoded, changed and encoded again, so that no byte passes
 * without being understood. */

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "inspect/anonymize/scrub.h"

static void scrub_wire(struct anonymizer *, struct bytes, bool is_quoted,
                       struct buffer *);

/* Names often hold an address or a tenant's id. */
static void
rename_port(struct anonymizer *anonymizer, struct port_description *port)
{
    anonymizer->counts.blanked_bytes += strlen(port->name);
    if (port->number == PORT_LOCAL) {
        snprintf(port->name, sizeof port->name, "local");
    } else {
        snprintf(port->name, sizeof port->name, "port%" PRIu32, port->number);
    }
}

static void
rename_ports(struct anonymizer *anonymizer, const port_descriptions *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        rename_port(anonymizer, &ports->items[i]);
    }
}

static void
blank_name(struct anonymizer *anonymizer, char *name)
{
    scrub_blank(anonymizer, (uint8_t *) name, strlen(name));
}

static void
blank_string(struct anonymizer *anonymizer, const char **string)
{
    anonymizer->counts.blanked_bytes += strlen(*string);
    *string = "";
}

/* The make of a switch helps whoever reads the copy, but can be configured. */
static void
scrub_description(struct anonymizer *anonymizer,
                  struct switch_description *description)
{
    const char **makes[] = {&description->manufacturer, &description->hardware,
                            &description->software};

    blank_string(anonymizer, &description->serial_number);
    blank_string(anonymizer, &description->datapath);
    for (size_t i = 0; i < ARRAY_SIZE(makes); i++) {
        if (search_string(anonymizer, *makes[i])) {
            blank_string(anonymizer, makes[i]);
        }
    }
}

static void
scrub_names(struct anonymizer *anonymizer, struct message *message)
{
    enum message_type type = message->type;

    if (type == MESSAGE_FEATURES_REPLY) {
        message->features.dpid =
            pseudonym_dpid(anonymizer->pseudonyms, message->features.dpid);
        rename_ports(anonymizer, &message->features.ports);
    } else if (type == MESSAGE_PORT_DESC_REPLY) {
        rename_ports(anonymizer, &message->ports);
    } else if (type == MESSAGE_PORT_STATUS) {
        rename_port(anonymizer, &message->port_status.port);
    } else if (type == MESSAGE_DESC_REPLY) {
        scrub_description(anonymizer, &message->description);
    } else if (type == MESSAGE_TABLE_STATS_REPLY) {
        for (size_t i = 0; i < message->table_stats.count; i++) {
            blank_name(anonymizer, message->table_stats.items[i].name);
        }
    } else if (type == MESSAGE_TABLE_FEATURES_REQUEST
               || type == MESSAGE_TABLE_FEATURES_REPLY) {
        for (size_t i = 0; i < message->table_features.count; i++) {
            blank_name(anonymizer, message->table_features.items[i].name);
        }
    }
}

static uint64_t
hash_start(struct bytes request)
{
    return hash_bytes(request.data, MIN(request.size, QUOTE_SIZE), 0);
}

/* Only a request that is longer than a quote can be quoted in part. */
static void
remember_request(struct anonymizer *anonymizer, struct bytes request,
                 struct bytes copy)
{
    if (request.size > QUOTE_SIZE && copy.size
        && message_classify(request).sender == SENDER_CONTROLLER) {
        uint64_t hash = hash_start(request);
        struct quote *quote = &anonymizer->quotes[hash % QUOTE_SLOTS];

        quote->original_hash = hash;
        quote->size = MIN(copy.size, QUOTE_SIZE);
        memcpy(quote->start, copy.data, quote->size);
    }
}

/* Part of a request does not decode, so it is taken from that request's copy.
 * Failing that, its headers stay. */
static struct bytes
scrub_quote(struct anonymizer *anonymizer, struct bytes data)
{
    uint64_t hash = hash_start(data);
    const struct quote *quote = &anonymizer->quotes[hash % QUOTE_SLOTS];
    struct buffer copy = {0};

    if (framing_header(data).length <= data.size) {
        scrub_wire(anonymizer, data, true, &copy);
    } else if (quote->original_hash == hash && data.size >= QUOTE_SIZE) {
        buffer_put(&copy, quote->start, quote->size);
        anonymizer->counts.blanked_bytes += data.size - QUOTE_SIZE;
    } else {
        struct message part = {.is_opaque = true, .wire = data};
        struct error error;

        message_encode_blanked(&copy, &part, &anonymizer->counts.blanked_bytes,
                               &error);
    }
    return scrub_keep(anonymizer, &copy);
}

static void
scrub_error(struct anonymizer *anonymizer, struct message *message,
            bool is_quoted)
{
    struct error_report *report = &message->error;

    if (is_quoted || error_report_has_text(report)
        || !framing_plausible(report->data)) {
        anonymizer->counts.blanked_bytes += report->data.size;
        report->data.size = 0;
    } else {
        report->data = scrub_quote(anonymizer, report->data);
    }
}

static void
scrub_packet_in(struct anonymizer *anonymizer, struct packet_in *packet)
{
    size_t size = packet->frame.size;

    packet->frame = scrub_frame(anonymizer, packet->frame,
                                walk_packet_type(&packet->fields));
    if (packet->frame.size != size) {
        packet->total_length = packet->frame.size;
    }
}

static void
scrub_body(struct anonymizer *anonymizer, struct message *message,
           bool is_quoted)
{
    struct packet_out *out = &message->packet_out;

    if (message->is_opaque) {
        anonymizer->counts.blanked_messages++;
        return;
    }
    message_walk(message, &anonymizer->visitor, &anonymizer->arena);
    scrub_names(anonymizer, message);
    if (message->type == MESSAGE_ERROR) {
        scrub_error(anonymizer, message, is_quoted);
    } else if (message->type == MESSAGE_PACKET_OUT) {
        out->frame =
            scrub_frame(anonymizer, out->frame, walk_packet_type(&out->fields));
    } else if (message->type == MESSAGE_PACKET_IN
               || message->type == MESSAGE_RESUME) {
        scrub_packet_in(anonymizer, &message->packet_in);
    }
}

/* Appends the message's headers and a blank body. */
static void
put_blank(struct anonymizer *anonymizer, struct bytes wire, struct buffer *out)
{
    struct message message = {.is_opaque = true, .wire = wire};
    size_t start = out->size;
    uint64_t blanked = 0;
    struct error error;

    message_encode_blanked(out, &message, &blanked, &error);
    anonymizer->counts.blanked_bytes += blanked;

    /* Zeros can make sense, as a flow-mod for one.  A body of one byte never
     * does, so nobody takes it for what was sent. */
    struct bytes copy = {out->data + start, out->size - start};
    if (blanked
        && !message_decode(copy, NULL, &anonymizer->arena, &message, &error)) {
        out->size -= blanked - 1;
        framing_end(out, start);
    }
}

static void
scrub_wire(struct anonymizer *anonymizer, struct bytes wire, bool is_quoted,
           struct buffer *out)
{
    size_t start = out->size;
    struct message message;
    struct error error;

    /* With no context, a 1.0 flow-mod still encodes back to its own table. */
    if (!message_decode(wire, NULL, &anonymizer->arena, &message, &error)) {
        scrub_body(anonymizer, message_innermost(&message), is_quoted);
        if (message_encode_blanked(out, &message,
                                   &anonymizer->counts.blanked_bytes, &error)) {
            return;
        }
    }
    out->size = start;
    anonymizer->counts.blanked_messages += !is_quoted;
    put_blank(anonymizer, wire, out);
}

void
scrub_message(struct anonymizer *anonymizer, struct bytes wire,
              struct buffer *out)
{
    size_t start = out->size;

    if (wire.size) {
        scrub_wire(anonymizer, wire, false, out);

        struct bytes copy = {out->data + start, out->size - start};
        remember_request(anonymizer, wire, copy);
        remember_request(anonymizer, message_inner(wire), message_inner(copy));
    }
}
