#include "query/odometer.h"

#include "flow/field_text.h"

/* What a connection carries from packet to packet: ct_mark and ct_label. */
enum {
    MARKS_OFFSET = offsetof(struct header, ct_mark),
    MARKS_SIZE = offsetof(struct header, ct_nw_src) - MARKS_OFFSET,
};

static uint8_t
state_of(const struct pipeline_connection *connection)
{
    return (uint8_t) header_get(&connection->fields, FIELD_CT_STATE);
}

/* Adds a connection unless one is there that looks the same under the mask. */
static void
add_connection(struct odometer *odometer, uint8_t state, uint8_t mask,
               const struct header *marks)
{
    struct pipeline_connection added = {0};
    uint8_t *added_marks = (uint8_t *) &added.fields + MARKS_OFFSET;

    header_set(&added.fields, FIELD_CT_STATE, state);
    memcpy(added_marks, (const uint8_t *) marks + MARKS_OFFSET, MARKS_SIZE);
    for (size_t i = 0; i < odometer->connections.count; i++) {
        const struct pipeline_connection *old = &odometer->connections.items[i];

        if (!((state_of(old) ^ state) & mask)
            && !memcmp((const uint8_t *) &old->fields + MARKS_OFFSET,
                       added_marks, MARKS_SIZE)) {
            return;
        }
    }
    VECTOR_PUSH(&odometer->connections, added);
}

static uint8_t
examined_states(const struct network_switch *owner)
{
    uint64_t all = 0;

    for (size_t i = 0; i < owner->rules.count; i++) {
        uint64_t value;
        uint64_t mask;

        if (match_get(&owner->rules.items[i].rule.match, FIELD_CT_STATE, &value,
                      &mask)) {
            all |= mask;
        }
    }
    return (uint8_t) all;
}

/* Lists each valid state, and each mark and label that a rule looks for. */
static void
list_connections(struct odometer *odometer, const struct network_switch *owner)
{
    const uint8_t established = CT_STATE_TRACKED | CT_STATE_ESTABLISHED;
    struct match_builder match = {0};
    uint8_t mask = examined_states(owner);

    if (odometer->switch_translates) {
        mask |= CT_STATE_REPLY | CT_STATE_INVALID;
    }
    for (size_t i = 0; i < CONNECTION_VALID_STATES; i++) {
        add_connection(odometer, connection_valid_states[i], mask,
                       &match.value);
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        match_expand(&owner->rules.items[i].rule.match, &match);
        add_connection(odometer, established, mask, &match.value);
        add_connection(odometer, established | CT_STATE_REPLY, mask,
                       &match.value);
    }
}

void
odometer_init(struct odometer *odometer, const struct network_switch *owner,
              const struct connection_states *fixed)
{
    *odometer = (struct odometer){
        .fixed = fixed,
        .switch_translates = network_switch_translates(owner),
    };
    if (!fixed->count) {
        list_connections(odometer, owner);
    }
}

void
odometer_destroy(struct odometer *odometer)
{
    free(odometer->connections.items);
    free(odometer->wheels.items);
    buffer_destroy(&odometer->description);
}

/* Returns the next wheel's position, and starts its part of the description. */
static size_t
read_wheel(struct odometer *odometer, size_t count)
{
    if (odometer->wheels_read == odometer->wheels.count) {
        VECTOR_PUSH(&odometer->wheels, (struct wheel){0, count});
    }
    if (odometer->description.size) {
        buffer_put_string(&odometer->description, ", then ");
    }
    return odometer->wheels.items[odometer->wheels_read++].position;
}

static size_t
choose(void *context, const struct action *action, size_t count)
{
    struct odometer *odometer = context;
    struct buffer *text = &odometer->description;
    size_t choice = read_wheel(odometer, count);

    if (action->type == ACTION_CHECK_PACKET_LARGER) {
        buffer_printf(text, "the packet has %s %u bytes",
                      choice ? "more than" : "at most",
                      action->check_larger.length);
    } else if (action->type == ACTION_GROUP) {
        text_put_decimal(text, "group ", action->id);
        buffer_printf(text, " picks live bucket %zu of %zu", choice + 1, count);
    } else {
        buffer_printf(text, "%s picks link %zu of %zu",
                      action_name(action->type), choice + 1, count);
    }
    return choice;
}

static void
put_unless_zero(struct buffer *text, const char *label, const uint8_t *value,
                size_t size)
{
    static const uint8_t zeros[MARKS_SIZE];

    if (memcmp(value, zeros, size) != 0) {
        buffer_put_string(text, label);
        text_put_number(text, value, size);
    }
}

static void
choose_connection(struct odometer *odometer, struct pipeline_connection *found)
{
    struct buffer *text = &odometer->description;
    const struct header *fields = &found->fields;
    size_t count = odometer->connections.count;

    *found = odometer->connections
                 .items[count > 1 ? read_wheel(odometer, count) : 0];
    if (count > 1) {
        buffer_put_string(text, "ct finds ");
        connection_state_format(text, state_of(found));
        put_unless_zero(text, " ct_mark=", fields->ct_mark,
                        sizeof fields->ct_mark);
        put_unless_zero(text, " ct_label=", fields->ct_label,
                        sizeof fields->ct_label);
    }
}

static void
track(void *context, const struct action_ct *ct,
      struct pipeline_connection *found)
{
    struct odometer *odometer = context;
    const struct action_nat *nat = ct_find_nat(ct);

    if (odometer->fixed->count) {
        header_set(&found->fields, FIELD_CT_STATE,
                   connection_states_get(odometer->fixed,
                                         odometer->connections_read++));
        return;
    }
    choose_connection(odometer, found);
    odometer->meets_translation |= nat && odometer->switch_translates;
    if (nat && nat_has_range(nat)
        && !(state_of(found) & (CT_STATE_REPLY | CT_STATE_INVALID))) {
        found->translates = true;
        header_set(&found->fields, FIELD_CT_STATE,
                   state_of(found) | nat_state(nat));
    }
}

static void
rewind_case(struct odometer *odometer)
{
    odometer->wheels_read = odometer->connections_read = 0;
    buffer_clear(&odometer->description);
}

struct pipeline_choices
odometer_start(struct odometer *odometer)
{
    odometer->wheels.count = 0;
    odometer->meets_translation = false;
    rewind_case(odometer);
    return (struct pipeline_choices){
        .choose = choose, .track = track, .context = odometer};
}

bool
odometer_advance(struct odometer *odometer)
{
    rewind_case(odometer);
    for (; odometer->wheels.count; odometer->wheels.count--) {
        struct wheel *last =
            &odometer->wheels.items[odometer->wheels.count - 1];

        if (++last->position < last->count) {
            return true;
        }
    }
    return false;
}
