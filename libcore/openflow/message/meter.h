/* Meters, and their text in the syntax of ovs-ofctl.  They own nothing. */

#ifndef OPENFLOW_MESSAGE_METER_H
#define OPENFLOW_MESSAGE_METER_H

#include "base/buffer.h"
#include "openflow/message/list.h"

#define METER_MAX UINT32_C(0xffff0000)
#define METER_SLOWPATH UINT32_C(0xfffffffd)
#define METER_CONTROLLER UINT32_C(0xfffffffe)
#define METER_ALL UINT32_C(0xffffffff)

enum {
    METER_KBPS = 1 << 0,
    METER_PKTPS = 1 << 1,
    METER_BURST = 1 << 2,
    METER_STATS = 1 << 3,
};

enum { BAND_DROP = 1, BAND_DSCP_REMARK = 2, BAND_EXPERIMENTER = 0xffff };

struct meter_band {
    uint16_t type;
    uint32_t rate;
    uint32_t burst_size;
    uint8_t precedence;  /* For BAND_DSCP_REMARK. */
    struct bytes opaque; /* The rest of a band of any other type. */
};

struct meter {
    uint32_t id;
    uint16_t flags;
    LIST_OF(struct meter_band) bands;
};

enum meter_command { METER_ADD, METER_MODIFY, METER_DELETE };

struct meter_mod {
    enum meter_command command;
    struct meter meter;
};

/* Appends a line for "ovs-ofctl add-meter", with no line ending:
 * "meter=1 kbps bands=type=drop rate=500". */
void meter_format(struct buffer *, const struct meter *);

#endif
