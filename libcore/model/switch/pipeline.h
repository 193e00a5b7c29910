/* Sends one packet through a switch's tables and groups, as Open vSwitch would,
 * and says what becomes of each copy.  The switch does not change. */

#ifndef MODEL_SWITCH_PIPELINE_H
#define MODEL_SWITCH_PIPELINE_H

#include "model/switch/bucket.h"
#include "model/switch/model.h"
#include "model/switch/pipeline_outcome.h"

enum {
    PIPELINE_MAX_DEPTH = 64,
    PIPELINE_MAX_RESUBMITS = 4096,
    PIPELINE_MAX_TAGS = 16, /* Of each kind, under the outer one. */
};

enum pipeline_limit {
    PIPELINE_LIMIT_DEPTH,     /* A cycle, or PIPELINE_MAX_DEPTH. */
    PIPELINE_LIMIT_RESUBMITS, /* The path ends at the rule that fans out. */
    PIPELINE_LIMIT_TAGS,      /* A fourth MPLS label, or PIPELINE_MAX_TAGS. */
};

/* The FRAGMENT_ bit of the packets whose ports a lookup sees as zeros. */
static inline uint8_t
pipeline_portless_fragments(uint8_t mode)
{
    return mode == FRAGMENTS_NORMAL ? FRAGMENT_ANY : FRAGMENT_LATER;
}

/* The header shows the outer VLAN tag and MPLS label.  The others are here,
 * the innermost first, in the form that the header would give them.  What a
 * pushed label covers stays in the header, for the pop that uncovers it. */
struct pipeline_packet {
    struct header header;
    uint16_t vlans[PIPELINE_MAX_TAGS];
    uint32_t labels[PIPELINE_MAX_TAGS];

    /* How many of the innermost tags, perhaps with the outer one, the last
     * switch did not parse.  While it has the packet, they hide this type. */
    uint16_t hidden_type;
    uint8_t hidden_vlans;

    uint8_t vlan_count;
    uint8_t label_count;
};

/* Leaves out the padding, for comparing and hashing. */
enum {
    PIPELINE_PACKET_SIZE = offsetof(struct pipeline_packet, label_count) + 1
};

/* A table lookup, and those before it. */
struct pipeline_step {
    const struct pipeline_step *previous;
    uint8_t table;
    const struct rule *rule; /* NULL for a miss. */
};

struct pipeline_copy {
    enum pipeline_outcome outcome;
    enum pipeline_limit limit; /* Of a loop. */
    uint32_t port;             /* Where it was sent, or PORT_ANY. */
    const char *unknown;       /* What is not modelled. */
    struct pipeline_packet packet;
    const struct pipeline_step *path; /* The last step. */

    /* False if on its way it met a default connection or answer, a table that
     * learns, or rules of one priority that overlap. */
    bool certain;
    bool expired; /* It was dropped after its TTL ran out. */
};

typedef LIST_OF(struct pipeline_copy) pipeline_copies;

/* What the connection tracker finds for a packet. */
struct pipeline_connection {
    struct header fields; /* Its ct_state, ct_mark and ct_label count. */
    bool translates;      /* A nat action applies the least of its ranges. */
};

/* Where one Open vSwitch differs from another. */
enum pipeline_question {
    /* From 3.2 on, a clone does not inherit the stack and the action set. */
    PIPELINE_CLONE_STARTS_EMPTY,

    /* After ct, Linux's datapath has a whole packet in place of fragments. */
    PIPELINE_CT_REASSEMBLES,
};

/* What the tables do not decide.  Any pointer, also to this, may be null. */
struct pipeline_choices {
    /* Returns a number below 'count': which live bucket of a select group or
     * member of a bundle, which link of a multipath, whether the packet is
     * larger than a length, or whether a learn is at its limit.  By default 0.
     */
    size_t (*choose)(void *context, const struct action *, size_t count);

    /* Changes the default, which is tracked, new and translated. */
    void (*track)(void *context, const struct action_ct *,
                  struct pipeline_connection *);

    /* Is asked each question at most once.  By default the answer is no. */
    bool (*ask)(void *context, enum pipeline_question);
    void *context;

    uint8_t vlan_limit; /* How many tags are parsed; 0 means 1. */
};

/* The packet's header has its in_port.  There is always a copy, and only a
 * packet that has no other is DROPPED or MISSED.  A LOOP discards the earlier
 * copies, as far back as the last ct.  The copies live in the arena
 * and point to the switch's rules. */
pipeline_copies pipeline_run_view(const struct switch_view *,
                                  const struct pipeline_packet *,
                                  const struct pipeline_choices *,
                                  struct arena *);

/* The same for the view of a model. */
pipeline_copies pipeline_run(const struct switch_model *,
                             const struct pipeline_packet *,
                             const struct pipeline_choices *, struct arena *);

/* The same for a packet-out's actions, whatever its in_port's settings.  There
 * may be no copy, and a copy may have no path. */
pipeline_copies pipeline_run_actions(const struct switch_model *,
                                     const struct pipeline_packet *,
                                     const struct actions *,
                                     const struct pipeline_choices *,
                                     struct arena *);

#endif
