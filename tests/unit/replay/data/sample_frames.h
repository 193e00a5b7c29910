/* Frames to test with. */

#ifndef UNIT_REPLAY_DATA_SAMPLE_FRAMES_H
#define UNIT_REPLAY_DATA_SAMPLE_FRAMES_H

#include "trace/capture/tcp_segment.h"
#include "unit/unit.h"

/* A segment from port 1000 of 198.51.100.1 to port 80 of .2, or back, with 100
 * bytes of payload.  It lasts until the test ends. */
struct bytes frames_tcp(bool is_reply, uint32_t sequence,
                        uint32_t acknowledgment, uint8_t flags);

#endif
