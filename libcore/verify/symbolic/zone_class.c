#include "verify/symbolic/zone_class.h"

#include "base/map.h"
#include "verify/symbolic/rewrite.h"

enum { ZONE_SIZE = 2, MIN_ZONES_IN_CLASS = 4 };

struct zone_classes {
    VECTOR(unsigned int) levels; /* Of the registers that only hold zones. */
    uint16_t parents[UINT16_MAX + 1];
};

/* A constant that a rule loads where a ct may take its zone from. */
struct zone_load {
    uint64_t metadata;
    uint32_t level;
    uint32_t zone;
};

struct zone_survey {
    bool holds_zone[LEVEL_COUNT]; /* By the level of its first byte. */
    bool has_other_use[LEVEL_COUNT];
    VECTOR(struct zone_load) loads;
};

static void
note_use(struct zone_survey *survey, struct subfield subfield)
{
    for (unsigned int i = 0; i < subfield.bits; i++) {
        unsigned int bit = variable_of_bit(subfield, i);

        if (bit != VARIABLE_NONE) {
            survey->has_other_use[bit / BYTE_BITS] = true;
        }
    }
}

static bool
is_register(unsigned int level)
{
    return state_word_at(level) & STATE_REGISTERS;
}

/* A zone is taken to be the lower half of a register. */
static bool
can_hold_zone(unsigned int level)
{
    return is_register(level)
           && (level - LEVEL_STATE) % STATE_WORD_SIZE == ZONE_SIZE;
}

static void
note_zone_field(struct zone_survey *survey, struct subfield field)
{
    unsigned int lowest = field.bits ? variable_of_bit(field, 0) : 0;
    unsigned int level = lowest / BYTE_BITS - 1;

    if (field.bits == ZONE_SIZE * BYTE_BITS && !(lowest % BYTE_BITS)
        && can_hold_zone(level)) {
        survey->holds_zone[level] = true;
    } else {
        note_use(survey, field);
    }
}

static void
note_load(struct zone_survey *survey, const struct action_set *set,
          uint64_t metadata)
{
    struct header_patch patch;

    field_patch(field_get(set->field), set->value, set->mask, &patch);
    for (unsigned int i = 0; i < patch.size; i++) {
        unsigned int level = LEVEL_AT(patch.offset + i);

        if (can_hold_zone(level) && i + 1 < patch.size
            && (patch.mask[i] & patch.mask[i + 1]) == UINT8_MAX) {
            VECTOR_PUSH(&survey->loads,
                        (struct zone_load){metadata, level,
                                           patch.value[i] << BYTE_BITS
                                               | patch.value[i + 1]});
            i++;
        } else if (patch.mask[i] && is_register(level)) {
            survey->has_other_use[level] = true;
        }
    }
}

static void
note_actions(struct zone_survey *survey, const struct actions *actions,
             uint64_t metadata)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_SET_FIELD
            && action->set.field == FIELD_METADATA) {
            metadata = value_to_uint(action->set.value, sizeof metadata);
        }
    }
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if (action->type == ACTION_SET_FIELD) {
            note_load(survey, &action->set, metadata);
        } else if (action->type == ACTION_CT) {
            note_zone_field(survey, action->ct->zone_field);
        } else {
            note_use(survey, has.reads);
            note_use(survey, has.writes);
        }
        for (size_t i = 0;
             action->type == ACTION_LEARN && i < action->learn->spec_count;
             i++) {
            const struct learn_spec *spec = &action->learn->specs[i];

            note_use(survey, spec->value ? (struct subfield){0} : spec->source);
            note_use(survey, spec->destination);
        }
        if (has.nested) {
            note_actions(survey, has.nested, metadata);
        }
    }
}

static void
note_rule(struct zone_survey *survey, const struct rule *rule)
{
    uint64_t metadata = 0, mask;

    for (size_t i = 0; i < rule->match.word_count; i++) {
        const struct match_word *word = &rule->match.words[i];

        for (unsigned int j = 0; j < MATCH_WORD_SIZE; j++) {
            survey->has_other_use[LEVEL_AT(word->offset + j)] |= word->mask[j];
        }
    }
    match_get(&rule->match, FIELD_METADATA, &metadata, &mask);
    note_actions(survey, &rule->actions, metadata);
}

static bool
has_other_use(const struct zone_survey *survey, unsigned int level)
{
    return survey->has_other_use[level] || survey->has_other_use[level + 1];
}

uint16_t
zone_classes_leader(const struct zone_classes *classes, uint16_t zone)
{
    while (classes && classes->parents[zone]) {
        zone = classes->parents[zone];
    }
    return zone;
}

/* The zones that are loaded into one register for one value of the metadata. */
struct zone_group {
    uint16_t zones[MIN_ZONES_IN_CLASS];
    size_t count;
};

static void
join(struct zone_classes *classes, uint16_t a, uint16_t b)
{
    a = zone_classes_leader(classes, a);
    b = zone_classes_leader(classes, b);
    if (a != b) {
        classes->parents[MAX(a, b)] = MIN(a, b);
    }
}

static void
add_to_group(struct zone_classes *classes, struct zone_group *group,
             uint16_t zone)
{
    for (size_t i = 0; i < group->count; i++) {
        if (group->zones[i] == zone) {
            return;
        }
    }
    if (group->count < MIN_ZONES_IN_CLASS) {
        group->zones[group->count++] = zone;
    }
    for (size_t i = 0; group->count == MIN_ZONES_IN_CLASS && i < group->count;
         i++) {
        join(classes, group->zones[i], zone);
    }
}

static struct zone_classes *
form_classes(const struct zone_survey *survey)
{
    struct zone_classes *classes = xcalloc(1, sizeof *classes);
    struct map groups = {0};

    for (unsigned int level = 0; level + 1 < LEVEL_COUNT; level++) {
        if (survey->holds_zone[level] && !has_other_use(survey, level)) {
            VECTOR_PUSH(&classes->levels, level);
        }
    }
    for (size_t i = 0; i < survey->loads.count; i++) {
        struct zone_load key = survey->loads.items[i];
        uint16_t zone = (uint16_t) key.zone;

        key.zone = 0;
        if (zone && survey->holds_zone[key.level]
            && !has_other_use(survey, key.level)) {
            add_to_group(classes,
                         map_insert_bytes(&groups, &key, sizeof key,
                                          sizeof(struct zone_group), NULL),
                         zone);
        }
    }
    map_destroy(&groups);
    return classes;
}

struct zone_classes *
zone_classes_create(const struct network_switch *owner)
{
    struct zone_survey survey = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        note_rule(&survey, &owner->rules.items[i].rule);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_actions(&survey, &group->buckets[j].actions, 0);
        }
    }

    struct zone_classes *classes = has_other_use(&survey, LEVEL_OF(ct_zone))
                                       ? NULL
                                       : form_classes(&survey);
    free(survey.loads.items);
    return classes;
}

void
zone_classes_destroy(struct zone_classes *classes)
{
    if (classes) {
        free(classes->levels.items);
        free(classes);
    }
}

uint32_t
zone_classes_rewrite(const struct zone_classes *classes, struct space *space,
                     uint32_t rewrite)
{
    for (size_t i = 0; classes && i < classes->levels.count; i++) {
        unsigned int level = classes->levels.items[i];
        uint64_t zone;

        if (rewrite_constant(space, rewrite, level, ZONE_SIZE, &zone)
            && classes->parents[zone]) {
            rewrite = rewrite_with_number(
                space, rewrite, level, ZONE_SIZE,
                zone_classes_leader(classes, (uint16_t) zone));
        }
    }
    return rewrite;
}
