#include "inspect/anonymize/anonymize.h"

#include <inttypes.h>

#include "base/memory.h"
#include "inspect/anonymize/scrub.h"
#include "model/tracker/checkpoint.h"

/* Addresses reveal slots, and slots more addresses, seldom more than twice. */
enum { MAX_SURVEYS = 4 };

void
scrub_blank(struct anonymizer *anonymizer, uint8_t *bytes, size_t size)
{
    memset(bytes, 0, size);
    anonymizer->counts.blanked_bytes += size;
}

void
scrub_address(void *context, uint8_t *address, const uint8_t *mask, size_t size)
{
    struct anonymizer *anonymizer = context;

    anonymizer->counts.addresses++;
    anonymizer->counts.inexact_masks +=
        !address_set_replace(anonymizer->addresses, address, mask, size);
}

static void
visit_opaque(void *anonymizer, uint8_t *bytes, size_t size)
{
    scrub_blank(anonymizer, bytes, size);
}

/* A narrow copy that is not from an address is of a flag or a small number. */
static void
visit_copy(void *context, struct subfield from, struct subfield to)
{
    struct anonymizer *anonymizer = context;

    slots_add_copy(&anonymizer->slots, from, to);
    if (to.bits < 8 * IPV4_ADDRESS_SIZE && to.field != WALK_STACK
        && from.field != WALK_STACK
        && !field_is_address(field_get(from.field))) {
        subfield_set(to, &anonymizer->plain_words, UINT64_MAX);
    }
}

struct anonymizer *
anonymizer_create(struct pseudonyms *pseudonyms)
{
    struct anonymizer *anonymizer = xcalloc(1, sizeof *anonymizer);

    anonymizer->pseudonyms = pseudonyms;
    anonymizer->addresses = address_set_create(pseudonyms);
    anonymizer->visitor = (struct message_visitor){
        .context = anonymizer,
        .address = scrub_address,
        .opaque = visit_opaque,
        .constants = scrub_constants,
        .identifier = scrub_identifier,
    };
    return anonymizer;
}

void
anonymizer_destroy(struct anonymizer *anonymizer)
{
    if (anonymizer) {
        address_set_destroy(anonymizer->addresses);
        slots_destroy(&anonymizer->slots);
        arena_destroy(&anonymizer->arena);
        free(anonymizer);
    }
}

struct anonymize_counts
anonymizer_counts(const struct anonymizer *anonymizer)
{
    return anonymizer->counts;
}

struct bytes
scrub_keep(struct anonymizer *anonymizer, struct buffer *buffer)
{
    struct bytes bytes = {
        arena_copy(&anonymizer->arena, buffer->data, buffer->size),
        buffer->size};

    buffer_destroy(buffer);
    return bytes;
}

static struct bytes
convert_message(struct anonymizer *anonymizer, struct bytes message)
{
    struct buffer out = {0};

    scrub_message(anonymizer, message, &out);
    return scrub_keep(anonymizer, &out);
}

/* Appends the stand-in for "IP" or "[IP]", or returns false. */
static bool
put_host(struct anonymizer *anonymizer, char *host, struct buffer *out)
{
    uint8_t address[IPV6_ADDRESS_SIZE];
    size_t length = strlen(host);

    if (ipv4_parse(host, address)) {
        scrub_address(anonymizer, address, NULL, IPV4_ADDRESS_SIZE);
        ipv4_format(out, address);
        return true;
    }
    if (length < 2 || host[0] != '[' || host[length - 1] != ']') {
        return false;
    }
    host[length - 1] = '\0';
    if (!ipv6_parse(host + 1, address)) {
        return false;
    }
    scrub_address(anonymizer, address, NULL, IPV6_ADDRESS_SIZE);
    buffer_put_char(out, '[');
    ipv6_format(out, address);
    buffer_put_char(out, ']');
    return true;
}

/* Converts "tcp:IP:PORT" and "ssl:IP:PORT", and drops any other form. */
static struct bytes
convert_endpoint(struct anonymizer *anonymizer, struct bytes endpoint)
{
    enum { SCHEME_SIZE = sizeof "tcp:" - 1 };
    char *text = arena_substring(&anonymizer->arena,
                                 (const char *) endpoint.data, endpoint.size);
    char *port = strrchr(text, ':');
    struct buffer out = {0};

    if ((!strncmp(text, "tcp:", SCHEME_SIZE)
         || !strncmp(text, "ssl:", SCHEME_SIZE))
        && port > text + SCHEME_SIZE
        && !port[1 + strspn(port + 1, "0123456789")]) {
        *port++ = '\0';
        buffer_put(&out, text, SCHEME_SIZE);
        if (put_host(anonymizer, text + SCHEME_SIZE, &out)) {
            buffer_printf(&out, ":%s", port);
            return scrub_keep(anonymizer, &out);
        }
        buffer_destroy(&out);
    }
    anonymizer->counts.blanked_bytes += endpoint.size;
    return (struct bytes){0};
}

static void
convert_packet(struct anonymizer *anonymizer, struct trace_event *event)
{
    size_t size = event->bytes.size;
    bool is_ethernet = event->packet.link_type <= TRACE_LINK_ETHERNET;

    event->bytes =
        scrub_frame(anonymizer, event->bytes, is_ethernet ? 0 : ETH_TYPE_NONE);
    if (event->bytes.size != size) {
        event->packet.length = event->bytes.size;
    }
}

static void
rewrite_message(void *anonymizer, const struct checkpoint_message *message,
                struct buffer *out)
{
    scrub_message(anonymizer, message->bytes, out);
}

static uint64_t
rewrite_dpid(void *context, uint64_t dpid)
{
    struct anonymizer *anonymizer = context;

    return pseudonym_dpid(anonymizer->pseudonyms, dpid);
}

/* A checkpoint that cannot be read becomes a gap, since its state is lost. */
static void
convert_checkpoint(struct anonymizer *anonymizer, struct trace_event *event)
{
    struct checkpoint_rewriter rewriter = {rewrite_message, rewrite_dpid,
                                           anonymizer};
    struct buffer out = {0};
    struct error error;

    if (!checkpoint_rewrite(event->bytes, &rewriter, &out, &error)) {
        anonymizer->counts.blanked_bytes += event->bytes.size;
        event->kind = TRACE_GAP;
        event->gap = (struct trace_gap){TRACE_GAP_DAMAGE, 1, event->bytes.size};
    }
    event->bytes = scrub_keep(anonymizer, &out);
}

struct trace_event
anonymizer_convert(struct anonymizer *anonymizer,
                   const struct trace_event *original)
{
    struct trace_event event = *original;

    arena_reset(&anonymizer->arena);
    anonymizer->counts.blanked_bytes +=
        event.vector_clock.size + event.extensions.size;
    event.vector_clock = event.extensions = (struct bytes){0};
    if (event.connection.dpid_state != TRACE_DPID_SYNTHETIC) {
        event.connection.dpid = rewrite_dpid(anonymizer, event.connection.dpid);
    }

    if (event.kind == TRACE_MESSAGE) {
        event.bytes = convert_message(anonymizer, event.bytes);
        event.message.original =
            convert_message(anonymizer, event.message.original);
    } else if (event.kind == TRACE_PACKET) {
        convert_packet(anonymizer, &event);
    } else if (event.kind == TRACE_CHECKPOINT) {
        convert_checkpoint(anonymizer, &event);
    } else {
        anonymizer->counts.blanked_bytes += event.bytes.size;
        event.bytes = (struct bytes){0};
    }
    if (event.kind == TRACE_CONNECT) {
        struct trace_connect *connect = &event.connect;

        connect->switch_address =
            convert_endpoint(anonymizer, connect->switch_address);
        connect->controller_address =
            convert_endpoint(anonymizer, connect->controller_address);
    }
    return event;
}

void
anonymizer_survey(struct anonymizer *anonymizer,
                  const struct trace_event *event)
{
    struct message_visitor visitor = {
        .context = anonymizer,
        .address = scrub_address,
        .constants = scrub_constants,
        .copy = visit_copy,
    };

    anonymizer->is_surveying = true;
    arena_reset(&anonymizer->arena);
    event_walk(event, &visitor, &anonymizer->arena);
    if (event->kind == TRACE_CONNECT) {
        convert_endpoint(anonymizer, event->connect.switch_address);
        convert_endpoint(anonymizer, event->connect.controller_address);
    }
}

bool
anonymizer_end_survey(struct anonymizer *anonymizer)
{
    slots_spread(&anonymizer->slots);
    anonymizer->surveys++;
    anonymizer->counts = (struct anonymize_counts){0};

    /* In the first survey, a constant may have come before its address. */
    size_t slots = anonymizer->slots.list.count;
    anonymizer->is_surveying =
        anonymizer->has_numbers && anonymizer->surveys < MAX_SURVEYS
        && (anonymizer->surveys == 1 || slots > anonymizer->surveyed_slots);
    anonymizer->surveyed_slots = slots;
    if (anonymizer->is_surveying) {
        anonymizer->plain_words = (struct header){0};
    }
    return !anonymizer->is_surveying;
}

bool
anonymizer_search(struct anonymizer *anonymizer,
                  const struct trace_event *original,
                  const struct trace_event *copy, struct error *error)
{
    const struct known_address *leak = search_event(anonymizer, original, copy);
    struct buffer text = {0};

    if (!leak) {
        return true;
    }
    (leak->size == IPV4_ADDRESS_SIZE   ? ipv4_format
     : leak->size == IPV6_ADDRESS_SIZE ? ipv6_format
                                       : ethernet_format)(&text, leak->bytes);
    error_format(error, 0,
                 "the event at clock %" PRIu64
                 " holds %s%s in a place where it cannot be replaced; leave "
                 "that event out with 'oftrace cut'",
                 original->clock, buffer_string(&text),
                 leak->form == ADDRESS_REVERSED ? ", an address in reverse,"
                                                : "");
    buffer_destroy(&text);
    return false;
}

bool
anonymizer_check_exact(const struct anonymizer *anonymizer, struct error *error)
{
    return slots_check(&anonymizer->slots, error)
           && (!anonymizer->inexact_field
               || error_set(error,
                            "a rule has the end of an address in %s, without "
                            "the start that its stand-in depends on",
                            anonymizer->inexact_field));
}
