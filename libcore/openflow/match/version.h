/* OpenFlow versions, as the numbers in a message's first byte. */

#ifndef OPENFLOW_MATCH_VERSION_H
#define OPENFLOW_MATCH_VERSION_H

#include <stdbool.h>
#include <stdint.h>

enum {
    OPENFLOW_1_0 = 1,
    OPENFLOW_1_1 = 2,
    OPENFLOW_1_2 = 3,
    OPENFLOW_1_3 = 4,
    OPENFLOW_1_4 = 5,
    OPENFLOW_1_5 = 6,
};

/* Whether the codecs know the version. */
static inline bool
version_is_supported(uint8_t version)
{
    return version == OPENFLOW_1_0
           || (version >= OPENFLOW_1_3 && version <= OPENFLOW_1_5);
}

/* Returns "1.3" and the like, or "unknown". */
const char *version_name(uint8_t version);

/* Experimenter ids. */
enum { EXPERIMENTER_NICIRA = 0x00002320, EXPERIMENTER_ONF = 0x4f4e4600 };

#endif
