#include "verify/query/choice_iterator.h"

#include "model/network/switch_view.h"
#include "openflow/match/field_text.h"

static uint8_t
state_of(const struct pipeline_connection *connection)
{
    return (uint8_t) header_get(&connection->fields, FIELD_CT_STATE);
}

static struct connection_marks
marks_of(const struct header *header)
{
    struct connection_marks marks;

    memcpy(&marks, (const uint8_t *) header + CONNECTION_MARKS_OFFSET,
           sizeof marks);
    return marks;
}

/* Adds a connection unless one is there that looks the same under the mask. */
static void
add_connection(struct odometer *odometer, uint8_t state, uint8_t mask,
               struct connection_marks marks)
{
    struct pipeline_connection added = {0};

    for (size_t i = 0; i < odometer->connections.count; i++) {
        const struct pipeline_connection *old = &odometer->connections.items[i];
        struct connection_marks old_marks = marks_of(&old->fields);

        if (!((state_of(old) ^ state) & mask)
            && !memcmp(&old_marks, &marks, sizeof marks)) {
            return;
        }
    }
    header_set(&added.fields, FIELD_CT_STATE, state);
    memcpy((uint8_t *) &added.fields + CONNECTION_MARKS_OFFSET, &marks,
           sizeof marks);
    VECTOR_PUSH(&odometer->connections, added);
}

/* A connection is new until a reply comes, so a new one too has the marks that
 * the switch commits. */
static void
add_marked(struct odometer *odometer, uint8_t mask,
           struct connection_marks marks, struct connection_marks committed)
{
    const uint8_t established = CT_STATE_TRACKED | CT_STATE_ESTABLISHED;

    if (!odometer->fixed->count) {
        add_connection(odometer, established, mask, marks);
        add_connection(odometer, established | CT_STATE_REPLY, mask, marks);
    }
    for (size_t i = 0; i < sizeof marks; i++) {
        marks.bytes[i] &= committed.bytes[i];
    }
    add_connection(odometer, CT_STATE_TRACKED | CT_STATE_NEW, mask, marks);
}

/* The bits of a header that some rule tests. */
static struct header
examined_bits(const struct network_switch *owner)
{
    struct header examined = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct match *match = &owner->rules.items[i].rule.match;

        for (size_t j = 0; j < match->word_count * MATCH_WORD_SIZE; j++) {
            const struct match_word *word = &match->words[j / MATCH_WORD_SIZE];

            ((uint8_t *) &examined)[word->offset + j % MATCH_WORD_SIZE] |=
                word->mask[j % MATCH_WORD_SIZE];
        }
    }
    return examined;
}

/* Lists each valid state, each mark and label that a rule looks for, and one
 * with all the bits that rules test.  With fixed states only the marks count.
 */
static void
list_connections(struct odometer *odometer, const struct network_switch *owner)
{
    struct connection_marks committed = switch_view_marks(owner);
    struct header examined = examined_bits(owner);
    uint8_t mask = header_get(&examined, FIELD_CT_STATE) | CT_STATE_INVALID;
    struct match_builder match;

    if (odometer->switch_translates) {
        mask |= CT_STATE_REPLY;
    }
    mask = odometer->fixed->count ? 0 : mask;
    for (size_t i = 0; i < CONNECTION_VALID_STATES; i++) {
        add_connection(odometer, connection_valid_states[i], mask,
                       (struct connection_marks){0});
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        match_expand(&owner->rules.items[i].rule.match, &match);
        add_marked(odometer, mask, marks_of(&match.value), committed);
    }
    add_marked(odometer, mask, marks_of(&examined), committed);
}

void
odometer_init(struct odometer *odometer, const struct network_switch *owner,
              const struct connection_states *fixed)
{
    *odometer = (struct odometer){
        .fixed = fixed,
        .switch_translates = network_switch_translates(owner),
    };
    list_connections(odometer, owner);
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
    } else if (action->type == ACTION_LEARN) {
        buffer_printf(text, "learn is %s its limit", choice ? "at" : "below");
    } else if (action->type == ACTION_GROUP) {
        text_put_decimal(text, "group ", action->id);
        buffer_printf(text, " picks live bucket %zu of %zu", choice + 1, count);
    } else {
        buffer_printf(text, "%s picks link %zu of %zu",
                      action_name(action->type), choice + 1, count);
    }
    return choice;
}

static bool
ask(void *context, enum pipeline_question question)
{
    static const char *const answers[][2] = {
        [PIPELINE_CLONE_STARTS_EMPTY] = {"Open vSwitch is older than 3.2",
                                         "Open vSwitch is 3.2 or later"},
        [PIPELINE_CT_REASSEMBLES] = {"ct passes fragments on as they are",
                                     "ct reassembles fragments"},
    };
    struct odometer *odometer = context;
    size_t answer = read_wheel(odometer, 2);

    buffer_put_string(&odometer->description, answers[question][answer]);
    return answer;
}

static void
put_unless_zero(struct buffer *text, const char *label, const uint8_t *value,
                size_t size)
{
    static const uint8_t zeros[CONNECTION_MARKS_SIZE];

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
    uint8_t fixed = odometer->fixed->count ? connection_states_get(
                        odometer->fixed, odometer->connections_read++)
                                           : 0;
    size_t count = fixed & CT_STATE_INVALID ? 1 : odometer->connections.count;

    *found = odometer->connections
                 .items[count > 1 ? read_wheel(odometer, count) : 0];
    if (fixed) {
        header_set(&found->fields, FIELD_CT_STATE, fixed);
    }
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

    choose_connection(odometer, found);
    if (odometer->fixed->count) {
        found->translates = true;
        return;
    }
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
        .choose = choose, .track = track, .ask = ask, .context = odometer};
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
