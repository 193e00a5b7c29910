/* Fits recorded TCP segments to a live host that accepts the connection anew.
 *
 * The host picks another first sequence number and has another clock, so the
 * acknowledgments, selective ones included, and the echoed timestamps of the
 * replayed side must move by as much. */

#ifndef REPLAY_DATA_TCP_REWRITE_H
#define REPLAY_DATA_TCP_REWRITE_H

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "packet/address.h"

struct live_host {
    size_t size; /* Of an IPv4 or IPv6 address. */
    uint8_t address[IPV6_ADDRESS_SIZE];
};

typedef VECTOR(struct live_host) live_hosts;

bool live_hosts_add(live_hosts *, const char *address, struct error *);

/* Whether one of the hosts sent the frame, as IP or ARP. */
bool live_hosts_sent(const live_hosts *, struct bytes frame);

/* The hosts must outlive the rewriter. */
struct tcp_rewriter *tcp_rewriter_create(const live_hosts *);
void tcp_rewriter_destroy(struct tcp_rewriter *);

/* Learns from a live host's SYN-ACK, and ignores any other frame. */
void tcp_rewriter_hear(struct tcp_rewriter *, struct bytes frame);

enum shift_result {
    SHIFT_UNAFFECTED,
    SHIFT_DONE,
    SHIFT_WAITS,      /* For the SYN-ACK; the frame is unchanged. */
    SHIFT_UNANSWERED, /* The same, but the wait has been given up. */
};

/* Takes each frame in the order of sending.  With 'gives_up' it never returns
 * SHIFT_WAITS, and neither does it later for the same connection. */
enum shift_result tcp_rewriter_apply(struct tcp_rewriter *,
                                     struct buffer *frame, bool gives_up);

#endif
