/* Links are found by comparing the probes that were sent and received, or by
 * reading them.  A digest serves the first, and new LLDP the second. */

#include "inspect/anonymize/scrub.h"
#include "model/network/probe.h"
#include "packet/lldp.h"

enum {
    CHASSIS_ID_LOCAL = 7,
    PORT_ID_COMPONENT = 2,
    TIME_TO_LIVE = 120,
    DIGITS = 16, /* Of a 64-bit number in hex. */
};

/* A packet-in holds at least this much by default. */
enum { BYTES_COMPARED = 128 };

/* Leaves out the addresses, which actions may set, and zeros at the end, which
 * a link may add. */
static struct bytes
identity_of(struct bytes frame)
{
    struct cursor cursor =
        cursor_open(frame.data, MIN(frame.size, BYTES_COMPARED));

    cursor_skip(&cursor, 2 * ETHERNET_ADDRESS_SIZE);

    struct bytes rest = cursor_rest(&cursor);
    while (rest.size && !rest.data[rest.size - 1]) {
        rest.size--;
    }
    return rest;
}

static void
put_heading(struct buffer *out, unsigned int type, size_t length)
{
    buffer_put_u16(out, type << LLDP_LENGTH_BITS | length);
}

/* In the format of os-ken. */
static void
put_origin(struct buffer *out, struct discovery_port origin)
{
    static const char prefix[] = "dpid:";

    put_heading(out, LLDP_CHASSIS_ID, 1 + strlen(prefix) + DIGITS);
    buffer_put_u8(out, CHASSIS_ID_LOCAL);
    buffer_put_string(out, prefix);
    buffer_put_hex(out, origin.dpid, DIGITS);
    put_heading(out, LLDP_PORT_ID, 1 + sizeof origin.number);
    buffer_put_u8(out, PORT_ID_COMPONENT);
    buffer_put_u32(out, origin.number);
    put_heading(out, LLDP_TIME_TO_LIVE, 2);
    buffer_put_u16(out, TIME_TO_LIVE);
}

struct bytes
scrub_probe(struct anonymizer *anonymizer, struct bytes original,
            struct buffer *blanked, size_t payload)
{
    uint64_t digest =
        pseudonym_digest(anonymizer->pseudonyms, identity_of(original));
    struct discovery_port origin;
    struct buffer out = {0};

    if (!lldp_is_probe(original)) {
        buffer_set_uint(blanked, payload, digest,
                        MIN(blanked->size - payload, sizeof digest));
        return buffer_bytes(blanked);
    }

    struct cursor type = cursor_open(blanked->data + payload - 2, 2);
    buffer_put(&out, blanked->data, payload);
    if (cursor_u16(&type) == ETH_TYPE_BIG_SWITCH) {
        buffer_put_zeros(&out, BIG_SWITCH_HEADER_SIZE);
    }
    if (probe_parse(original, &origin)) {
        origin.dpid = pseudonym_dpid(anonymizer->pseudonyms, origin.dpid);
        put_origin(&out, origin);
    }
    put_heading(&out, LLDP_SYSTEM_NAME, DIGITS);
    buffer_put_hex(&out, digest, DIGITS);
    put_heading(&out, LLDP_END, 0);
    return scrub_keep(anonymizer, &out);
}
