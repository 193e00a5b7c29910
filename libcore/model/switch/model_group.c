/* Applies group-mods and meter-mods to a model. */

#include "model/switch/model.h"

#include "model/switch/model_validate.h"

/* Removes a group or a meter, or with REFERENCE_ANY all of them, and the flows
 * that use them. */
static void
remove_with_flows(struct switch_model *model, struct entry_content key,
                  struct reference reference)
{
    entry_list flows = {0};

    entry_store_select_referring(&model->store, reference, &flows);
    model_remove_all(model, &flows);
    if (reference.id == REFERENCE_ANY) {
        entry_list all = model_list(model, key.kind);

        model_remove_all(model, &all);
    } else {
        model_remove(model, entry_store_find(&model->store, key));
    }
}

/* Returns the bucket's position, or the number of buckets if it is absent. */
static size_t
find_bucket(const struct group *group, uint32_t id)
{
    size_t i = 0;

    while (i < group->bucket_count && group->buckets[i].id != id) {
        i++;
    }
    return i;
}

/* Puts 'inserted' in place of the group's buckets from 'start' up to 'end'. */
static void
splice_buckets(struct switch_model *model, const struct group *old,
               size_t start, size_t end, const struct group *inserted,
               uint8_t version)
{
    VECTOR(struct bucket) buckets = {0};
    struct group group = *old;

    for (size_t i = 0; i < start; i++) {
        VECTOR_PUSH(&buckets, old->buckets[i]);
    }
    for (size_t i = 0; inserted && i < inserted->bucket_count; i++) {
        struct bucket bucket = inserted->buckets[i];

        /* The request does not say which type of group it is for. */
        bucket.weight = old->type == GROUP_TYPE_SELECT ? bucket.weight : 0;
        VECTOR_PUSH(&buckets, bucket);
    }
    for (size_t i = end; i < old->bucket_count; i++) {
        VECTOR_PUSH(&buckets, old->buckets[i]);
    }
    group.buckets = buckets.items;
    group.bucket_count = buckets.count;
    model_put(model,
              model_new_entry(model, ENTRY_OF(ENTRY_GROUP, &group), version));
    free(buckets.items);
}

static enum protocol_error
insert_buckets(struct switch_model *model, const struct group *old,
               const struct group_mod *mod, uint8_t version)
{
    size_t position = mod->bucket_id == BUCKET_FIRST ? 0
                      : mod->bucket_id == BUCKET_LAST
                          ? old->bucket_count
                          : find_bucket(old, mod->bucket_id) + 1;

    if (position > old->bucket_count) {
        return OFPGMFC_UNKNOWN_BUCKET;
    }
    for (size_t i = 0; i < mod->group.bucket_count; i++) {
        if (find_bucket(old, mod->group.buckets[i].id) < old->bucket_count) {
            return OFPGMFC_BUCKET_EXISTS;
        }
    }
    splice_buckets(model, old, position, position, &mod->group, version);
    return PROTOCOL_ERROR_NONE;
}

static enum protocol_error
remove_buckets(struct switch_model *model, const struct group *old, uint32_t id,
               uint8_t version)
{
    size_t count = old->bucket_count;
    size_t start = 0;
    size_t end = count;

    if (id == BUCKET_FIRST) {
        end = MIN(count, 1);
    } else if (id == BUCKET_LAST) {
        start = count - MIN(count, 1);
    } else if (id != BUCKET_ALL) {
        start = find_bucket(old, id);
        end = start + 1;
    }
    if (end > count) {
        return OFPGMFC_UNKNOWN_BUCKET;
    }
    splice_buckets(model, old, start, end, NULL, version);
    return PROTOCOL_ERROR_NONE;
}

static enum protocol_error
check_whole_group(const struct group_mod *mod, bool exists)
{
    enum protocol_error problem = validate_group(&mod->group);

    if (problem) {
        return problem;
    }
    if (mod->command == GROUP_ADD && exists) {
        return OFPGMFC_GROUP_EXISTS;
    }
    if (mod->command == GROUP_MODIFY && !exists) {
        return OFPGMFC_UNKNOWN_GROUP;
    }
    return PROTOCOL_ERROR_NONE;
}

enum protocol_error
model_group_mod(struct switch_model *model, const struct group_mod *mod,
                uint8_t version)
{
    struct entry_content content = ENTRY_OF(ENTRY_GROUP, &mod->group);
    uint32_t id = mod->group.id;
    const struct group *old = model_find_group(model, id);
    enum protocol_error problem;

    if (mod->command == GROUP_DELETE && (id <= GROUP_MAX || id == GROUP_ALL)) {
        remove_with_flows(
            model, content,
            (struct reference){REFERENCE_GROUP,
                               id == GROUP_ALL ? REFERENCE_ANY : id});
        return PROTOCOL_ERROR_NONE;
    }
    if (id > GROUP_MAX) {
        return OFPGMFC_INVALID_GROUP;
    }
    switch (mod->command) {
    case GROUP_ADD:
    case GROUP_MODIFY:
    case GROUP_ADD_OR_MODIFY:
        problem = model->lenient ? 0 : check_whole_group(mod, old != NULL);
        if (!problem) {
            model_put(model, model_new_entry(model, content, version));
        }
        return problem;
    case GROUP_INSERT_BUCKET:
        return old ? insert_buckets(model, old, mod, version)
                   : OFPGMFC_UNKNOWN_GROUP;
    case GROUP_REMOVE_BUCKET:
        return old ? remove_buckets(model, old, mod->bucket_id, version)
                   : OFPGMFC_UNKNOWN_GROUP;
    case GROUP_DELETE:
        break;
    }
    return OFPGMFC_BAD_COMMAND;
}

enum protocol_error
model_meter_mod(struct switch_model *model, const struct meter_mod *mod,
                uint8_t version)
{
    struct entry_content content = ENTRY_OF(ENTRY_METER, &mod->meter);
    uint32_t id = mod->meter.id;
    bool exists = model_find_meter(model, id) != NULL;

    if (mod->command > METER_DELETE) {
        return OFPMMFC_BAD_COMMAND;
    }
    if (mod->command == METER_DELETE && id) {
        remove_with_flows(
            model, content,
            (struct reference){REFERENCE_METER,
                               id == METER_ALL ? REFERENCE_ANY : id});
        return PROTOCOL_ERROR_NONE;
    }
    if (!id
        || (id > METER_MAX && id != METER_SLOWPATH && id != METER_CONTROLLER)) {
        return OFPMMFC_INVALID_METER;
    }
    if (!model->lenient && exists != (mod->command == METER_MODIFY)) {
        return exists ? OFPMMFC_METER_EXISTS : OFPMMFC_UNKNOWN_METER;
    }
    model_put(model, model_new_entry(model, content, version));
    return PROTOCOL_ERROR_NONE;
}
