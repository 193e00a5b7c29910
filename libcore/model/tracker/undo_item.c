#include "model/tracker/undo_item.h"

static struct coverage *
edit_coverage(struct undo_item *item)
{
    struct coverage *coverage = &item->owner->coverage;

    if (!item->old_coverage) {
        item->old_coverage = xmemdup(coverage, sizeof *coverage);
    }
    return coverage;
}

void
undo_item_cast_uncertainty(struct undo_item *item, unsigned int kinds,
                           uint8_t table, unsigned int uncertainties)
{
    struct coverage *coverage = edit_coverage(item);

    for (size_t kind = 0; kind < ENTRY_FLOW; kind++) {
        if (kinds >> kind & 1) {
            coverage->kinds[kind] |= uncertainties;
        }
    }
    for (size_t i = 0; kinds >> ENTRY_FLOW & 1 && i < TABLE_COUNT; i++) {
        if (table == TABLE_NONE || table == i) {
            coverage->tables[i] |= uncertainties;
        }
    }
    if (uncertainties & UNCERTAINTIES_MISSING_EVENTS) {
        coverage->missed_at = item->time;
    }
    if (uncertainties & UNCERTAINTY_RECONNECT) {
        coverage->reconnected_at = item->time;
    }
}

static bool
is_learned_into(const struct tracker_switch *owner, uint8_t table)
{
    entry_list learners = {0};

    entry_store_select_referring(
        &owner->public.model->store,
        (struct reference){REFERENCE_LEARN_TABLE, table}, &learners);
    free(learners.items);
    return learners.count > 0;
}

void
undo_item_complete(struct undo_item *item, enum entry_kind kind, uint8_t table)
{
    const struct coverage *coverage = &item->owner->coverage;

    if (kind != ENTRY_FLOW) {
        if (coverage->kinds[kind]) {
            edit_coverage(item)->kinds[kind] = 0;
        }
        return;
    }
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        unsigned int uncertainties = coverage->tables[i];

        if (uncertainties && (table == TABLE_NONE || table == i)) {
            unsigned int left = uncertainties & UNCERTAINTY_LEARNED
                                        && is_learned_into(item->owner, i)
                                    ? UNCERTAINTY_LEARNED
                                    : 0;

            if (left != uncertainties) {
                edit_coverage(item)->tables[i] = left;
            }
        }
    }
}

bool
undo_item_next_message(struct undo_item *item, struct bytes *rest,
                       struct message *message)
{
    struct arena *arena = &item->owner->tracker->redecoded;
    struct message_context context = item->context;
    struct error error;
    struct bytes wire;

    arena_reset(arena);
    if (framing_next(rest, &wire) != FRAMING_WHOLE) {
        return false;
    }
    message_decode(wire, &context, arena, message, &error);
    return true;
}

/* The kinds of entry that a request of this type can change. */
static unsigned int
kinds_changed_by(enum message_type type)
{
    if (type == MESSAGE_FLOW_MOD) {
        return 1 << ENTRY_FLOW;
    }
    if (type == MESSAGE_GROUP_MOD) {
        return 1 << ENTRY_GROUP | 1 << ENTRY_FLOW;
    }
    if (type == MESSAGE_METER_MOD) {
        return 1 << ENTRY_METER | 1 << ENTRY_FLOW;
    }
    if (type == MESSAGE_PORT_MOD) {
        return 1 << ENTRY_PORT;
    }
    if (type == MESSAGE_TLV_TABLE_MOD) {
        return 1 << ENTRY_MAPPING;
    }
    return 0;
}

static bool
deletes(const struct message *message)
{
    if (message->type == MESSAGE_FLOW_MOD) {
        return message->flow_mod.command >= FLOW_DELETE;
    }
    if (message->type == MESSAGE_GROUP_MOD) {
        return message->group_mod.command == GROUP_DELETE;
    }
    if (message->type == MESSAGE_METER_MOD) {
        return message->meter_mod.command == METER_DELETE;
    }
    return false;
}

/* Whether the request picks flows by more than their key. */
static bool
is_selective(const struct message *message)
{
    const struct flow_mod *mod = &message->flow_mod;

    return message->type != MESSAGE_FLOW_MOD
           || (mod->command != FLOW_ADD
               && (mod->cookie.mask || mod->out_port != PORT_ANY
                   || mod->out_group != GROUP_ANY));
}

/* After a request that deletes everything, nothing unknown is left. */
static void
note_emptied(struct undo_item *item, const struct message *message)
{
    const struct flow_mod *mod = &message->flow_mod;

    if (message->type == MESSAGE_FLOW_MOD) {
        if (mod->command == FLOW_DELETE && !is_selective(message)
            && !(mod->rule.flags & RULE_EMERGENCY)
            && match_equal(&mod->rule.match, &(struct match){0})) {
            undo_item_complete(item, ENTRY_FLOW, mod->rule.table);
        }
    } else if (message->type == MESSAGE_GROUP_MOD) {
        if (message->group_mod.group.id == GROUP_ALL) {
            undo_item_complete(item, ENTRY_GROUP, TABLE_NONE);
        }
    } else if (message->meter_mod.meter.id == METER_ALL) {
        undo_item_complete(item, ENTRY_METER, TABLE_NONE);
    }
}

static void
note_reach(struct undo_item *item, const struct flow_mod *mod)
{
    if (mod->command != FLOW_ADD) {
        item->cookie = mod->cookie;
    }
    if (mod->command != FLOW_MODIFY && mod->command != FLOW_DELETE) {
        item->match_hash = match_hash(&mod->rule.match, 0);
    }
}

static void
apply_request(struct undo_item *item, const struct message *message)
{
    struct tracker_switch *owner = item->owner;
    unsigned int kinds = kinds_changed_by(message->type);

    if (!kinds) {
        return;
    }
    owner->requested_at = MAX(owner->requested_at, item->time);
    if (message->is_opaque || item->uncertainties & UNCERTAINTY_CUT_OFF) {
        undo_item_cast_uncertainty(item, kinds, TABLE_NONE,
                                   item->uncertainties & UNCERTAINTY_CUT_OFF
                                       ? UNCERTAINTY_CUT_OFF
                                       : UNCERTAINTY_UNDECODED);
        return;
    }
    if (item->type == UNDO_REQUEST && message->type == MESSAGE_FLOW_MOD) {
        note_reach(item, &message->flow_mod);
    }
    if (is_selective(message)) {
        owner->selected_at = MAX(owner->selected_at, item->time);
    }
    if (model_apply(owner->public.model, message) || !deletes(message)) {
        return;
    }
    owner->deleted_at = MAX(owner->deleted_at, item->time);
    if (item->uncertainties & UNCERTAINTY_REFUSAL) {
        undo_item_cast_uncertainty(item, kinds, TABLE_NONE,
                                   UNCERTAINTY_REFUSAL);
    } else {
        note_emptied(item, message);
    }
}

static void
note_learning(void *context, struct reference reference)
{
    struct undo_item *item = context;

    if (reference.kind == REFERENCE_LEARN_TABLE && reference.id < TABLE_COUNT
        && !(item->owner->coverage.tables[reference.id]
             & UNCERTAINTY_LEARNED)) {
        undo_item_cast_uncertainty(item, 1 << ENTRY_FLOW, reference.id,
                                   UNCERTAINTY_LEARNED);
    }
}

static void
note_new_entries(struct undo_item *item)
{
    const model_journal *changes = item->owner->public.model->journal;

    for (size_t i = 0; i < changes->count; i++) {
        const struct entry *before = changes->items[i].before;
        struct entry *after = changes->items[i].after;

        if (!after) {
            continue;
        }
        uncertainties_note_entry(item->owner, after);
        after->uncertainties |= item->uncertainties & UNCERTAINTY_REFUSAL;
        after->replaced =
            before && (before->replaced || before->created != after->created);
        if (after->is.kind == ENTRY_FLOW) {
            references_visit(&after->is.rule->actions, note_learning, item);
        }
    }
}

void
undo_item_apply(struct undo_item *item)
{
    struct bytes rest = buffer_bytes(&item->messages);
    struct message message;

    switch (item->type) {
    case UNDO_REQUEST:
    case UNDO_BUNDLE:
        if (item->uncertainties & UNCERTAINTY_GAP) {
            undo_item_cast_uncertainty(item, KINDS_ALL, TABLE_NONE,
                                       UNCERTAINTY_GAP);
        }
        while (undo_item_next_message(item, &rest, &message)) {
            apply_request(item, &message);
        }
        break;
    case UNDO_REPORT:
        if (undo_item_next_message(item, &rest, &message)) {
            switch_reply_apply(item, &message);
        }
        break;
    case UNDO_DUMP:
        if (!item->open) {
            switch_reply_apply_dump(item);
        }
        break;
    case UNDO_UNCERTAINTY:
        undo_item_cast_uncertainty(item, KINDS_ALL, TABLE_NONE,
                                   item->uncertainties);
        break;
    }
    if (item->type == UNDO_REPORT || item->type == UNDO_DUMP) {
        item->owner->selected_at = MAX(item->owner->selected_at, item->time);
    }
    note_new_entries(item);
}
