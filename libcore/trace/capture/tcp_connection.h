/* One captured TCP connection, which may or may not carry OpenFlow.
 *
 * It turns its segments into items in a backlog.  Each item holds a reference
 * to it, as does whoever created it. */

#ifndef TRACE_CAPTURE_TCP_CONNECTION_H
#define TRACE_CAPTURE_TCP_CONNECTION_H

#include "base/hash.h"
#include "trace/capture/backlog.h"
#include "trace/capture/reassembly.h"
#include "trace/capture/sniffer.h"

#define CONVERSATION_SIDES 2

/* One end, and what it sends. */
struct conversation_side {
    struct conversation *conversation;
    struct endpoint endpoint;
    struct reassembly stream;
};

enum conversation_state {
    CONVERSATION_UNDECIDED,
    CONVERSATION_OPENFLOW,
    CONVERSATION_OTHER,
};

struct conversation {
    struct conversation_side sides[CONVERSATION_SIDES];
    struct backlog *backlog;
    size_t references;
    enum conversation_state state;
    bool encrypted;
    bool has_data;

    /* Indexes of sides, or -1 while not known. */
    int dialer;
    int closer;
    int switch_side;
    bool switch_side_is_sure; /* A message has shown it. */

    struct stamp last_active; /* Of the last new bytes, FIN or RST. */
    bool reset;
    bool ended;

    /* The sniffer's. */
    struct sniffer_connection public;
    struct hash_node node;
    TAILQ_ENTRY(conversation) link;
    struct conversation_list *list;
    size_t footprint;
};

/* The segment's source becomes side 0.  The segment is not added. */
struct conversation *conversation_create(const struct segment *,
                                         struct backlog *);
void conversation_release(struct conversation *);

/* Returns the side that sent the segment, or -1 if it has other endpoints. */
int conversation_side_of(const struct conversation *, const struct segment *);

/* Whether the segment starts a later connection between the same endpoints. */
bool conversation_is_superseded(const struct conversation *, int side,
                                const struct segment *);

void conversation_add(struct conversation *, int side, const struct segment *,
                      struct stamp);

/* For the items that ask something: whether the answer is still to come, and
 * doing without it. */
bool conversation_is_waiting(const struct backlog_item *question);
void conversation_stop_waiting(const struct backlog_item *question);

/* Takes the likelier side for the switch, if no message tells. */
void conversation_guess_switch(struct conversation *);

/* Puts all that is left in the backlog.  If no FIN or RST was seen, the
 * connection closes at 'now' for 'reason', or stays open if that is NULL. */
void conversation_end(struct conversation *, const char *reason,
                      struct stamp now);

bool conversation_has_openflow_port(const struct conversation *);
size_t conversation_footprint(const struct conversation *);

#endif
