#include "model/tracker/evict.h"

#include "model/tracker/uncertainty.h"
#include "model/tracker/undo_log.h"

/* This fraction of the limit is evicted beyond the excess, so that eviction is
 * rare. */
enum { MARGIN_PART = 8 };

static size_t
flow_count(const struct tracker_switch *owner)
{
    return owner->public.model->store.counts[ENTRY_FLOW];
}

/* Forgets up to 'most' flows that have all of 'uncertainties', the oldest
 * first. */
static size_t
evict_switch(struct tracker_switch *owner, unsigned int uncertainties,
             size_t most)
{
    struct switch_model *model = owner->public.model;
    entry_list flows = {0};

    ENTRY_STORE_FOR_EACH(flow, &model->store, ENTRY_FLOW)
    {
        if (flows.count == most) {
            break;
        }
        if ((uncertainties_of_entry(&owner->public, flow) & uncertainties)
            == uncertainties) {
            VECTOR_PUSH(&flows, flow);
        }
    }

    size_t count = flows.count;
    if (count) {
        /* Otherwise taking back a request could apply again those that made the
         * evicted flows. */
        undo_log_clear(owner);
        model_remove_all(model, &flows);
        undo_log_append_uncertainty(owner, NULL, UNCERTAINTY_GAP);
    }
    return count;
}

static struct tracker_switch *
fullest_switch(const struct tracker *tracker)
{
    struct tracker_switch *fullest = tracker->switches.items[0];

    for (size_t i = 1; i < tracker->switches.count; i++) {
        if (flow_count(tracker->switches.items[i]) > flow_count(fullest)) {
            fullest = tracker->switches.items[i];
        }
    }
    return fullest;
}

size_t
tracker_evict(struct tracker *tracker, size_t most)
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
        left -=
            evict_switch(tracker->switches.items[i], UNCERTAINTY_TIMEOUT, left);
    }
    while (left) {
        left -= evict_switch(fullest_switch(tracker), 0, left);
    }
    return goal;
}
