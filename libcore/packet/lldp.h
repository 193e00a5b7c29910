/* Recognizes the probes with which controllers discover links: LLDP, and BDDP,
 * which is LLDP under a type that bridges forward. */

#ifndef PACKET_LLDP_H
#define PACKET_LLDP_H

#include "base/cursor.h"

enum {
    ETH_TYPE_BDDP = 0x8942,
    ETH_TYPE_BIG_SWITCH = 0x8999, /* BDDP follows a header of its own. */
    BIG_SWITCH_HEADER_SIZE = 8,
};

/* A TLV starts with its type and its length, packed in 16 bits. */
enum {
    LLDP_END = 0,
    LLDP_CHASSIS_ID = 1,
    LLDP_PORT_ID = 2,
    LLDP_TIME_TO_LIVE = 3,
    LLDP_SYSTEM_NAME = 5,
    LLDP_ORGANIZATION = 127,
    LLDP_LENGTH_BITS = 9,
    LLDP_MAX_LENGTH = (1 << LLDP_LENGTH_BITS) - 1,
};

bool lldp_is_probe_type(uint16_t eth_type);
bool lldp_is_probe(struct bytes frame);

/* Returns a cursor at the frame's TLVs, which has failed if it is no probe. */
struct cursor lldp_open(struct bytes frame);

#endif
