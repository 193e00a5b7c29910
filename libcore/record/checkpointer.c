#include "record/checkpointer.h"

#include "model/tracker/checkpoint.h"
#include "model/tracker/evict.h"

enum { EVENTS_BETWEEN_COUNTS = 1024 };

struct keeper {
    struct tracker *tracker;
    size_t most_flows;
    uint64_t events;
    struct warnings warnings; /* Zeros after the one warning. */
};

struct keeper *
keeper_create(size_t most_flows, const struct warnings *warnings)
{
    struct keeper *keeper = xmalloc(sizeof *keeper);

    *keeper = (struct keeper){
        .tracker = tracker_create(NULL),
        .most_flows = most_flows ? most_flows : KEEPER_DEFAULT_FLOWS,
        .warnings = *warnings,
    };
    return keeper;
}

void
keeper_destroy(struct keeper *keeper)
{
    if (keeper) {
        tracker_destroy(keeper->tracker);
        free(keeper);
    }
}

static void
observe(void *keeper_, const struct trace_event *event)
{
    struct keeper *keeper = keeper_;

    tracker_apply(keeper->tracker, event);
    if (++keeper->events % EVENTS_BETWEEN_COUNTS == 0
        && tracker_shed(keeper->tracker, keeper->most_flows)) {
        warnings_report(&keeper->warnings,
                        "the switches may have more than %zu flows, so "
                        "checkpoints will be marked as partial; raise "
                        "--checkpoint-flows to keep them whole",
                        keeper->most_flows);
        keeper->warnings = (struct warnings){0};
    }
}

static void
write_checkpoint(void *keeper, struct buffer *payload)
{
    checkpoint_write(((struct keeper *) keeper)->tracker, payload);
}

struct trace_observer
keeper_observer(struct keeper *keeper)
{
    return (struct trace_observer){observe, write_checkpoint, keeper};
}
