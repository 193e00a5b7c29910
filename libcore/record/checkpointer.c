#include "record/checkpointer.h"

#include "model/tracker/checkpoint.h"
#include "model/tracker/evict.h"

enum { EVENTS_BETWEEN_COUNTS = 1024 };

struct checkpointer {
    struct tracker *tracker;
    size_t max_flows;
    uint64_t events;
    struct warnings warnings; /* Zeros after the one warning. */
};

struct checkpointer *
checkpointer_create(size_t max_flows, const struct warnings *warnings)
{
    struct checkpointer *checkpointer = xmalloc(sizeof *checkpointer);

    *checkpointer = (struct checkpointer){
        .tracker = tracker_create(NULL),
        .max_flows = max_flows ? max_flows : CHECKPOINTER_DEFAULT_FLOWS,
        .warnings = *warnings,
    };
    return checkpointer;
}

void
checkpointer_destroy(struct checkpointer *checkpointer)
{
    if (checkpointer) {
        tracker_destroy(checkpointer->tracker);
        free(checkpointer);
    }
}

static void
observe(void *checkpointer_, const struct trace_event *event)
{
    struct checkpointer *checkpointer = checkpointer_;

    tracker_apply(checkpointer->tracker, event);
    if (++checkpointer->events % EVENTS_BETWEEN_COUNTS == 0
        && tracker_evict(checkpointer->tracker, checkpointer->max_flows)) {
        warnings_report(&checkpointer->warnings,
                        "the switches may have more than %zu flows, so "
                        "checkpoints will be marked as partial; raise "
                        "--checkpoint-flows to keep them whole",
                        checkpointer->max_flows);
        checkpointer->warnings = (struct warnings){0};
    }
}

static void
write_checkpoint(void *checkpointer, struct buffer *payload)
{
    checkpoint_write(((struct checkpointer *) checkpointer)->tracker, payload);
}

struct trace_observer
checkpointer_observer(struct checkpointer *checkpointer)
{
    return (struct trace_observer){observe, write_checkpoint, checkpointer};
}
