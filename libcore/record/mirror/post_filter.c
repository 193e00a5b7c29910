#include "record/mirror/post_filter.h"

#include "base/hash.h"
#include "openflow/match/port.h"
#include "record/mirror/fragment_filter.h"
#include "record/mirror/mirror_filter.h"

enum {
    TAG_OFFSET = 12,

    /* A tag has room for the low 14 bits of a port. */
    PORT_BITS_IN_VID = 12,
    PORT_BITS_MASK = 0x3fff,
    PORT_FIRST_RESERVED = 0x3f00,

    /* The priority is odd, unlike that of most frames that a switch floods. */
    TAG_SIGN = 1 << VLAN_PCP_SHIFT,
    TAG_HIGH_SHIFT = VLAN_PCP_SHIFT + 1,

    ETH_TYPE_PPPOE_SESSION = 0x8864,
    PPPOE_LENGTH_OFFSET = 4,
    MAX_JUMBO_FRAME_SIZE = 9728,
    DEFAULT_TCP_SEGMENT_SIZE = 536,
};

struct post_filter {
    post_filter_test *test;
    const void *context;
    bool selects;
    struct mirror_filter selection;
    struct fragment_filter *fragments;

    /* What markers have said. */
    bool heard;
    bool tagged;
    bool splits_ipv6;
    uint32_t max_frame_size;
    uint32_t cut_size;
    uint32_t earlier_cut_size; /* Rules that are not yet updated use it. */

    uint64_t markers;
    struct mirror_tally tally;
    struct buffer untagged;
};

struct post_filter *
post_filter_create(post_filter_test *test, const void *context)
{
    struct post_filter *filter = xmalloc(sizeof *filter);

    *filter = (struct post_filter){.test = test,
                                   .context = context,
                                   .fragments = fragment_filter_create()};
    return filter;
}

void
post_filter_destroy(struct post_filter *filter)
{
    if (filter) {
        mirror_filter_destroy(&filter->selection);
        fragment_filter_destroy(filter->fragments);
        buffer_destroy(&filter->untagged);
        free(filter);
    }
}

bool
post_filter_select(struct post_filter *filter, const char *text,
                   struct error *error)
{
    struct mirror_filter selection = {0};

    if (!mirror_filter_parse(&selection, text, error)) {
        mirror_filter_destroy(&selection);
        return false;
    }
    mirror_filter_destroy(&filter->selection);
    filter->selection = selection;
    filter->selects = true;
    return true;
}

void
post_filter_hear(struct post_filter *filter, const struct marker *marker,
                 bool is_stale)
{
    filter->markers++;
    if (marker->asks_count) {
        filter->tally.sequence = marker->stamp.sequence;
        filter->tally.frames_then = filter->tally.frames;
        filter->tally.markers_then = filter->markers;
    }
    if (is_stale) {
        return;
    }
    filter->heard = true;
    filter->tagged = marker->tagged;
    filter->splits_ipv6 = marker->splits_ipv6;
    filter->max_frame_size = marker->max_frame_size;
    if (marker->cuts && marker->max_frame_size != filter->cut_size) {
        filter->earlier_cut_size = filter->cut_size;
        filter->cut_size = marker->max_frame_size;
    }
}

struct mirror_tally
post_filter_tally(const struct post_filter *filter)
{
    return filter->tally;
}

uint16_t
post_filter_tag_for_port(uint32_t port)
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
remove_tag(struct post_filter *filter, struct trace_event *event)
{
    struct cursor cursor = cursor_open(event->bytes.data, event->bytes.size);
    struct bytes addresses = cursor_bytes(&cursor, TAG_OFFSET);
    uint16_t type = cursor_u16(&cursor);
    uint16_t tag = cursor_u16(&cursor);
    struct bytes rest = cursor_rest(&cursor);

    if (cursor.failed || type != ETH_TYPE_VLAN || !(tag & TAG_SIGN)) {
        return false;
    }
    buffer_clear(&filter->untagged);
    buffer_put(&filter->untagged, addresses.data, addresses.size);
    buffer_put(&filter->untagged, rest.data, rest.size);
    event->bytes = buffer_bytes(&filter->untagged);
    event->packet.length -= MIN(event->packet.length, POST_FILTER_TAG_SIZE);
    event->packet.in_port = port_for_tag(tag);
    return true;
}

/* Finds how many bytes the headers promise beyond the end of the frame.  Fails
 * if they give no length. */
static bool
find_missing(struct bytes frame, const struct header *header,
             struct frame_layout layout, size_t *missing)
{
    struct cursor rest =
        cursor_open(frame.data + layout.payload, frame.size - layout.payload);

    if (header_get(header, FIELD_ETH_TYPE) == ETH_TYPE_PPPOE_SESSION) {
        cursor_skip(&rest, PPPOE_LENGTH_OFFSET);

        size_t length = cursor_u16(&rest);
        *missing = length - MIN(length, rest.left);
        return true;
    }
    if (layout.label_count && rest.left) {
        struct bytes packet = cursor_rest(&rest);
        uint8_t version = packet.data[0] >> 4;
        struct header inner;

        frame_parse_network(packet,
                            version == 4   ? ETH_TYPE_IPV4
                            : version == 6 ? ETH_TYPE_IPV6
                                           : ETH_TYPE_NONE,
                            &inner, &layout);
    }
    *missing = layout.missing;
    return layout.has_network;
}

static void
restore_length(struct post_filter *filter, struct trace_event *event,
               const struct header *header, const struct frame_layout *layout)
{
    size_t missing;

    if (find_missing(event->bytes, header, *layout, &missing)) {
        event->packet.length += (uint32_t) missing;
        filter->tally.cut_segments +=
            missing && event->packet.length > MAX_JUMBO_FRAME_SIZE;
    } else {
        /* A frame with no tag of its own has this size when it is whole. */
        filter->tally.cut_unmeasured += layout->vlan_count > 0;
    }
}

/* Receive offloading joins segments that the switch has counted one by one. */
static uint64_t
count_frames_in(const struct post_filter *filter, uint32_t size)
{
    return filter->max_frame_size && size > filter->max_frame_size
               ? size / DEFAULT_TCP_SEGMENT_SIZE
               : 1;
}

static enum filter_verdict
judge(const struct post_filter *filter, const struct header *header)
{
    return filter->selects ? mirror_filter_judge(&filter->selection, header)
                           : FILTER_KEEP;
}

static bool
passes_test(const struct post_filter *filter, const struct trace_event *event)
{
    return !filter->test || filter->test(filter->context, event);
}

/* The first fragment may be with another DataStore, so all are judged by what
 * they have in common. */
static bool
is_selected_alone(const struct post_filter *filter,
                  const struct trace_event *event, struct header header)
{
    header.nw_proto[0] = IP_PROTOCOL_FRAGMENT;
    if (judge(filter, &header) == FILTER_AS_FIRST) {
        header.nw_frag[0] = FRAGMENT_ANY;
    }
    return judge(filter, &header) == FILTER_KEEP && passes_test(filter, event);
}

static bool
is_selected(struct post_filter *filter, const struct trace_event *event,
            const struct header *header, const struct frame_layout *layout)
{
    enum filter_verdict verdict = judge(filter, header);
    struct fragment part;

    if (!fragment_parse(event->bytes, header, layout, &part)) {
        return verdict == FILTER_KEEP && passes_test(filter, event);
    }
    if (filter->splits_ipv6
        && header_get(header, FIELD_ETH_TYPE) == ETH_TYPE_IPV6) {
        return is_selected_alone(filter, event, *header);
    }

    /* Two VLANs may use the same addresses. */
    part.datagram = hash_uint(
        header_get(header, FIELD_VLAN_TCI) & VLAN_VID_MASK, part.datagram);
    if (!part.offset) {
        bool keeps = verdict == FILTER_KEEP && passes_test(filter, event);

        fragment_filter_see_first(filter->fragments, &part, event->time, keeps);
        return keeps;
    }
    if (verdict == FILTER_AS_FIRST
        || (verdict == FILTER_KEEP && filter->test)) {
        return fragment_filter_keep_later(filter->fragments, &part, event);
    }
    return verdict == FILTER_KEEP;
}

bool
post_filter_apply(struct post_filter *filter, struct trace_event *event)
{
    uint32_t size = event->packet.length;
    uint64_t count = count_frames_in(filter, size);
    struct frame_layout layout;
    struct header header;

    filter->tally.frames += count;
    if (filter->tagged && !remove_tag(filter, event)) {
        return false;
    }
    filter->tally.copies += count;
    if (filter->selects && !filter->heard) {
        return false;
    }
    frame_parse(event->bytes, &header, &layout);
    header_set(&header, FIELD_IN_PORT, event->packet.in_port);
    if (size
        && (size == filter->cut_size || size == filter->earlier_cut_size)) {
        restore_length(filter, event, &header, &layout);
    }
    return is_selected(filter, event, &header, &layout);
}

const struct trace_event *
post_filter_next_released(struct post_filter *filter)
{
    return fragment_filter_next_released(filter->fragments);
}
