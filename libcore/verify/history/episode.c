#include "verify/history/episode.h"

static void
clear_description(struct episode *episode)
{
    while (episode->path.count) {
        free(episode->path.items[--episode->path.count].switch_name);
    }
    free(episode->cause);
    free(episode->text);
    free(episode->json);
    episode->text = episode->json = NULL;
}

void
episode_describe(struct episode *episode, const struct episode_style *style,
                 struct diagram_store *store, const struct violation *violation)
{
    struct buffer out = {0};
    struct report report = {.out = &out, .store = store, .limit = style->limit};

    clear_description(episode);
    episode->kind = violation->kind;
    episode->id = violation->id;
    episode->certain = !violation->uncertainty;
    episode->cause = xstrdup(violation->cause);
    episode->blamed = violation->blamed;
    for (size_t i = 0; i < violation->path.count; i++) {
        const struct step *step = &violation->path.items[i];

        VECTOR_PUSH(&episode->path, (struct episode_step){
                                        xstrdup(step->ingress->owner->name),
                                        step->ingress->number,
                                        step->rule ? step->rule->origin : 0,
                                    });
    }
    if (style->text) {
        report_violation_text(&report, violation);
        episode->text = xstrdup(buffer_string(&out));
        buffer_clear(&out);
    }
    if (style->json) {
        report_violation_members(
            &report, &(struct emitter){.out = &out, .json = true}, violation);
        episode->json = xstrdup(buffer_string(&out));
    }
    buffer_destroy(&out);
}

void
episode_destroy(struct episode *episode)
{
    clear_description(episode);
    free(episode->path.items);
    free(episode->trigger);
    free(episode->cure);
}

/* A trace's time may go backwards. */
int64_t
episode_duration(const struct episode *episode, int64_t now)
{
    int64_t end = episode->cure ? episode->cure->time : now;
    int64_t start = MAX(episode->trigger->time, 0);

    return end > start ? end - start : 0;
}

int
episode_compare(const struct episode *a, const struct episode *b)
{
    const uint64_t keys[][2] = {
        {a->cure != NULL, b->cure != NULL},
        {a->kind != VIOLATION_ISOLATION, b->kind != VIOLATION_ISOLATION},
        {!a->certain, !b->certain},
        {(uint64_t) episode_duration(b, INT64_MAX),
         (uint64_t) episode_duration(a, INT64_MAX)},
        {a->trigger->clock, b->trigger->clock},
        {a->id, b->id},
    };

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        if (keys[i][0] != keys[i][1]) {
            return keys[i][0] < keys[i][1] ? -1 : 1;
        }
    }
    return 0;
}
