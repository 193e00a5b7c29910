/* One captured TCP connection, which may or may not carry OpenFlow.
 *
 * It turns its segments into items in a backlog.  Each item holds a reference
 * to it, as does whoever created it. */

#ifndef TRACE_CAPTURE_TCP_CONNECTION_H
#define TRACE_CAPTURE_TCP_CONNECTION_H

#include "base/hash.h"
#include "trace/capture/reassembly.h"
#include "trace/capture/sniffer.h"
#include "trace/capture/sniffer_backlog.h"

#define TCP_CONNECTION_SIDES 2

/* One end, and what it sends. */
struct tcp_connection_side {
    struct tcp_connection *connection;
    struct endpoint endpoint;
    struct reassembly stream;
};

enum tcp_connection_state {
    TCP_CONNECTION_UNDECIDED,
    TCP_CONNECTION_OPENFLOW,
    TCP_CONNECTION_OTHER,
};

struct tcp_connection {
    struct tcp_connection_side sides[TCP_CONNECTION_SIDES];
    struct backlog *backlog;
    size_t references;
    enum tcp_connection_state state;
    bool encrypted;
    bool has_data;

    /* Indexes of sides, or -1 while not known. */
    int dialer;
    int closer;
    int switch_side;

    /* A message has shown which side is the switch. */
    bool switch_side_is_sure;

    struct stamp last_active; /* Of the last new bytes, FIN or RST. */
    bool reset;
    bool ended;

    /* For sniffer.c alone. */
    struct sniffer_connection public;
    struct hash_node node;
    TAILQ_ENTRY(tcp_connection) link;
    struct connection_list *list;
    size_t footprint;
};

/* The segment's source becomes side 0.  The segment is not added. */
struct tcp_connection *tcp_connection_create(const struct tcp_segment *,
                                             struct backlog *);
void tcp_connection_release(struct tcp_connection *);

/* Returns the side that sent the segment, or -1 if it has other endpoints. */
int tcp_connection_side_of(const struct tcp_connection *,
                           const struct tcp_segment *);

/* Whether the segment starts a later connection between the same endpoints. */
bool tcp_connection_is_superseded(const struct tcp_connection *, int side,
                                  const struct tcp_segment *);

void tcp_connection_add(struct tcp_connection *, int side,
                        const struct tcp_segment *, struct stamp);

/* For BACKLOG_ASK_ items: whether the answer may still come, and giving up on
 * it. */
bool tcp_connection_is_waiting(const struct backlog_item *question);
void tcp_connection_stop_waiting(const struct backlog_item *question);

/* Takes the likelier side for the switch, if no message tells. */
void tcp_connection_guess_switch(struct tcp_connection *);

/* Puts all that is left in the backlog.  If no FIN or RST was seen, the
 * connection closes at 'now' for 'reason', or stays open if that is NULL. */
void tcp_connection_end(struct tcp_connection *, const char *reason,
                        struct stamp now);

bool tcp_connection_has_openflow_port(const struct tcp_connection *);
size_t tcp_connection_footprint(const struct tcp_connection *);

#endif
