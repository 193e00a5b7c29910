/* Turns frames into the packets that the pipeline works on, and back. */

#ifndef SIM_SIM_FRAMES_H
#define SIM_SIM_FRAMES_H

#include "model/switch/pipeline.h"

void frames_parse(struct bytes frame, uint32_t in_port,
                  struct pipeline_packet *);

/* Appends the frame with the changes from 'before', which is its own packet, to
 * 'after', and with right checksums. */
void frames_rewrite(struct buffer *, struct bytes frame,
                    const struct pipeline_packet *before,
                    const struct pipeline_packet *after);

#endif
