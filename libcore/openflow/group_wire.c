/* The half of group.h that deals in wire bytes. */

#include "openflow/action/action_wire.h"
#include "openflow/group.h"
#include "openflow/match/oxm.h"

enum {
    PROPERTY_HEADER_SIZE = 4,
    PROPERTY_WEIGHT = 0,
    PROPERTY_WATCH_PORT = 1,
    PROPERTY_WATCH_GROUP = 2,
    PROPERTY_EXPERIMENTER = 0xffff,

    EXPERIMENTER_NETRONOME = 0x0000154d,
    NETRONOME_SELECTION_METHOD = 1,
};

/* Open vSwitch's groups for OpenFlow 1.0 have the buckets of 1.5. */
static bool
has_properties(uint8_t version)
{
    return version == OPENFLOW_1_0 || version >= OPENFLOW_1_5;
}

/* Returns the value of the next property. */
static struct cursor
next_property(struct cursor *properties, uint16_t *type)
{
    *type = cursor_u16(properties);

    size_t size = cursor_u16(properties);
    struct cursor value = cursor_sub(properties, size - PROPERTY_HEADER_SIZE);
    cursor_skip(properties, ROUND_UP(size, 8) - size);
    return value;
}

/* Returns the bucket's actions. */
static struct bytes
decode_bucket_15(struct cursor *body, struct bucket *bucket)
{
    size_t actions_size = cursor_u16(body);

    bucket->id = cursor_u32(body);

    struct bytes actions = cursor_bytes(body, actions_size);
    while (body->left) {
        uint16_t type;
        struct cursor value = next_property(body, &type);

        if (type == PROPERTY_WEIGHT) {
            bucket->weight = cursor_u16(&value);
        } else if (type == PROPERTY_WATCH_PORT) {
            bucket->watch_port = cursor_u32(&value);
        } else if (type == PROPERTY_WATCH_GROUP) {
            bucket->watch_group = cursor_u32(&value);
        }
    }
    return actions;
}

static struct bytes
decode_bucket_13(struct cursor *body, struct bucket *bucket)
{
    bucket->weight = cursor_u16(body);
    bucket->watch_port = cursor_u32(body);
    bucket->watch_group = cursor_u32(body);
    cursor_skip(body, 4);
    return cursor_rest(body);
}

bool
group_decode_buckets(struct bytes bytes, uint8_t version, struct arena *arena,
                     struct group *group, struct error *error)
{
    struct cursor list = cursor_open(bytes.data, bytes.size);
    struct bucket *buckets = NULL;
    size_t count = 0;

    for (; list.left; count++) {
        size_t size = cursor_u16(&list);
        struct cursor body = cursor_sub(&list, size - 2);
        struct bucket bucket = {
            count, group->type == GROUP_TYPE_SELECT, PORT_ANY, GROUP_ANY, {0}};
        struct bytes actions = has_properties(version)
                                   ? decode_bucket_15(&body, &bucket)
                                   : decode_bucket_13(&body, &bucket);

        if (list.failed) {
            return error_set(error, "a bucket cannot have length %zu", size);
        }
        if (!actions_decode(actions, version, arena, &bucket.actions, error)) {
            return false;
        }
        buckets = arena_extend(arena, buckets, count, sizeof *buckets);
        buckets[count] = bucket;
    }
    group->buckets = buckets;
    group->bucket_count = count;
    return true;
}

static void
put_property(struct buffer *out, uint16_t type, uint32_t value)
{
    buffer_put_u16(out, type);
    buffer_put_u16(out, PROPERTY_HEADER_SIZE + sizeof value);
    buffer_put_u32(out, value);
}

static bool
encode_bucket(struct buffer *out, uint8_t version, const struct group *group,
              const struct bucket *bucket, struct error *error)
{
    size_t start = out->size;

    buffer_put_u16(out, 0);
    buffer_put_u16(out, bucket->weight);
    if (has_properties(version)) {
        buffer_put_u32(out, bucket->id);
    } else {
        buffer_put_u32(out, bucket->watch_port);
        buffer_put_u32(out, bucket->watch_group);
        buffer_put_zeros(out, 4);
    }

    size_t actions_start = out->size;
    if (!actions_encode(out, version, &bucket->actions, error)) {
        return false;
    }
    if (has_properties(version)) {
        buffer_set_uint(out, start + 2, out->size - actions_start, 2);
        if (group->type == GROUP_TYPE_SELECT) {
            put_property(out, PROPERTY_WEIGHT, (uint32_t) bucket->weight << 16);
        }
        if (bucket->watch_port != PORT_ANY) {
            put_property(out, PROPERTY_WATCH_PORT, bucket->watch_port);
        }
        if (bucket->watch_group != GROUP_ANY) {
            put_property(out, PROPERTY_WATCH_GROUP, bucket->watch_group);
        }
    }
    buffer_set_uint(out, start, out->size - start, 2);
    return true;
}

bool
group_encode_buckets(struct buffer *out, uint8_t version,
                     const struct group *group, struct error *error)
{
    for (size_t i = 0; i < group->bucket_count; i++) {
        if (!encode_bucket(out, version, group, &group->buckets[i], error)) {
            return false;
        }
    }
    return true;
}

static bool
decode_method(struct cursor *value, struct group *group, struct error *error)
{
    cursor_skip(value, 4);
    cursor_copy(value, group->method, sizeof group->method);
    group->method[sizeof group->method - 1] = '\0';
    group->method_parameter = cursor_u64(value);
    group->method_fields = (struct bytes){value->next, value->left};
    if (group->method[strspn(group->method, GROUP_METHOD_LETTERS)]) {
        return error_set(error, "a group's selection method is not a name");
    }
    while (value->left) {
        struct field_value field;

        if (!oxm_decode(oxm_next(value), &field, error)) {
            return false;
        }
        if (!field.field) {
            return error_set(error, "a group hashes an unknown field");
        }
    }
    return true;
}

bool
group_decode_properties(struct bytes bytes, struct group *group,
                        struct error *error)
{
    struct cursor properties = cursor_open(bytes.data, bytes.size);

    while (properties.left) {
        uint16_t type;
        struct cursor value = next_property(&properties, &type);

        if (type == PROPERTY_EXPERIMENTER
            && cursor_u32(&value) == EXPERIMENTER_NETRONOME
            && cursor_u32(&value) == NETRONOME_SELECTION_METHOD
            && !decode_method(&value, group, error)) {
            return false;
        }
    }
    return !properties.failed
           || error_set(error, "a group's property is cut short");
}

void
group_encode_properties(struct buffer *out, const struct group *group)
{
    size_t start = out->size;

    if (group->method[0]) {
        put_property(out, PROPERTY_EXPERIMENTER, EXPERIMENTER_NETRONOME);
        buffer_put_u32(out, NETRONOME_SELECTION_METHOD);
        buffer_put_zeros(out, 4);
        buffer_put(out, group->method, sizeof group->method);
        buffer_put_u64(out, group->method_parameter);
        buffer_put(out, group->method_fields.data, group->method_fields.size);
        buffer_set_uint(out, start + 2, out->size - start, 2);
        buffer_pad(out, start, 8);
    }
}
