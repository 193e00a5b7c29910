/* How one switch copies packets to its DataStores: the actions that go before a
 * rule's own, and how to recognize them in a dump. */

#ifndef RECORD_MIRROR_COPIER_H
#define RECORD_MIRROR_COPIER_H

#include "openflow/rule.h"
#include "record/mirror/mirror_config.h"

/* From the most capable.  The first three tag each copy with its port. */
enum copier_method {
    COPIER_TABLE, /* Open vSwitch: a table of the recorder's selects exactly. */
    COPIER_CLONE, /* Open vSwitch: overlapping rules copy all they get.
                   */
    COPIER_PUSH,  /* The same in standard actions, of OpenFlow 1.3 and later. */
    COPIER_OUTPUT, /* A bare output. */
    COPIER_NONE,
};

enum { COPIER_MAX_ACTIONS = 5 }; /* Those of COPIER_PUSH. */

/* Marks the rules in the recorder's table: "ofrewind". */
#define COPIER_COOKIE UINT64_C(0x6f66726577696e64)

/* The state of a switch's links to its DataStores. */
struct copier_links {
    uint32_t max_frame_size;
    bool cuts;                  /* Truncate longer copies, if possible. */
    uint32_t down;              /* A bit for each of the copier's ports. */
    VECTOR(uint32_t) unflooded; /* Ports where a recorder has set NO_FLOOD. */
};

bool copier_links_is_unflooded(const struct copier_links *, uint32_t port);
void copier_links_add_unflooded(struct copier_links *, uint32_t port);

/* Set the public members; the rest starts as zeros. */
struct copier {
    const struct mirror_filter *filter;
    uint8_t version;
    enum copier_method method;
    uint8_t table; /* For COPIER_TABLE. */
    uint32_t ports[MIRROR_MAX_PORTS];
    size_t port_count;
    const struct copier_links *links; /* Needed if there are ports. */

    /* Private: the last list that was made. */
    struct buffer text;
    struct actions actions;
    struct action signed_items[COPIER_MAX_ACTIONS];
    struct arena arena;
};

void copier_destroy(struct copier *);

const char *copier_method_name(enum copier_method);
bool copier_has_port(const struct copier *, uint32_t port);

static inline bool
copier_has_table(const struct copier *copier, uint8_t table)
{
    return copier->method == COPIER_TABLE && copier->table == table;
}

static inline bool
copier_cuts(const struct copier *copier)
{
    return copier->method <= COPIER_CLONE && copier->links->cuts;
}

/* Whether this recorder or an earlier one has added the rule. */
static inline bool
copier_owns_rule(const struct rule *rule)
{
    return rule->table && rule->cookie == COPIER_COOKIE;
}

/* What is to be copied. */
struct copier_source {
    uint32_t in_port; /* Or 0 if it may be any. */
    uint64_t flow;    /* Picks the DataStore, unless the switch does. */
};

struct copier_source copier_source_of_match(const struct match *);

/* Returns actions that leave the packet as it was, for the start of a list.
 * They last until the next call.  The method is not COPIER_NONE. */
const struct actions *copier_actions(struct copier *, struct copier_source);

/* Likewise, for the rules in the recorder's own table. */
const struct actions *copier_table_actions(struct copier *);

/* Returns the list less what copier_actions() put there, by any method and
 * under any configuration.  The removed actions go to 'added', unless it is
 * NULL. */
struct actions copier_strip(const struct copier *, struct actions,
                            struct actions *added, struct arena *);

/* What the added actions say about the recorder that added them. */
struct copier_origin {
    bool is_1_0;
    uint32_t unflooded_port; /* Or 0. */
};

struct copier_origin copier_origin(const struct actions *added);

/* Whether a message may show any recorder's work.  Nothing is decoded. */
bool copier_may_show_in(struct bytes message);

enum copier_verdict {
    VERDICT_SKIP,
    VERDICT_COPY,
    VERDICT_UNSAFE, /* Selected traffic will be missed. */
};

/* Judges a rule of the first table, which each arriving packet meets once. */
enum copier_verdict copier_judge_rule(const struct copier *,
                                      const struct match *,
                                      const struct actions *);

/* Judges a packet-out of a selected frame. */
enum copier_verdict copier_judge_packet(const struct copier *,
                                        const struct actions *);

#endif
