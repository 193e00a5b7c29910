/* One OpenFlow switch: its flows, groups, meters and ports, and what the
 * requests that change them do.  Where the specification leaves room, it
 * behaves as Open vSwitch does.
 *
 * The model copies what it is given.  An entry that it returns lasts until the
 * next change.  switch_answer.h speaks for a model, pipeline.h sends packets
 * through one, and tracker.h keeps one for each switch of a trace. */

#ifndef MODEL_SWITCH_MODEL_H
#define MODEL_SWITCH_MODEL_H

#include "model/switch/entry_store.h"

enum {
    MODEL_TABLES = 254, /* As in Open vSwitch, which keeps one for itself. */

    /* A flow-mod's other flags are about the request, and are not kept. */
    MODEL_LASTING_FLAGS =
        RULE_SEND_FLOW_REMOVED | RULE_NO_PACKET_COUNTS | RULE_NO_BYTE_COUNTS,
};

/* An entry was added ('before' is NULL), removed ('after' is) or replaced. */
struct model_change {
    struct entry *before;
    struct entry *after;
};

/* Changes in their order, holding a reference to each entry. */
typedef VECTOR(struct model_change) model_journal;

struct switch_model {
    /* The owner sets these as it likes. */
    struct switch_features features; /* Its 'ports' are not used. */
    struct switch_config config;
    bool miss_to_controller;     /* As in 1.0; otherwise a table miss drops. */
    uint8_t misses[TABLE_COUNT]; /* 1 + a TABLE_MISS_ value outranks that. */
    uint64_t clock;              /* New entries get it. */
    model_journal *journal;      /* If not NULL, every change is appended. */

    /* Accepts whatever some switch might, for following a real one whose
     * limits and earlier state are not known. */
    bool lenient;

    /* Read only. */
    int64_t now;
    struct switch_description description; /* NULL strings, until it is set. */
    struct entry_store store;

    /* Private. */
    bool has_generation;
    uint64_t generation;
    LIST_HEAD(, switch_peer) peers;
    struct arena strings;
};

/* The switch has no ports and no buffers, and MODEL_TABLES tables. */
struct switch_model *model_create(uint64_t dpid);
void model_destroy(struct switch_model *);

/* Takes in what a real switch says of itself: its features, configuration and
 * description, and each port that it describes.  Ignores other messages. */
void model_learn(struct switch_model *, const struct message *);

/* The spanning tree's state of a port in OpenFlow 1.0.  Open vSwitch gives the
 * first also to a port that takes no part, and to one that RSTP blocks. */
enum {
    PORT_STATE_STP_LISTEN = 0 << 8,
    PORT_STATE_STP_LEARN = 1 << 8,
    PORT_STATE_STP_FORWARD = 2 << 8,
    PORT_STATE_STP_BLOCK = 3 << 8,
    PORT_STATE_STP_MASK = 3 << 8,
};

/* Returns a port as a message of 'version' describes it, with what the model
 * knows of it that such a message cannot show. */
struct port_description model_complete_port(const struct switch_model *,
                                            const struct port_description *,
                                            uint8_t version);

/* Adds the port, or replaces the one with its number. */
void model_set_port(struct switch_model *, const struct port_description *);

/* Sets the time, and removes the flows whose hard timeout has run out. */
void model_advance(struct switch_model *, int64_t now);

/* Requests.  Each returns the error that a switch would send, in which case
 * nothing has changed, or PROTOCOL_ERROR_NONE.  'version' is the sender's.
 *
 * model_apply() takes any type that message_type_is_change() accepts. */
enum protocol_error model_apply(struct switch_model *, const struct message *);
enum protocol_error model_flow_mod(struct switch_model *,
                                   const struct flow_mod *, uint8_t version);
enum protocol_error model_group_mod(struct switch_model *,
                                    const struct group_mod *, uint8_t version);
enum protocol_error model_meter_mod(struct switch_model *,
                                    const struct meter_mod *, uint8_t version);

/* Returns every entry of a kind, in order: flows by table, then by falling
 * priority, and the rest by number.  The caller frees 'items'. */
entry_list model_list(const struct switch_model *, enum entry_kind);

/* Returns all but the ports, in an order in which another switch would accept
 * them: mappings, meters, each group after those that it names, then flows. */
entry_list model_list_for_install(const struct switch_model *);

/* These return NULL if there is none. */
const struct port_description *model_find_port(const struct switch_model *,
                                               uint32_t number);
const struct group *model_find_group(const struct switch_model *, uint32_t id);
const struct meter *model_find_meter(const struct switch_model *, uint32_t id);

/* Whether the port, which may be NULL, is up and has a link. */
bool model_port_is_up(const struct port_description *);

/* Changes with no checks. */

/* Returns a new entry, stamped with the model's time and clock. */
struct entry *model_new_entry(const struct switch_model *, struct entry_content,
                              uint8_t version);

/* Adds the entry in place of any with its key, and takes over the caller's
 * reference.  A flow's table is not TABLE_NONE. */
void model_put(struct switch_model *, struct entry *);
void model_remove(struct switch_model *, struct entry *);

/* Removes the entries, and frees the list. */
void model_remove_all(struct switch_model *, entry_list *);

/* Takes a journal's changes back, newest first, or makes them again. */
void model_undo(struct switch_model *, const model_journal *);
void model_redo(struct switch_model *, const model_journal *);

/* Drops the changes, and keeps the memory; free(items) then ends it. */
void model_journal_clear(model_journal *);

#endif
