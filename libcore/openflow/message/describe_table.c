/* Describes the messages about flow tables as a whole. */

#include "openflow/match/oxm.h"
#include "openflow/message/body_codecs.h"
#include "openflow/message/describe_values.h"

static const char *const config_flags[] = {
    [2] = "eviction", [3] = "vacancy_events"};

static void
describe_table_config(struct emitter *emitter, const struct table_config *table)
{
    static const char *const misses[] = {"controller", "continue", "drop"};
    static const char *const evictions[] = {"other", "importance", "lifetime"};

    emit_unless(emitter, "table", table->table, TABLE_NONE);
    if (table->config & TABLE_MISS_MASK) {
        emit_name(emitter, "miss", NAMES(misses),
                  table->config & TABLE_MISS_MASK);
    }
    emit_flags(emitter, "config", NAMES(config_flags),
               table->config & ~TABLE_MISS_MASK);
    if (table->has_eviction) {
        emit_flags(emitter, "eviction", NAMES(evictions),
                   table->eviction_flags);
    }
    if (table->has_vacancy) {
        emit_uint(emitter, "vacancy", table->vacancy);
        emit_uint(emitter, "vacancy_down", table->vacancy_down);
        emit_uint(emitter, "vacancy_up", table->vacancy_up);
    }
    emit_opaque(emitter, "properties", table->opaque);
}

void
describe_table_mod(struct emitter *emitter, const struct message *message)
{
    describe_table_config(emitter, &message->table_mod);
}

void
describe_table_status(struct emitter *emitter, const struct message *message)
{
    static const char *const reasons[] = {
        [3] = "vacancy_down", [4] = "vacancy_up"};

    emit_name(emitter, "reason", NAMES(reasons), message->table_status.reason);
    describe_table_config(emitter, &message->table_status.table);
}

void
describe_table_configs(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "tables", message->table_configs,
                 describe_table_config);
}

static void
describe_table_counters(struct emitter *emitter,
                        const struct table_stats *stats)
{
    emit_uint(emitter, "table", stats->table);
    if (stats->name[0] || stats->max_entries) {
        emit_string(emitter, "name", stats->name);
        emit_uint(emitter, "max_entries", stats->max_entries);
    }
    emit_nonzero(emitter, "active_count", stats->active);
    emit_nonzero(emitter, "lookup_count", stats->lookups);
    emit_nonzero(emitter, "matched_count", stats->matches);
}

void
describe_table_stats(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "tables", message->table_stats,
                 describe_table_counters);
}

/* Each of these emits one id of a table's property. */
typedef void id_describer(struct emitter *, struct cursor *);

static void
describe_typed_id(struct emitter *emitter, struct cursor *ids,
                  struct names names)
{
    enum { ID_HEADER_SIZE = 4 };
    uint16_t type = cursor_u16(ids);
    uint16_t length = cursor_u16(ids);

    cursor_skip(ids, MAX(length, ID_HEADER_SIZE) - ID_HEADER_SIZE);
    if (type == UINT16_MAX) {
        emit_string(emitter, NULL, "experimenter");
    } else {
        emit_name(emitter, NULL, names, type);
    }
}

static void
instruction_id(struct emitter *emitter, struct cursor *ids)
{
    static const char *const instructions[] = {
        NULL,
        "goto_table",
        "write_metadata",
        "write_actions",
        "apply_actions",
        "clear_actions",
        "meter",
        "stat_trigger",
    };

    describe_typed_id(emitter, ids, NAMES(instructions));
}

static void
action_id(struct emitter *emitter, struct cursor *ids)
{
    describe_typed_id(emitter, ids, standard_action_names());
}

static void
table_id(struct emitter *emitter, struct cursor *ids)
{
    emit_uint(emitter, NULL, cursor_u8(ids));
}

static void
field_id(struct emitter *emitter, struct cursor *ids)
{
    struct cursor code = cursor_open(ids->next, ids->left);
    const struct field *field = oxm_decode_code(ids);

    if (field) {
        emit_string(emitter, NULL, field->name);
    } else {
        emit_hex(emitter, NULL, cursor_u32(&code));
    }
}

static void
describe_feature_property(struct emitter *emitter,
                          const struct table_property *property)
{
    /* The odd type after each is the same for the table-miss flow. */
    static const struct {
        const char *name;
        id_describer *describe_id;
    } kinds[] = {
        {"instructions", instruction_id},
        {"next_tables", table_id},
        {"write_actions", action_id},
        {"apply_actions", action_id},
        {"match", field_id},
        {"wildcards", field_id},
        {"write_set_field", field_id},
        {"apply_set_field", field_id},
        {"table_sync_from", table_id},
        {"write_copy_field", field_id},
        {"apply_copy_field", field_id},
    };
    struct cursor ids = cursor_open(property->ids.data, property->ids.size);
    size_t kind = property->type / 2;

    if (kind >= ARRAY_SIZE(kinds)) {
        emit_name(emitter, "feature", (struct names){0}, property->type);
        emit_opaque(emitter, "data", property->ids);
        return;
    }
    emit_string(emitter, "feature", kinds[kind].name);
    emit_bool(emitter, "for_miss", property->type % 2);
    emit_list_begin(emitter, "ids");
    while (ids.left) {
        kinds[kind].describe_id(emitter, &ids);
    }
    emit_list_end(emitter);
}

static void
describe_table_feature(struct emitter *emitter,
                       const struct table_features *features)
{
    emit_uint(emitter, "table", features->table);
    emit_string(emitter, "name", features->name);
    emit_uint(emitter, "max_entries", features->max_entries);
    emit_flags(emitter, "capabilities", NAMES(config_flags),
               features->capabilities & ~TABLE_MISS_MASK);

    /* A switch lists thousands of ids, which nobody reads on one line. */
    if (emitter->json) {
        emit_hex(emitter, "metadata_match", features->metadata_match);
        emit_hex(emitter, "metadata_write", features->metadata_write);
        EMIT_OBJECTS(emitter, "features", features->properties,
                     describe_feature_property);
    }
}

void
describe_table_features(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "tables", message->table_features,
                 describe_table_feature);
}
