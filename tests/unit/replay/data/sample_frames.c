#include "unit/replay/data/sample_frames.h"

struct bytes
frames_tcp(bool is_reply, uint32_t sequence, uint32_t acknowledgment,
           uint8_t flags)
{
    const struct endpoint client = {{198, 51, 100, 1}, 4, 1000};
    const struct endpoint server = {{198, 51, 100, 2}, 4, 80};
    struct buffer frame = {0}, hex = {0};
    uint8_t payload[100];

    memset(payload, 'x', sizeof payload);
    tcp_segment_build(&frame, &(struct tcp_segment){
                                  .source = is_reply ? server : client,
                                  .destination = is_reply ? client : server,
                                  .sequence = sequence,
                                  .acknowledgment = acknowledgment,
                                  .flags = flags,
                                  .payload = {payload, sizeof payload},
                              });
    buffer_put_hex_bytes(&hex, buffer_bytes(&frame));

    struct bytes kept = unit_hex(buffer_string(&hex));
    buffer_destroy(&frame);
    buffer_destroy(&hex);
    return kept;
}
