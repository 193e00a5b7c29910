#include "verify/query/switch_cases.h"

#include "model/network/rule_index.h"
#include "model/network/switch_view.h"
#include "verify/query/choice_iterator.h"

/* A case with so many copies counts as one more. */
enum { COPIES_PER_CASE = 64 };

struct switch_cases {
    const struct network_switch *owner;
    struct switch_view view;
    struct choice_iterator iterator;
};

struct switch_cases *
switch_cases_create(const struct network_switch *owner,
                    const struct conntrack_states *states)
{
    struct switch_cases *cases = xmalloc(sizeof *cases);

    cases->owner = owner;
    cases->view = switch_view_of_network(owner, rule_index_create(owner));
    choice_iterator_init(&cases->iterator, owner, states);
    return cases;
}

void
switch_cases_destroy(struct switch_cases *cases)
{
    if (cases) {
        choice_iterator_destroy(&cases->iterator);
        rule_index_destroy(cases->view.index);
        free(cases);
    }
}

void
switch_cases_prepare_to_leave(struct pipeline_copy *copy)
{
    struct pipeline_packet *packet = &copy->packet;
    struct header *header = &packet->header;
    uint64_t in_port = header_get(header, FIELD_IN_PORT);
    uint64_t mark = header_get(header, FIELD_PKT_MARK);

    memset((uint8_t *) header + HEADER_FRAME_SIZE, 0,
           offsetof(struct header, tun_id) - HEADER_FRAME_SIZE);
    header_set(header, FIELD_PKT_MARK, mark);
    if (copy->outcome == PIPELINE_NORMAL) {
        header_set(header, FIELD_IN_PORT, in_port);
    }
    for (size_t i = 0; i < PIPELINE_MAX_TAGS; i++) {
        packet->vlans[i] = i < packet->vlan_count ? packet->vlans[i] : 0;
        packet->labels[i] = i < packet->label_count ? packet->labels[i] : 0;
    }
}

/* The copies of all the cases so far. */
struct departure_set {
    const struct switch_cases *cases;
    struct arena *arena;
    struct departures departures;
    struct hash_table by_copy;
    size_t case_count;
    bool is_full; /* Some case was left out. */
};

struct departure_node {
    struct hash_node node;
    size_t index;
    size_t last_case; /* So that a copy made twice in a case is listed twice. */
};

static const struct network_rule *
network_rule_of(const struct pipeline_step *step)
{
    return step->rule ? CONTAINER_OF(step->rule, struct network_rule, rule)
                      : NULL;
}

static uint64_t
hash_copy(const struct pipeline_copy *copy)
{
    uint64_t hash = hash_bytes(&copy->packet, PIPELINE_PACKET_SIZE,
                               hash_uint(copy->port, copy->outcome));

    for (const struct pipeline_step *step = copy->path; step;
         step = step->previous) {
        hash = hash_uint((uintptr_t) step->rule + step->table, hash);
    }
    return hash;
}

static void
add_departure(struct departure_set *work, const struct pipeline_copy *copy,
              const struct buffer *choices)
{
    struct departures *list = &work->departures;
    struct departure added = {.copy = *copy, .case_count = 1};
    const struct pipeline_step *step;

    for (step = copy->path; step; step = step->previous) {
        added.step_count++;
    }
    added.rules = arena_array(work->arena, added.step_count + 1,
                              sizeof(const struct network_rule *));
    added.tables = arena_allocate(work->arena, added.step_count + 1);
    step = copy->path;
    for (size_t i = added.step_count; step; step = step->previous) {
        added.rules[--i] = network_rule_of(step);
        added.tables[i] = step->table;
    }
    added.copy.path = NULL;
    if (copy->unknown) {
        added.copy.unknown = arena_string(work->arena, copy->unknown);
    }
    if (choices->size) {
        added.when = arena_substring(work->arena, (const char *) choices->data,
                                     choices->size);
    }
    list->items =
        arena_extend(work->arena, list->items, list->count, sizeof added);
    list->items[list->count++] = added;
}

static bool
is_same_copy(const struct departure *old, const struct pipeline_copy *copy)
{
    const struct pipeline_step *step = copy->path;
    size_t i = old->step_count;

    while (step && i && old->tables[i - 1] == step->table
           && old->rules[i - 1] == network_rule_of(step)) {
        step = step->previous;
        i--;
    }
    return !step && !i && old->copy.outcome == copy->outcome
           && old->copy.port == copy->port
           && !memcmp(&old->copy.packet, &copy->packet, PIPELINE_PACKET_SIZE);
}

static void
gather(struct departure_set *work, struct pipeline_copy copy)
{
    switch_cases_prepare_to_leave(&copy);

    uint64_t hash = hash_copy(&copy);
    HASH_TABLE_FOR_EACH_WITH_HASH (struct departure_node, old, node, hash,
                                   &work->by_copy) {
        if (old->last_case != work->case_count
            && is_same_copy(&work->departures.items[old->index], &copy)) {
            old->last_case = work->case_count;
            work->departures.items[old->index].case_count++;
            return;
        }
    }

    struct departure_node *added = arena_allocate(work->arena, sizeof *added);
    added->index = work->departures.count;
    added->last_case = work->case_count;
    hash_table_insert(&work->by_copy, &added->node, hash);
    add_departure(work, &copy, &work->cases->iterator.description);
}

static void
gather_case(void *context, pipeline_copies copies)
{
    struct departure_set *work = context;

    if (work->departures.count >= SWITCH_CASES_MAX) {
        work->is_full = true;
        return;
    }
    work->case_count++;
    for (size_t i = 0; i < copies.count; i++) {
        gather(work, copies.items[i]);
    }
}

bool
switch_cases_visit(struct switch_cases *cases,
                   const struct pipeline_packet *packet,
                   switch_cases_visitor *visit, void *context)
{
    struct pipeline_choices choices = choice_iterator_start(&cases->iterator);
    struct arena scratch = {0};
    size_t work = 0;
    bool more;

    choices.vlan_limit = cases->owner->vlan_limit;
    do {
        arena_reset(&scratch);

        pipeline_copies copies =
            pipeline_run_view(&cases->view, packet, &choices, &scratch);
        visit(context, copies);
        work += 1 + copies.count / COPIES_PER_CASE;
        more = choice_iterator_advance(&cases->iterator);
    } while (more && work < SWITCH_CASES_MAX);
    arena_destroy(&scratch);
    return !more;
}

struct departures
switch_cases_send(struct switch_cases *cases,
                  const struct pipeline_packet *packet, struct arena *arena)
{
    struct departure_set work = {.cases = cases, .arena = arena};
    bool more =
        !switch_cases_visit(cases, packet, gather_case, &work) || work.is_full;

    for (size_t i = 0; i < work.departures.count; i++) {
        if (!more && work.departures.items[i].case_count == work.case_count) {
            work.departures.items[i].when = NULL;
        }
    }
    if (more) {
        gather(&work, (struct pipeline_copy){
                          .outcome = PIPELINE_UNKNOWN,
                          .unknown = "so many combinations of connection "
                                     "states and hashes",
                          .packet = *packet,
                      });
    }
    work.departures.meets_translation = cases->iterator.meets_translation;
    hash_table_destroy(&work.by_copy);
    return work.departures;
}
