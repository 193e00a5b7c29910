/* The requests that make a switch tell its dpid, configuration, ports, groups
 * and flows.  They change nothing, and are allowed in every role.  Their xids
 * are 0. */

#ifndef RECORD_DUMP_REQUESTS_H
#define RECORD_DUMP_REQUESTS_H

#include "base/buffer.h"

/* Appends the request for the dpid alone, or the first requests for it all.
 * The codecs must support the version. */
void dump_requests_identify(struct buffer *requests, uint8_t version);
void dump_requests_begin(struct buffer *requests, uint8_t version);

/* Appends those, if any, that an answer to an earlier one calls for. */
void dump_requests_continue(struct buffer *requests, struct bytes answer);

#endif
