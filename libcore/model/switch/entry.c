#include "model/switch/entry.h"

#include "openflow/rule_copy.h"

#define COMPARE(A, B) (((A) > (B)) - ((A) < (B)))

static struct bytes
append_bytes(uint8_t **tail, struct bytes bytes)
{
    struct bytes copy = {*tail, bytes.size};

    if (bytes.size) {
        *tail = mempcpy(*tail, bytes.data, bytes.size);
    }
    return copy;
}

static struct meter *
meter_clone(const struct meter *meter)
{
    size_t count = meter->bands.count;
    size_t size = sizeof *meter + count * sizeof *meter->bands.items;

    for (size_t i = 0; i < count; i++) {
        size += meter->bands.items[i].opaque.size;
    }

    struct meter *copy = xmalloc(size);
    struct meter_band *bands = (struct meter_band *) (copy + 1);
    uint8_t *tail = (uint8_t *) (bands + count);

    *copy = *meter;
    copy->bands.items = bands;
    for (size_t i = 0; i < count; i++) {
        bands[i] = meter->bands.items[i];
        bands[i].opaque = append_bytes(&tail, bands[i].opaque);
    }
    return copy;
}

static struct port_description *
port_clone(const struct port_description *port)
{
    struct port_description *copy = xmalloc(sizeof *port + port->opaque.size);
    uint8_t *tail = (uint8_t *) (copy + 1);

    *copy = *port;
    copy->opaque = append_bytes(&tail, port->opaque);
    return copy;
}

/* Returns one allocation. */
static void *
content_clone(struct entry_content content)
{
    switch (content.kind) {
    case ENTRY_PORT:
        return port_clone(content.port);
    case ENTRY_MAPPING:
        return xmemdup(content.mapping, sizeof *content.mapping);
    case ENTRY_METER:
        return meter_clone(content.meter);
    case ENTRY_GROUP:
        return group_clone(content.group);
    case ENTRY_FLOW:
    case ENTRY_KINDS:
        break;
    }
    return rule_clone(content.rule);
}

struct entry *
entry_create(struct entry_content content)
{
    struct entry *entry = xmalloc(sizeof *entry);

    *entry = (struct entry){
        .is = ENTRY_OF(content.kind, content_clone(content)),
        .references = 1,
    };
    return entry;
}

struct entry *
entry_retain(struct entry *entry)
{
    if (entry) {
        entry->references++;
    }
    return entry;
}

void
entry_release(struct entry *entry)
{
    if (entry && !--entry->references) {
        free((void *) entry->is.any);
        free(entry);
    }
}

/* All of the key but a flow's match, as a number that sorts as entries do. */
static uint64_t
key_number(struct entry_content content)
{
    uint32_t number = 0;

    switch (content.kind) {
    case ENTRY_PORT:
        number = content.port->number;
        break;
    case ENTRY_MAPPING:
        number = content.mapping->index;
        break;
    case ENTRY_METER:
        number = content.meter->id;
        break;
    case ENTRY_GROUP:
        number = content.group->id;
        break;
    case ENTRY_FLOW:
    case ENTRY_KINDS:
        number = (uint32_t) content.rule->table << 16
                 | (RULE_HIGHEST_PRIORITY - content.rule->priority);
    }
    return (uint64_t) content.kind << 32 | number;
}

uint64_t
entry_key_hash(struct entry_content content)
{
    uint64_t hash = hash_uint(key_number(content), 0);

    return content.kind == ENTRY_FLOW ? match_hash(&content.rule->match, hash)
                                      : hash;
}

int
entry_key_compare(struct entry_content a, struct entry_content b)
{
    int order = COMPARE(key_number(a), key_number(b));

    return order || a.kind != ENTRY_FLOW
               ? order
               : match_compare(&a.rule->match, &b.rule->match);
}

static int
compare_entries(const void *a, const void *b)
{
    return entry_key_compare((*(struct entry *const *) a)->is,
                             (*(struct entry *const *) b)->is);
}

void
entry_list_sort(entry_list *list)
{
    if (list->count) {
        qsort(list->items, list->count, sizeof *list->items, compare_entries);
    }
}

static bool
ports_equal(const struct port_description *a, const struct port_description *b)
{
    return a->config == b->config && a->state == b->state
           && a->current == b->current && !strcmp(a->name, b->name)
           && !memcmp(a->address, b->address, sizeof a->address);
}

static bool
mappings_equal(const struct tlv_mapping *a, const struct tlv_mapping *b)
{
    return a->option_class == b->option_class
           && a->option_type == b->option_type
           && a->option_length == b->option_length;
}

static bool
meters_equal(const struct meter *a, const struct meter *b)
{
    if (a->flags != b->flags || a->bands.count != b->bands.count) {
        return false;
    }
    for (size_t i = 0; i < a->bands.count; i++) {
        const struct meter_band *x = &a->bands.items[i];
        const struct meter_band *y = &b->bands.items[i];

        if (x->type != y->type || x->rate != y->rate
            || x->burst_size != y->burst_size
            || x->precedence != y->precedence) {
            return false;
        }
    }
    return true;
}

/* Bucket ids and the selection method do not count, since a description in an
 * older version lacks them. */
static bool
groups_equal(const struct group *a, const struct group *b)
{
    if (a->type != b->type || a->bucket_count != b->bucket_count) {
        return false;
    }
    for (size_t i = 0; i < a->bucket_count; i++) {
        const struct bucket *x = &a->buckets[i];
        const struct bucket *y = &b->buckets[i];

        if (x->weight != y->weight || x->watch_port != y->watch_port
            || x->watch_group != y->watch_group
            || !actions_equal(&x->actions, &y->actions)) {
            return false;
        }
    }
    return true;
}

/* Flags and importance do not count, since a dump in an older version lacks
 * them. */
static bool
rules_equal(const struct rule *a, const struct rule *b)
{
    return a->cookie == b->cookie && a->idle_timeout == b->idle_timeout
           && a->hard_timeout == b->hard_timeout
           && actions_equal(&a->actions, &b->actions);
}

bool
entry_same_effect(struct entry_content a, struct entry_content b)
{
    switch (a.kind) {
    case ENTRY_PORT:
        return ports_equal(a.port, b.port);
    case ENTRY_MAPPING:
        return mappings_equal(a.mapping, b.mapping);
    case ENTRY_METER:
        return meters_equal(a.meter, b.meter);
    case ENTRY_GROUP:
        return groups_equal(a.group, b.group);
    case ENTRY_FLOW:
    case ENTRY_KINDS:
        break;
    }
    return rules_equal(a.rule, b.rule);
}

bool
entry_is_exact_in_10(const struct match *match)
{
    struct buffer wire = {0};
    struct error error;
    bool fits = match_encode(&wire, OPENFLOW_1_0, match, &error);
    struct cursor cursor = cursor_open(wire.data, wire.size);
    bool exact = fits && match_10_is_exact(&cursor);

    buffer_destroy(&wire);
    return exact;
}

static bool
needs_nicira_flow_mod(const struct rule *rule)
{
    return !match_fits_10(&rule->match)
           || (rule->priority != RULE_HIGHEST_PRIORITY
               && entry_is_exact_in_10(&rule->match));
}

struct message
entry_to_message(const struct entry *entry, uint8_t version)
{
    struct message message = {.version = version};
    struct entry_content content = entry->is;

    switch (content.kind) {
    case ENTRY_PORT:
        message.type = MESSAGE_PORT_STATUS;
        message.port_status = (struct port_status){PORT_ADDED, *content.port};
        break;
    case ENTRY_MAPPING:
        message.type = MESSAGE_TLV_TABLE_MOD;
        message.tlv_table = (struct tlv_table){
            .command = TLV_ADD,
            .mappings = {(struct tlv_mapping *) content.mapping, 1},
        };
        break;
    case ENTRY_METER:
        message.type = MESSAGE_METER_MOD;
        message.meter_mod = (struct meter_mod){METER_ADD, *content.meter};
        break;
    case ENTRY_GROUP:
        message.type = MESSAGE_GROUP_MOD;
        message.group_mod =
            (struct group_mod){GROUP_ADD, BUCKET_ALL, *content.group};
        break;
    case ENTRY_FLOW:
    case ENTRY_KINDS:
        message.type = MESSAGE_FLOW_MOD;
        message.flow_mod = (struct flow_mod){
            .command = FLOW_ADD,
            .rule = *content.rule,
            .buffer_id = BUFFER_ID_NONE,
            .out_port = PORT_ANY,
            .out_group = GROUP_ANY,
        };
        if (version == OPENFLOW_1_0 && needs_nicira_flow_mod(content.rule)) {
            message.dialect = DIALECT_NICIRA;
        }
    }
    return message;
}
