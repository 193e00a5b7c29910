#include "verify/history/incremental_check.h"

#include <stdarg.h>
#include <stdio.h>

#include "verify/history/incremental_private.h"
#include "verify/symbolic/slice.h"

enum {
    /* Each check leaves a little garbage, best swept while it is in cache. */
    SWEEP_BYTES = 1 << 20,

    MOST_DOUBTS = 1000,
};

static void
mark(void *context)
{
    struct monitor *monitor = context;

    diagram_mark(monitor->space->store, monitor->owners);
    casebook_mark(&monitor->casebook);
    update_mark(&monitor->update, monitor->space->store);
}

static void
forget_layers(struct monitor *monitor, size_t first)
{
    for (size_t i = first; i < LAYER_COUNT; i++) {
        forwarding_destroy(monitor->layers[i]);
        monitor->layers[i] = NULL;
    }
}

void
monitor_renew_space(struct monitor *monitor)
{
    struct space *space = space_create(monitor->options.most_bytes);

    space->connection_states = monitor->options.connection_states;
    diagram_set_sweep_bytes(space->store, SWEEP_BYTES);
    diagram_add_keeper(space->store, &monitor->keeper);
    casebook_move(&monitor->casebook, space->store);
    forget_layers(monitor, LAYER_NETWORK);
    space_destroy(monitor->space);
    monitor->space = space;
    monitor->owners = DIAGRAM_EMPTY;
    monitor->renewal_bytes = monitor->ends_seen = 0;
}

struct monitor *
monitor_create(const struct monitor_options *options)
{
    struct monitor *monitor = xcalloc(1, sizeof *monitor);

    monitor->options = *options;
    monitor->checks_run = options->update_gap ? VERIFY_UPDATES : 0;
    monitor->casebook.options = &monitor->options;
    monitor->keeper = (struct diagram_keeper){.mark = mark, .context = monitor};
    monitor_renew_space(monitor);
    return monitor;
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
forget_network(struct monitor *monitor)
{
    update_clear(&monitor->update);
    forget_layers(monitor, LAYER_NETWORK);
    for (size_t i = 0; i < monitor->switches.count; i++) {
        struct watched_switch *watched = &monitor->switches.items[i];

        forget_edits(watched);
        free(watched->edited.items);
        tables_destroy(&watched->tables);
    }
    monitor->switches.count = 0;
    monitor->changed_switches.count = monitor->changed_ports.count = 0;
    monitor->owners = DIAGRAM_EMPTY;
}

void
monitor_destroy(struct monitor *monitor)
{
    if (monitor) {
        forget_network(monitor);
        free(monitor->switches.items);
        free(monitor->changed_switches.items);
        free(monitor->changed_ports.items);
        update_destroy(&monitor->update);
        casebook_destroy(&monitor->casebook);
        space_destroy(monitor->space);
        verdict_destroy(&(struct verdict){.doubts = monitor->doubts,
                                          .notes = monitor->notes});
        free(monitor);
    }
}

void
monitor_set_doubter(struct monitor *monitor, struct monitor_doubter doubter)
{
    monitor->doubter = doubter;
}

void
monitor_note_checks(struct monitor *monitor, unsigned int checks)
{
    monitor->checks_run |= checks;
}

void
monitor_doubt(struct monitor *monitor, const char *format, ...)
{
    char sentence[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < monitor->doubts.count; i++) {
        if (i == MOST_DOUBTS || !strcmp(monitor->doubts.items[i], sentence)) {
            return;
        }
    }
    VECTOR_PUSH(&monitor->doubts, xstrdup(sentence));
}

/* Changes. */

void
monitor_set_network(struct monitor *monitor, struct network *network,
                    const struct switch_model *const *models)
{
    forget_network(monitor);
    monitor->network = network;
    monitor->all_changed = true;
    for (size_t i = 0; i < network->switches.count; i++) {
        VECTOR_PUSH(&monitor->switches, (struct watched_switch){0});
        tables_init(&monitor->switches.items[i].tables,
                    network->switches.items[i], models[i]);
    }
}

void
monitor_set_request(struct monitor *monitor,
                    const struct verify_request *request)
{
    forget_layers(monitor, LAYER_POLICY);
    monitor->request = *request;
    monitor->all_changed = true;
}

void
monitor_change(struct monitor *monitor, const struct network_switch *owner,
               const struct entry *before, const struct entry *after)
{
    struct watched_switch *watched = &monitor->switches.items[owner->index];

    /* A count of references is no part of what an entry says. */
    struct entry *added =
        after && tables_take(after) ? (struct entry *) after : NULL;
    if (!added && !(before && tables_take(before))) {
        return;
    }

    struct entry *removed =
        tables_exchange(&watched->tables, (added ? added : before)->is, added);
    if (!added && !removed) {
        return;
    }
    if (!watched->changed) {
        watched->changed = true;
        VECTOR_PUSH(&monitor->changed_switches, watched);
    }
    if (watched->edited.count <= MOST_SEPARATE_RULES) {
        if (added) {
            VECTOR_PUSH(&watched->edited, entry_retain(added));
        }
        if (removed
            && (!added || removed->is.kind != ENTRY_FLOW
                || excerpt_is_far_reaching(removed->is.rule))) {
            VECTOR_PUSH(&watched->edited, entry_retain(removed));
        }
    }
    if (monitor->options.update_gap) {
        VECTOR_PUSH(&monitor->update.edits,
                    (struct update_edit){&watched->tables, removed,
                                         entry_retain(added)});
    } else {
        entry_release(removed);
    }
}

void
monitor_change_port(struct monitor *monitor, const struct network_port *port)
{
    VECTOR_PUSH(&monitor->changed_ports, port);
}

void
monitor_forget_changes(struct monitor *monitor)
{
    for (size_t i = 0; i < monitor->changed_switches.count; i++) {
        forget_edits(monitor->changed_switches.items[i]);
    }
    monitor->changed_switches.count = monitor->changed_ports.count = 0;
    monitor->all_changed = false;
}

/* Results. */

episode_list
monitor_list_open(const struct monitor *monitor)
{
    return casebook_list(&monitor->casebook.open);
}

episode_list
monitor_list_healed(const struct monitor *monitor)
{
    return casebook_list(&monitor->casebook.healed);
}

episode_list
monitor_list_news(struct monitor *monitor)
{
    case_list news = {0};

    for (size_t i = 0; i < monitor->casebook.open.count; i++) {
        struct case_file *file = monitor->casebook.open.items[i];

        if (!file->listed) {
            file->listed = true;
            VECTOR_PUSH(&news, file);
        }
    }

    episode_list list = casebook_list(&news);
    free(news.items);
    return list;
}

struct monitor_summary
monitor_summarize(const struct monitor *monitor)
{
    return (struct monitor_summary){
        .checks = monitor->checks,
        .checks_run = monitor->checks_run,
        .open = monitor->casebook.open.count,
        .healed = monitor->casebook.healed_count,
        .now = monitor->now,
        .is_exhausted = monitor->exhausted,
        .network = monitor->network,
        .doubts = &monitor->doubts,
        .notes = &monitor->notes,
    };
}

enum judgement
monitor_judge(const struct monitor *monitor, bool strict)
{
    enum judgement judgement = casebook_judge(&monitor->casebook, strict);

    return monitor->doubts.count ? MAX(judgement, JUDGED_INCONCLUSIVE)
                                 : judgement;
}

struct casebook *
monitor_casebook(struct monitor *monitor)
{
    return &monitor->casebook;
}
