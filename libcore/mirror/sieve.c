#include "mirror/sieve.h"

#include "flow/port.h"
#include "mirror/filter.h"
#include "packet/frame.h"

enum {
    TAG_OFFSET = 12,

    /* A tag has room for the low 14 bits of a port. */
    PORT_BITS_IN_VID = 12,
    PORT_BITS_MASK = 0x3fff,
    PORT_FIRST_RESERVED = 0x3f00,

    /* The priority is odd, unlike that of most frames that a switch floods. */
    TAG_SIGN = 1 << VLAN_PCP_SHIFT,
    TAG_HIGH_SHIFT = VLAN_PCP_SHIFT + 1,
};

struct sieve {
    bool selects;
    struct mirror_filter filter;
    bool heard; /* A marker has said whether copies are tagged. */
    bool tagged;
    struct buffer untagged;
};

struct sieve *
sieve_create(void)
{
    return xcalloc(1, sizeof(struct sieve));
}

void
sieve_destroy(struct sieve *sieve)
{
    if (sieve) {
        mirror_filter_destroy(&sieve->filter);
        buffer_destroy(&sieve->untagged);
        free(sieve);
    }
}

bool
sieve_select(struct sieve *sieve, const char *text, struct error *error)
{
    struct mirror_filter filter = {0};

    if (!mirror_filter_parse(&filter, text, error)) {
        mirror_filter_destroy(&filter);
        return false;
    }
    mirror_filter_destroy(&sieve->filter);
    sieve->filter = filter;
    sieve->selects = true;
    return true;
}

void
sieve_hear(struct sieve *sieve, const struct marker *marker)
{
    sieve->heard = true;
    sieve->tagged = marker->tagged;
}

uint16_t
sieve_tag_for_port(uint32_t port)
{
    bool fits = port < PORT_FIRST_RESERVED || port >= PORT_MAX;
    uint32_t number = fits ? port & PORT_BITS_MASK : 0;

    return (uint16_t) ((number >> PORT_BITS_IN_VID) << TAG_HIGH_SHIFT | TAG_SIGN
                       | (number & VLAN_VID_MASK));
}

static uint32_t
port_for_tag(uint16_t tag)
{
    uint32_t number = (uint32_t) (tag >> TAG_HIGH_SHIFT) << PORT_BITS_IN_VID
                      | (tag & VLAN_VID_MASK);

    return number < PORT_FIRST_RESERVED ? number : number | PORT_MAX;
}

/* A frame with no such tag is no copy: the switch flooded it. */
static bool
remove_tag(struct sieve *sieve, struct trace_event *event)
{
    struct cursor cursor = cursor_open(event->bytes.data, event->bytes.size);
    struct bytes addresses = cursor_bytes(&cursor, TAG_OFFSET);
    uint16_t type = cursor_u16(&cursor);
    uint16_t tag = cursor_u16(&cursor);
    struct bytes rest = cursor_rest(&cursor);

    if (cursor.failed || type != ETH_TYPE_VLAN || !(tag & TAG_SIGN)) {
        return false;
    }
    buffer_clear(&sieve->untagged);
    buffer_put(&sieve->untagged, addresses.data, addresses.size);
    buffer_put(&sieve->untagged, rest.data, rest.size);
    event->bytes = buffer_bytes(&sieve->untagged);
    event->packet.length -= MIN(event->packet.length, SIEVE_TAG_SIZE);
    event->packet.in_port = port_for_tag(tag);
    return true;
}

bool
sieve_apply(struct sieve *sieve, struct trace_event *event)
{
    struct header header;

    if (sieve->tagged && !remove_tag(sieve, event)) {
        return false;
    }
    if (!sieve->selects) {
        return true;
    }
    if (!sieve->heard) {
        return false;
    }
    frame_parse(event->bytes, &header, NULL);
    header_set(&header, FIELD_IN_PORT, event->packet.in_port);
    return mirror_filter_keeps(&sieve->filter, &header);
}
