#include "anonymize/anonymize.h"

#include "anonymize/scrub.h"
#include "base/memory.h"
#include "switch/checkpoint.h"

void
scrub_blank(struct anonymizer *anonymizer, uint8_t *bytes, size_t size)
{
    memset(bytes, 0, size);
    anonymizer->counts.blanked_bytes += size;
}

static void
visit_address(void *context, uint8_t *address, const uint8_t *mask, size_t size)
{
    struct anonymizer *anonymizer = context;

    anonymizer->counts.addresses++;
    anonymizer->counts.inexact_masks +=
        !pseudonym_address(anonymizer->pseudonyms, address, mask, size);
}

static void
visit_opaque(void *anonymizer, uint8_t *bytes, size_t size)
{
    scrub_blank(anonymizer, bytes, size);
}

static void
visit_indirect_address(void *context)
{
    struct anonymizer *anonymizer = context;

    anonymizer->counts.indirect_addresses++;
}

struct anonymizer *
anonymizer_create(struct pseudonyms *pseudonyms)
{
    struct anonymizer *anonymizer = xcalloc(1, sizeof *anonymizer);

    anonymizer->pseudonyms = pseudonyms;
    anonymizer->visitor = (struct message_visitor){
        .context = anonymizer,
        .address = visit_address,
        .opaque = visit_opaque,
        .indirect_address = visit_indirect_address,
    };
    return anonymizer;
}

void
anonymizer_destroy(struct anonymizer *anonymizer)
{
    if (anonymizer) {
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
        visit_address(anonymizer, address, NULL, IPV4_ADDRESS_SIZE);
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
    visit_address(anonymizer, address, NULL, IPV6_ADDRESS_SIZE);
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

/* One that cannot be read becomes a gap, since its state is lost. */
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
