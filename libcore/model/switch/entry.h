/* One thing that a switch holds: a flow, a group, a meter, a port or the
 * mapping of a tunnel option.
 *
 * What an entry says never changes; a modification makes a new entry.  Entries
 * are counted, so that a journal can keep one that has left its switch. */

#ifndef MODEL_SWITCH_ENTRY_H
#define MODEL_SWITCH_ENTRY_H

#include <sys/queue.h>

#include "base/hash.h"
#include "base/memory.h"
#include "model/switch/deadline.h"
#include "openflow/message/message.h"

/* Each kind may refer to those before it.  Checkpoints store the numbers. */
enum entry_kind {
    ENTRY_PORT,
    ENTRY_MAPPING,
    ENTRY_METER,
    ENTRY_GROUP,
    ENTRY_FLOW,
    ENTRY_KINDS
};

/* A kind, and a pointer of that kind. */
struct entry_content {
    enum entry_kind kind;
    union {
        const void *any;
        const struct port_description *port;
        const struct tlv_mapping *mapping;
        const struct meter *meter;
        const struct group *group;
        const struct rule *rule;
    };
};

#define ENTRY_OF(KIND, POINTER) \
    ((struct entry_content){.kind = (KIND), .any = (POINTER)})

struct entry {
    struct entry_content is;
    uint64_t clock; /* Of the event that made it, or 0. */

    /* On the model's own time, which is good only for differences. */
    int64_t created;
    int64_t modified;  /* The hard timeout counts from here. */
    int64_t used;      /* The idle timeout counts from here, or from later. */
    int64_t confirmed; /* When it was last known to be in the switch. */

    /* Of a flow, for whoever sends packets through the model to count. */
    uint64_t packets;
    uint64_t bytes;

    uint8_t version; /* Of the message that made it. */
    uint16_t
        uncertainties; /* Those that cannot be worked out; see uncertainty.h. */

    /* Private. */
    bool is_deleted : 1; /* 'node' is in a tracker's table of deleted flows. */
    bool replaced : 1;   /* It was added over another. */
    bool inherited : 1;  /* A modification was made from it. */
    bool annulled : 1;   /* It never was, so undoing does not bring it back. */
    bool marked : 1;     /* For the length of one pass. */
    uint32_t references;
    struct hash_node node;
    TAILQ_ENTRY(entry) link;
    struct deadline expiry;
    struct index_link *index_links;
};

/* The caller frees 'items', and does not own the entries. */
typedef VECTOR(struct entry *) entry_list;

/* Copies the content.  The caller has the one reference. */
struct entry *entry_create(struct entry_content);

/* Both take NULL. */
struct entry *entry_retain(struct entry *);
void entry_release(struct entry *);

/* A flow's key is its table, priority and match; any other's is its number.
 * Flows are ordered by table, then falling priority. */
uint64_t entry_key_hash(struct entry_content);
int entry_key_compare(struct entry_content, struct entry_content);
void entry_list_sort(entry_list *);

/* Whether two with the same key do the same thing, however spelt. */
bool entry_same_effect(struct entry_content, struct entry_content);

/* Whether OpenFlow 1.0 writes the match with no wildcards, which gives its flow
 * the highest priority. */
bool entry_is_exact_in_10(const struct match *);

/* Returns the message that makes the entry: a PORT_STATUS, or an add.  It
 * points into the entry.  In 1.0 a flow-mod is Nicira's only if it has to be,
 * and one for another table than 0 needs a FLOW_MOD_TABLE_ID before it. */
struct message entry_to_message(const struct entry *, uint8_t version);

#endif
