#include "verify/history/incremental_check.h"

#include <stdarg.h>
#include <stdio.h>

#include "verify/history/incremental_private.h"
#include "verify/symbolic/slice.h"

enum {
    /* Each check leaves a little garbage, best swept while it is in cache. */
    SWEEP_BYTES = 1 << 20,

    MAX_UNCERTAINTIES = 1000,
};

static void
mark(void *context)
{
    struct incremental_check *incremental = context;

    diagram_mark(incremental->space->store, incremental->owners);
    episode_table_mark(&incremental->episodes);
    update_mark(&incremental->update, incremental->space->store);
}

static void
forget_layers(struct incremental_check *incremental, size_t first)
{
    for (size_t i = first; i < LAYER_COUNT; i++) {
        forwarding_destroy(incremental->layers[i]);
        incremental->layers[i] = NULL;
    }
}

void
incremental_check_renew_space(struct incremental_check *incremental)
{
    struct space *space = space_create(incremental->options.max_bytes);

    space->connection_states = incremental->options.connection_states;
    diagram_set_sweep_bytes(space->store, SWEEP_BYTES);
    diagram_add_keeper(space->store, &incremental->keeper);
    episode_table_move(&incremental->episodes, space->store);
    forget_layers(incremental, LAYER_NETWORK);
    space_destroy(incremental->space);
    incremental->space = space;
    incremental->owners = DIAGRAM_EMPTY;
    incremental->renewal_bytes = incremental->ends_seen = 0;
}

struct incremental_check *
incremental_check_create(const struct incremental_check_options *options)
{
    struct incremental_check *incremental = xcalloc(1, sizeof *incremental);

    incremental->options = *options;
    incremental->checks_run = options->update_gap ? VERIFY_UPDATES : 0;
    incremental->episodes.options = &incremental->options;
    incremental->keeper =
        (struct diagram_keeper){.mark = mark, .context = incremental};
    incremental_check_renew_space(incremental);
    return incremental;
}

static void
forget_edits(struct watched_switch *watched)
{
    while (watched->edited.count) {
        entry_release(watched->edited.items[--watched->edited.count]);
    }
    watched->changed = false;
}

static void
forget_network(struct incremental_check *incremental)
{
    update_clear(&incremental->update);
    forget_layers(incremental, LAYER_NETWORK);
    for (size_t i = 0; i < incremental->switches.count; i++) {
        struct watched_switch *watched = &incremental->switches.items[i];

        forget_edits(watched);
        free(watched->edited.items);
        table_sync_destroy(&watched->tables);
    }
    incremental->switches.count = 0;
    incremental->changed_switches.count = incremental->changed_ports.count = 0;
    incremental->owners = DIAGRAM_EMPTY;
}

void
incremental_check_destroy(struct incremental_check *incremental)
{
    if (incremental) {
        forget_network(incremental);
        free(incremental->switches.items);
        free(incremental->changed_switches.items);
        free(incremental->changed_ports.items);
        update_destroy(&incremental->update);
        episode_table_destroy(&incremental->episodes);
        space_destroy(incremental->space);
        verdict_destroy(
            &(struct verdict){.uncertainties = incremental->uncertainties,
                              .notes = incremental->notes});
        free(incremental);
    }
}

void
incremental_check_set_uncertainty_source(
    struct incremental_check *incremental,
    struct incremental_check_uncertainty_source uncertainty_source)
{
    incremental->uncertainty_source = uncertainty_source;
}

void
incremental_check_note_checks(struct incremental_check *incremental,
                              unsigned int checks)
{
    incremental->checks_run |= checks;
}

void
incremental_check_uncertainty(struct incremental_check *incremental,
                              const char *format, ...)
{
    char sentence[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < incremental->uncertainties.count; i++) {
        if (i == MAX_UNCERTAINTIES
            || !strcmp(incremental->uncertainties.items[i], sentence)) {
            return;
        }
    }
    VECTOR_PUSH(&incremental->uncertainties, xstrdup(sentence));
}

/* Changes. */

void
incremental_check_set_network(struct incremental_check *incremental,
                              struct network *network,
                              const struct switch_model *const *models)
{
    forget_network(incremental);
    incremental->network = network;
    incremental->all_changed = true;
    for (size_t i = 0; i < network->switches.count; i++) {
        VECTOR_PUSH(&incremental->switches, (struct watched_switch){0});
        table_sync_init(&incremental->switches.items[i].tables,
                        network->switches.items[i], models[i]);
    }
}

void
incremental_check_set_request(struct incremental_check *incremental,
                              const struct verify_request *request)
{
    forget_layers(incremental, LAYER_POLICY);
    incremental->request = *request;
    incremental->all_changed = true;
}

void
incremental_check_change(struct incremental_check *incremental,
                         const struct network_switch *owner,
                         const struct entry *before, const struct entry *after)
{
    struct watched_switch *watched = &incremental->switches.items[owner->index];

    /* A count of references is no part of what an entry says. */
    struct entry *added =
        after && table_sync_take(after) ? (struct entry *) after : NULL;
    if (!added && !(before && table_sync_take(before))) {
        return;
    }

    struct entry *removed = table_sync_exchange(
        &watched->tables, (added ? added : before)->is, added);
    if (!added && !removed) {
        return;
    }
    if (!watched->changed) {
        watched->changed = true;
        VECTOR_PUSH(&incremental->changed_switches, watched);
    }
    if (watched->edited.count <= MAX_SEPARATE_RULES) {
        if (added) {
            VECTOR_PUSH(&watched->edited, entry_retain(added));
        }
        if (removed
            && (!added || removed->is.kind != ENTRY_FLOW
                || slice_is_far_reaching(removed->is.rule))) {
            VECTOR_PUSH(&watched->edited, entry_retain(removed));
        }
    }
    if (incremental->options.update_gap) {
        VECTOR_PUSH(&incremental->update.edits,
                    (struct update_edit){&watched->tables, removed,
                                         entry_retain(added)});
    } else {
        entry_release(removed);
    }
}

void
incremental_check_change_port(struct incremental_check *incremental,
                              const struct network_port *port)
{
    VECTOR_PUSH(&incremental->changed_ports, port);
}

void
incremental_check_forget_changes(struct incremental_check *incremental)
{
    for (size_t i = 0; i < incremental->changed_switches.count; i++) {
        forget_edits(incremental->changed_switches.items[i]);
    }
    incremental->changed_switches.count = incremental->changed_ports.count = 0;
    incremental->all_changed = false;
}

/* Results. */

episode_list
incremental_check_list_open(const struct incremental_check *incremental)
{
    return episode_table_list(&incremental->episodes.open);
}

episode_list
incremental_check_list_healed(const struct incremental_check *incremental)
{
    return episode_table_list(&incremental->episodes.healed);
}

episode_list
incremental_check_list_news(struct incremental_check *incremental)
{
    episode_entries news = {0};

    for (size_t i = 0; i < incremental->episodes.open.count; i++) {
        struct episode_entry *file = incremental->episodes.open.items[i];

        if (!file->listed) {
            file->listed = true;
            VECTOR_PUSH(&news, file);
        }
    }

    episode_list list = episode_table_list(&news);
    free(news.items);
    return list;
}

struct incremental_check_summary
incremental_check_summarize(const struct incremental_check *incremental)
{
    return (struct incremental_check_summary){
        .checks = incremental->checks,
        .checks_run = incremental->checks_run,
        .open = incremental->episodes.open.count,
        .healed = incremental->episodes.healed_count,
        .now = incremental->now,
        .is_exhausted = incremental->exhausted,
        .network = incremental->network,
        .uncertainties = &incremental->uncertainties,
        .notes = &incremental->notes,
    };
}

enum judgement
incremental_check_judge(const struct incremental_check *incremental,
                        bool strict)
{
    enum judgement judgement =
        episode_table_judge(&incremental->episodes, strict);

    return incremental->uncertainties.count
               ? MAX(judgement, JUDGED_INCONCLUSIVE)
               : judgement;
}

struct episode_table *
incremental_check_episode_table(struct incremental_check *incremental)
{
    return &incremental->episodes;
}
