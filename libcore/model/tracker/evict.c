#include "model/tracker/evict.h"

#include "model/tracker/uncertainty.h"
#include "model/tracker/undo_log.h"

/* This part of the limit goes as well, so that shedding is rare. */
enum { MARGIN_PART = 8 };

static size_t
flow_count(const struct followed *followed)
{
    return followed->public.model->store.counts[ENTRY_FLOW];
}

/* Forgets up to 'most' flows that have all of 'doubts', the oldest first. */
static size_t
shed_switch(struct followed *followed, unsigned int doubts, size_t most)
{
    struct switch_model *model = followed->public.model;
    entry_list flows = {0};

    STORE_FOR_EACH (flow, &model->store, ENTRY_FLOW) {
        if (flows.count == most) {
            break;
        }
        if ((doubts_of_entry(&followed->public, flow) & doubts) == doubts) {
            VECTOR_PUSH(&flows, flow);
        }
    }

    size_t count = flows.count;
    if (count) {
        /* Or a refusal could replay the requests that made them. */
        history_clear(followed);
        model_remove_all(model, &flows);
        history_append_doubt(followed, NULL, DOUBT_GAP);
    }
    return count;
}

static struct followed *
fullest_switch(const struct tracker *tracker)
{
    struct followed *fullest = tracker->switches.items[0];

    for (size_t i = 1; i < tracker->switches.count; i++) {
        if (flow_count(tracker->switches.items[i]) > flow_count(fullest)) {
            fullest = tracker->switches.items[i];
        }
    }
    return fullest;
}

size_t
tracker_shed(struct tracker *tracker, size_t most)
{
    size_t total = 0;

    for (size_t i = 0; i < tracker->switches.count; i++) {
        total += flow_count(tracker->switches.items[i]);
    }
    if (total <= most) {
        return 0;
    }

    size_t goal = total - most + most / MARGIN_PART;
    size_t left = goal;
    for (size_t i = 0; i < tracker->switches.count && left; i++) {
        left -= shed_switch(tracker->switches.items[i], DOUBT_TIMEOUT, left);
    }
    while (left) {
        left -= shed_switch(fullest_switch(tracker), 0, left);
    }
    return goal;
}
