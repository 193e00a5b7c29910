/* Makes up captures of TCP connections, and shows what the sniffer finds. */

#ifndef UNIT_TRACE_CAPTURE_TAP_H
#define UNIT_TRACE_CAPTURE_TAP_H

#include "base/arena.h"
#include "base/memory.h"
#include "trace/capture/sniffer.h"
#include "trace/capture/tcp_segment.h"
#include "unit/unit.h"

enum { CLIENT, SERVER };

/* OpenFlow 1.3, from the specification. */
#define HELLO "04000008 00000001"
#define ECHO_REQUEST "04020008 00000002"
#define ECHO_REPLY "04030008 00000002"
#define FEATURES_REQUEST "04050008 00000003"
#define FEATURES_REPLY \
    "04060020 00000003 0000000000000001 00000000 fe000000 0000004f 00000000"
#define BARRIER_REQUEST "04140008 00000004"
#define BARRIER_REPLY "04150008 00000004"
#define FLOW_MOD                                                    \
    "040e0038 00000005 0000000000000000 0000000000000000 00000000 " \
    "00008000 ffffffff ffffffff ffffffff 00000000 00010004 00000000"

struct tap_connection {
    struct endpoint ends[2];
    uint32_t next[2];
};

/* All zeros is an empty capture.  Tests may rearrange the frames. */
struct tap {
    struct arena arena;
    VECTOR(struct capture_frame) frames;

    /* What tap_sniff() found. */
    struct buffer transcript;
    struct buffer from_switch;
    struct buffer from_controller;
    struct error explanation;
};

void tap_destroy(struct tap *);

/* Returns a connection to that port, of which nothing is captured yet. */
struct tap_connection tap_connection(uint16_t server_port);
void tap_handshake(struct tap *, struct tap_connection *);

/* Appends a copy. */
void tap_keep(struct tap *, struct capture_frame);

/* Each appends a frame, a millisecond after the last. */
void tap_add(struct tap *, const struct tcp_segment *);
void tap_send_flags(struct tap *, struct tap_connection *, int side,
                    uint8_t flags);
void tap_send_bytes(struct tap *, struct tap_connection *, int side,
                    struct bytes);
void tap_send(struct tap *, struct tap_connection *, int side, const char *hex);

/* The same, with no frame captured. */
void tap_miss(struct tap_connection *, int side, const char *hex);

/* Appends what the sniffer has ready to the transcript, and returns that.  It
 * has a word for each event: "1:open", "1:s:HELLO" for a message from the
 * switch, "1:c:gap=8", "1:s:closed". */
const char *tap_drain(struct tap *, struct sniffer *);

/* Returns the transcript of all the frames. */
const char *tap_sniff(struct tap *);

#endif
