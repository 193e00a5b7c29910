#include "packet/lldp.h"

#include "packet/field.h"
#include "packet/frame.h"

bool
lldp_is_probe_type(uint16_t eth_type)
{
    return eth_type == ETH_TYPE_LLDP || eth_type == ETH_TYPE_BDDP
           || eth_type == ETH_TYPE_BIG_SWITCH;
}

struct cursor
lldp_open(struct bytes frame)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);
    struct frame_layout layout;
    struct header header;

    frame_parse(frame, &header, &layout);
    cursor_skip(&cursor, layout.network);

    uint16_t type = header_get(&header, FIELD_ETH_TYPE);
    if (type == ETH_TYPE_BIG_SWITCH) {
        cursor_skip(&cursor, BIG_SWITCH_HEADER_SIZE);
    } else if (!lldp_is_probe_type(type)) {
        cursor_fail(&cursor);
    }
    return cursor;
}

bool
lldp_is_probe(struct bytes frame)
{
    return !lldp_open(frame).failed;
}
