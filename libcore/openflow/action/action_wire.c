#include "openflow/action/action_wire.h"

#include "openflow/action/action_codec.h"
#include "openflow/match/oxm.h"

enum {
    ACTION_EXPERIMENTER = 0xffff,
    ACTION_HEADER_SIZE = 4,
    ACTION_ALIGNMENT = 8,
    ONF_COPY_FIELD = 3200,
    CODE_NONE = -1,
    RANGE_WIDTH_BITS = 6,
};

enum {
    INSTRUCTION_GOTO_TABLE = 1,
    INSTRUCTION_WRITE_METADATA,
    INSTRUCTION_WRITE_ACTIONS,
    INSTRUCTION_APPLY_ACTIONS,
    INSTRUCTION_CLEAR_ACTIONS,
    INSTRUCTION_METER,
};

/* Decoding. */

/* Returns the next action or instruction, which have the same framing. */
static struct bytes
next_item(struct cursor *list, const char *what, struct error *error)
{
    struct cursor ahead = cursor_open(list->next, list->left);
    size_t size = (uint16_t) cursor_u32(&ahead);

    if (!size || size % ACTION_ALIGNMENT || size > list->left) {
        error_format(error, 0, "%s has length %zu, with %zu bytes left", what,
                     size, list->left);
        return (struct bytes){0};
    }
    return cursor_bytes(list, size);
}

/* Counts one more than there are if a length is wrong. */
static size_t
count_items(struct bytes bytes)
{
    struct cursor list = cursor_open(bytes.data, bytes.size);
    size_t count = 0;

    for (; list.left; count++) {
        cursor_skip(&list,
                    (size_t) (uint16_t) cursor_u32(&list) - ACTION_HEADER_SIZE);
    }
    return count;
}

static int
decode_code(struct cursor *body, uint8_t version)
{
    int type = cursor_u16(body);

    cursor_skip(body, 2);
    if (type != ACTION_EXPERIMENTER) {
        int space = version == OPENFLOW_1_0 ? SPACE_10 : SPACE_13;
        int end = version == OPENFLOW_1_0  ? SPACE_13
                  : version < OPENFLOW_1_5 ? CODE_15_COPY_FIELD
                                           : SPACE_NICIRA;

        return space + type < end ? space + type : CODE_NONE;
    }

    uint32_t experimenter = cursor_u32(body);
    int subtype = cursor_u16(body);
    if (experimenter == EXPERIMENTER_NICIRA
        && SPACE_NICIRA + subtype < CODE_ONF_COPY_FIELD) {
        return SPACE_NICIRA + subtype;
    }
    return experimenter == EXPERIMENTER_ONF && subtype == ONF_COPY_FIELD
               ? CODE_ONF_COPY_FIELD
               : CODE_NONE;
}

static bool
decode_action(const struct decoder *list, struct bytes bytes,
              struct action *action)
{
    struct decoder decoder = *list;

    decoder.body = cursor_open(bytes.data, bytes.size);
    decoder.code = decode_code(&decoder.body, decoder.version);
    decoder.unknown =
        decoder.code == CODE_NONE || !action_codes[decoder.code].decode;
    if (!decoder.unknown) {
        const struct action_code *code = &action_codes[decoder.code];
        bool fits = code->variable ? bytes.size >= code->size
                                   : bytes.size == code->size;

        action->type = code->type;

        bool ok = fits && code->decode(&decoder, action);
        if (!fits || decoder.body.failed) {
            return error_set(decoder.error,
                             "a %s action cannot have length %zu",
                             action_name(code->type), bytes.size);
        }
        if (!ok && !decoder.unknown) {
            return false;
        }
    }
    if (decoder.unknown) {
        *action = (struct action){.type = ACTION_UNKNOWN,
                                  .unknown = {decoder.version, false, bytes}};
    }
    return true;
}

/* Decodes into 'items', which has room, and adds to '*count'. */
static bool
decode_actions(const struct decoder *decoder, struct bytes bytes,
               struct action *items, size_t *count)
{
    struct cursor list = cursor_open(bytes.data, bytes.size);

    while (list.left) {
        struct bytes item = next_item(&list, "an action", decoder->error);

        if (!item.size || !decode_action(decoder, item, &items[(*count)++])) {
            return false;
        }
    }
    return true;
}

static bool
decode_list(const struct decoder *decoder, struct bytes bytes,
            struct actions *actions)
{
    *actions = (struct actions){0};
    if (!bytes.size) {
        return true;
    }

    struct action *items =
        arena_array(decoder->arena, count_items(bytes), sizeof *items);
    actions->items = items;
    return decode_actions(decoder, bytes, items, &actions->count);
}

bool
actions_decode(struct bytes bytes, uint8_t version, struct arena *arena,
               struct actions *actions, struct error *error)
{
    struct decoder decoder = {
        .version = version, .arena = arena, .error = error};

    return decode_list(&decoder, bytes, actions);
}

bool
decoder_nested(struct decoder *decoder, struct actions *actions)
{
    if (++decoder->depth >= ACTIONS_MAX_DEPTH) {
        return error_set(decoder->error, "actions are nested over %d deep",
                         ACTIONS_MAX_DEPTH);
    }
    return decode_list(decoder, cursor_rest(&decoder->body), actions);
}

uint64_t
decoder_aligned(struct decoder *decoder, size_t size)
{
    /* An action ends on a boundary, so what is left tells where this is. */
    cursor_skip(&decoder->body,
                size & (size - 1) ? 0 : decoder->body.left % size);
    return cursor_uint(&decoder->body, size);
}

enum field_id
decoder_field(struct decoder *decoder)
{
    const struct field *field = oxm_decode_code(&decoder->body);

    decoder->unknown |= !field;
    return field ? field->id : FIELD_REG0;
}

struct subfield
subfield_unpack(enum field_id field, uint16_t range)
{
    return (struct subfield){field, range >> RANGE_WIDTH_BITS,
                             (range & value_low_bits(RANGE_WIDTH_BITS)) + 1};
}

uint16_t
subfield_pack(struct subfield subfield)
{
    return subfield.start << RANGE_WIDTH_BITS | (subfield.bits - 1);
}

bool
decoder_check_source(struct decoder *decoder, struct subfield subfield)
{
    const struct field *field = field_get(subfield.field);

    if (!subfield.bits || subfield.start + subfield.bits > field->bits) {
        return error_set(
            decoder->error,
            "an action uses %d bits from bit %d of %s, which has %d",
            subfield.bits, subfield.start, field->name, field->bits);
    }
    return true;
}

bool
decoder_check_destination(struct decoder *decoder, struct subfield subfield)
{
    /* Open vSwitch would refuse it, but another switch may not. */
    decoder->unknown |= !field_get(subfield.field)->writable;
    return decoder_check_source(decoder, subfield);
}

/* The standard instructions, in the order in which they run. */
static const struct instruction {
    uint16_t code;
    enum action_type type; /* Unused for the actions to apply. */
    uint8_t size;          /* 0 if it holds actions. */
} instructions[] = {
    {INSTRUCTION_METER, ACTION_METER, 8},
    {INSTRUCTION_APPLY_ACTIONS, ACTION_TYPE_COUNT, 0},
    {INSTRUCTION_CLEAR_ACTIONS, ACTION_CLEAR_ACTIONS, 8},
    {INSTRUCTION_WRITE_ACTIONS, ACTION_WRITE_ACTIONS, 0},
    {INSTRUCTION_WRITE_METADATA, ACTION_WRITE_METADATA, 24},
    {INSTRUCTION_GOTO_TABLE, ACTION_GOTO_TABLE, 8},
};

static bool
is_standard(uint16_t code)
{
    return code >= INSTRUCTION_GOTO_TABLE && code <= INSTRUCTION_METER;
}

static uint16_t
item_code(struct bytes item)
{
    struct cursor cursor = cursor_open(item.data, item.size);

    return cursor_u16(&cursor);
}

/* Returns the actions within an instruction, if it is there. */
static struct bytes
item_actions(struct bytes item)
{
    struct cursor cursor = cursor_open(item.data, item.size);

    cursor_skip(&cursor, ACTION_ALIGNMENT);
    return cursor_rest(&cursor);
}

static bool
decode_instruction(struct decoder decoder,
                   const struct instruction *instruction, struct bytes item,
                   struct action *items, size_t *count)
{
    if (instruction->code == INSTRUCTION_APPLY_ACTIONS) {
        return decode_actions(&decoder, item_actions(item), items, count);
    }
    if (instruction->size && item.size != instruction->size) {
        return error_set(decoder.error,
                         "a %s instruction cannot have length %zu",
                         action_name(instruction->type), item.size);
    }

    struct action *action = &items[(*count)++];
    action->type = instruction->type;
    decoder.body = cursor_open(item.data, item.size);
    cursor_skip(&decoder.body, ACTION_HEADER_SIZE);
    switch (instruction->code) {
    case INSTRUCTION_METER:
        return action_decode_id(&decoder, action);
    case INSTRUCTION_WRITE_ACTIONS:
        return action_decode_nested(&decoder, action);
    case INSTRUCTION_WRITE_METADATA:
        return action_decode_metadata(&decoder, action);
    case INSTRUCTION_GOTO_TABLE:
        action->table = cursor_u8(&decoder.body);
        return true;
    default:
        return true;
    }
}

/* Sorts the standard instructions by code, and counts all of them. */
static bool
find_instructions(struct bytes bytes, struct bytes found[], size_t *count,
                  struct error *error)
{
    struct cursor list = cursor_open(bytes.data, bytes.size);

    for (*count = 0; list.left; ++*count) {
        struct bytes item = next_item(&list, "an instruction", error);
        uint16_t code = item_code(item);

        if (!item.size) {
            return false;
        }
        if (is_standard(code)) {
            if (found[code].size) {
                return error_set(error, "instruction %d is given twice", code);
            }
            found[code] = item;
        }
    }
    return true;
}

bool
instructions_decode(struct bytes bytes, uint8_t version, struct arena *arena,
                    struct actions *actions, struct error *error)
{
    struct decoder decoder = {
        .version = version, .arena = arena, .error = error};
    struct bytes found[INSTRUCTION_METER + 1] = {{0}};
    size_t count;

    if (version == OPENFLOW_1_0 || !bytes.size) {
        return decode_list(&decoder, bytes, actions);
    }
    if (!find_instructions(bytes, found, &count, error)) {
        return false;
    }
    count += count_items(item_actions(found[INSTRUCTION_APPLY_ACTIONS]));

    struct action *items = arena_array(arena, count, sizeof *items);
    *actions = (struct actions){items, 0};
    for (size_t i = 0; i < ARRAY_SIZE(instructions); i++) {
        struct bytes item = found[instructions[i].code];

        if (item.size
            && !decode_instruction(decoder, &instructions[i], item, items,
                                   &actions->count)) {
            return false;
        }
    }
    for (struct cursor list = cursor_open(bytes.data, bytes.size); list.left;) {
        struct bytes item = next_item(&list, "an instruction", error);

        if (!is_standard(item_code(item))) {
            items[actions->count++] =
                (struct action){.type = ACTION_UNKNOWN_INSTRUCTION,
                                .unknown = {version, false, item}};
        }
    }
    return true;
}

/* Encoding. */

static void
encoder_end(struct encoder *encoder)
{
    struct buffer *out = encoder->out;

    if (encoder->code != CODE_NONE) {
        size_t size = out->size - encoder->start;
        size_t padded = MAX(ROUND_UP(size, ACTION_ALIGNMENT),
                            action_codes[encoder->code].size);

        buffer_put_zeros(out, padded - size);
        buffer_set_uint(out, encoder->start + 2, padded, 2);
        encoder->code = CODE_NONE;
    }
}

void
encoder_begin(struct encoder *encoder, int code)
{
    struct buffer *out = encoder->out;

    encoder_end(encoder);
    encoder->code = code;
    encoder->start = out->size;
    buffer_put_u16(out, code >= SPACE_NICIRA ? ACTION_EXPERIMENTER
                        : code >= SPACE_13   ? code - SPACE_13
                                             : code);
    buffer_put_u16(out, 0);
    if (code >= SPACE_NICIRA) {
        buffer_put_u32(out, EXPERIMENTER_NICIRA);
        buffer_put_u16(out, code - SPACE_NICIRA);
    }
}

bool
encoder_refuse(struct encoder *encoder, const char *what)
{
    return error_set(encoder->error, "OpenFlow %s cannot express %s here",
                     version_name(encoder->version), what);
}

bool
encoder_begin_type(struct encoder *encoder, enum action_type type)
{
    bool old = encoder->version == OPENFLOW_1_0;

    for (int code = old ? SPACE_10 : SPACE_13; code < CODE_COUNT; code++) {
        bool available =
            old ? code < SPACE_13 || code >= SPACE_NICIRA
                : code != CODE_15_METER || encoder->version >= OPENFLOW_1_5;

        if (available && action_codes[code].decode
            && action_codes[code].type == type) {
            encoder_begin(encoder, code);
            return true;
        }
    }
    return encoder_refuse(encoder, action_name(type));
}

void
encoder_aligned(struct encoder *encoder, uint64_t value, size_t size)
{
    buffer_pad(encoder->out, encoder->start, size & (size - 1) ? 1 : size);
    buffer_put_uint(encoder->out, value, size);
}

void
encoder_field(struct encoder *encoder, enum field_id field)
{
    oxm_encode_code(encoder->out, OPENFLOW_1_0, field_get(field));
}

bool
encoder_short_field(struct encoder *encoder, enum field_id field)
{
    encoder_field(encoder, field);
    return !oxm_code_is_long(field_get(field), OPENFLOW_1_0)
           || encoder_refuse(encoder, field_get(field)->name);
}

bool
encoder_port_16(struct encoder *encoder, uint32_t port)
{
    buffer_put_u16(encoder->out, port);
    return port_fits_16(port)
           || error_set(
               encoder->error,
               "port %u does not fit in an action that has 16 bits for it",
               port);
}

bool
actions_encode(struct buffer *out, uint8_t version,
               const struct actions *actions, struct error *error)
{
    struct encoder encoder = {out, version, error, CODE_NONE, 0};
    size_t start = out->size;

    ACTIONS_FOR_EACH (action, actions) {
        if (!action_kinds[action->type].encode(&encoder, action)) {
            return false;
        }
        encoder_end(&encoder);
    }
    if (out->size - start > UINT16_MAX) {
        return error_set(
            error, "the actions take %zu bytes, more than a message can hold",
            out->size - start);
    }
    return true;
}

bool
encoder_nested(struct encoder *encoder, const struct actions *actions)
{
    return actions_encode(encoder->out, encoder->version, actions,
                          encoder->error);
}

/* Returns the instruction that an action is, or is part of. */
static uint16_t
instruction_of(const struct action *action, uint8_t version)
{
    for (size_t i = 0; i < ARRAY_SIZE(instructions); i++) {
        if (instructions[i].type == action->type
            && (action->type != ACTION_METER || version < OPENFLOW_1_5)) {
            return instructions[i].code;
        }
    }
    return action->type == ACTION_UNKNOWN_INSTRUCTION
               ? 0
               : INSTRUCTION_APPLY_ACTIONS;
}

/* 'run' is one action, or all those to apply. */
static bool
encode_instruction(struct encoder *encoder, uint16_t code,
                   const struct actions *run)
{
    const struct action *action = run->items;
    struct buffer *out = encoder->out;
    size_t start = out->size;
    bool ok = true;

    if (!code) {
        return action_encode_unknown(encoder, action);
    }
    buffer_put_u16(out, code);
    buffer_put_u16(out, 0);
    buffer_put_u32(out, code == INSTRUCTION_METER ? action->id
                        : code == INSTRUCTION_GOTO_TABLE
                            ? (uint32_t) action->table << 24
                            : 0);
    if (code == INSTRUCTION_WRITE_METADATA) {
        buffer_put_u64(out, action->metadata.value);
        buffer_put_u64(out, action->metadata.mask);
    } else if (code == INSTRUCTION_APPLY_ACTIONS
               || code == INSTRUCTION_WRITE_ACTIONS) {
        ok = encoder_nested(
            encoder, code == INSTRUCTION_APPLY_ACTIONS ? run : &action->nested);
    }
    buffer_set_uint(out, start + 2, out->size - start, 2);
    return ok;
}

bool
instructions_encode(struct buffer *out, uint8_t version,
                    const struct actions *actions, struct error *error)
{
    struct encoder encoder = {out, version, error, CODE_NONE, 0};
    uint32_t seen = 0;

    if (version == OPENFLOW_1_0) {
        return actions_encode(out, version, actions, error);
    }
    for (size_t i = 0; i < actions->count;) {
        struct actions run = {&actions->items[i], 1};
        uint16_t code = instruction_of(run.items, version);

        while (code == INSTRUCTION_APPLY_ACTIONS
               && i + run.count < actions->count
               && instruction_of(&run.items[run.count], version) == code) {
            run.count++;
        }
        if (code && (seen >> code & 1 || (code == INSTRUCTION_METER && i))) {
            return encoder_refuse(&encoder, action_name(run.items->type));
        }
        if (!encode_instruction(&encoder, code, &run)) {
            return false;
        }
        seen |= UINT32_C(1) << code;
        i += run.count;
    }
    return true;
}
