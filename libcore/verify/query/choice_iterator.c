#include "verify/query/choice_iterator.h"

#include "model/network/switch_view.h"
#include "openflow/match/field_text.h"

static uint8_t
state_of(const struct pipeline_connection *connection)
{
    return (uint8_t) header_get(&connection->fields, FIELD_CT_STATE);
}

static struct conntrack_marks
marks_of(const struct header *header)
{
    struct conntrack_marks marks;

    memcpy(&marks, (const uint8_t *) header + CONNTRACK_MARKS_OFFSET,
           sizeof marks);
    return marks;
}

/* Adds a connection unless one is there that looks the same under the mask. */
static void
add_connection(struct choice_iterator *iterator, uint8_t state, uint8_t mask,
               struct conntrack_marks marks)
{
    struct pipeline_connection added = {0};

    for (size_t i = 0; i < iterator->connections.count; i++) {
        const struct pipeline_connection *old = &iterator->connections.items[i];
        struct conntrack_marks old_marks = marks_of(&old->fields);

        if (!((state_of(old) ^ state) & mask)
            && !memcmp(&old_marks, &marks, sizeof marks)) {
            return;
        }
    }
    header_set(&added.fields, FIELD_CT_STATE, state);
    memcpy((uint8_t *) &added.fields + CONNTRACK_MARKS_OFFSET, &marks,
           sizeof marks);
    VECTOR_PUSH(&iterator->connections, added);
}

/* A connection is new until a reply comes, so a new one too has the marks that
 * the switch commits. */
static void
add_marked(struct choice_iterator *iterator, uint8_t mask,
           struct conntrack_marks marks, struct conntrack_marks committed)
{
    const uint8_t established = CT_STATE_TRACKED | CT_STATE_ESTABLISHED;

    if (!iterator->fixed->count) {
        add_connection(iterator, established, mask, marks);
        add_connection(iterator, established | CT_STATE_REPLY, mask, marks);
    }
    for (size_t i = 0; i < sizeof marks; i++) {
        marks.bytes[i] &= committed.bytes[i];
    }
    add_connection(iterator, CT_STATE_TRACKED | CT_STATE_NEW, mask, marks);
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
list_connections(struct choice_iterator *iterator,
                 const struct network_switch *owner)
{
    struct conntrack_marks committed = switch_view_marks(owner);
    struct header examined = examined_bits(owner);
    uint8_t mask = header_get(&examined, FIELD_CT_STATE) | CT_STATE_INVALID;
    struct match_builder match;

    if (iterator->switch_translates) {
        mask |= CT_STATE_REPLY;
    }
    mask = iterator->fixed->count ? 0 : mask;
    for (size_t i = 0; i < CONNTRACK_VALID_STATES; i++) {
        add_connection(iterator, connection_valid_states[i], mask,
                       (struct conntrack_marks){0});
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        match_expand(&owner->rules.items[i].rule.match, &match);
        add_marked(iterator, mask, marks_of(&match.value), committed);
    }
    add_marked(iterator, mask, marks_of(&examined), committed);
}

void
choice_iterator_init(struct choice_iterator *iterator,
                     const struct network_switch *owner,
                     const struct conntrack_states *fixed)
{
    *iterator = (struct choice_iterator){
        .fixed = fixed,
        .switch_translates = network_switch_translates(owner),
    };
    list_connections(iterator, owner);
}

void
choice_iterator_destroy(struct choice_iterator *iterator)
{
    free(iterator->connections.items);
    free(iterator->choices.items);
    buffer_destroy(&iterator->description);
}

/* Returns the next choice, and starts its part of the description. */
static size_t
read_choice(struct choice_iterator *iterator, size_t count)
{
    if (iterator->choices_read == iterator->choices.count) {
        VECTOR_PUSH(&iterator->choices,
                    (struct choice_iterator_choice){0, count});
    }
    if (iterator->description.size) {
        buffer_put_string(&iterator->description, ", then ");
    }
    return iterator->choices.items[iterator->choices_read++].position;
}

static size_t
choose(void *context, const struct action *action, size_t count)
{
    struct choice_iterator *iterator = context;
    struct buffer *text = &iterator->description;
    size_t choice = read_choice(iterator, count);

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
    struct choice_iterator *iterator = context;
    size_t answer = read_choice(iterator, 2);

    buffer_put_string(&iterator->description, answers[question][answer]);
    return answer;
}

static void
put_unless_zero(struct buffer *text, const char *label, const uint8_t *value,
                size_t size)
{
    static const uint8_t zeros[CONNTRACK_MARKS_SIZE];

    if (memcmp(value, zeros, size) != 0) {
        buffer_put_string(text, label);
        text_put_number(text, value, size);
    }
}

static void
choose_connection(struct choice_iterator *iterator,
                  struct pipeline_connection *found)
{
    struct buffer *text = &iterator->description;
    const struct header *fields = &found->fields;
    uint8_t fixed = iterator->fixed->count ? conntrack_states_get(
                        iterator->fixed, iterator->connections_read++)
                                           : 0;
    size_t count = fixed & CT_STATE_INVALID ? 1 : iterator->connections.count;

    *found = iterator->connections
                 .items[count > 1 ? read_choice(iterator, count) : 0];
    if (fixed) {
        header_set(&found->fields, FIELD_CT_STATE, fixed);
    }
    if (count > 1) {
        buffer_put_string(text, "ct finds ");
        conntrack_state_format(text, state_of(found));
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
    struct choice_iterator *iterator = context;
    const struct action_nat *nat = ct_find_nat(ct);

    choose_connection(iterator, found);
    if (iterator->fixed->count) {
        found->translates = true;
        return;
    }
    iterator->meets_translation |= nat && iterator->switch_translates;
    if (nat && nat_has_range(nat)
        && !(state_of(found) & (CT_STATE_REPLY | CT_STATE_INVALID))) {
        found->translates = true;
        header_set(&found->fields, FIELD_CT_STATE,
                   state_of(found) | nat_state(nat));
    }
}

static void
rewind_case(struct choice_iterator *iterator)
{
    iterator->choices_read = iterator->connections_read = 0;
    buffer_clear(&iterator->description);
}

struct pipeline_choices
choice_iterator_start(struct choice_iterator *iterator)
{
    iterator->choices.count = 0;
    iterator->meets_translation = false;
    rewind_case(iterator);
    return (struct pipeline_choices){
        .choose = choose, .track = track, .ask = ask, .context = iterator};
}

bool
choice_iterator_advance(struct choice_iterator *iterator)
{
    rewind_case(iterator);
    for (; iterator->choices.count; iterator->choices.count--) {
        struct choice_iterator_choice *last =
            &iterator->choices.items[iterator->choices.count - 1];

        if (++last->position < last->count) {
            return true;
        }
    }
    return false;
}
