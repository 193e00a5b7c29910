#include "inspect/egress.h"

#include "model/switch/pipeline.h"
#include "model/tracker/uncertainty.h"

void
egress_destroy(struct egress *exits)
{
    free(exits->ports.items);
    arena_destroy(&exits->arena);
}

/* Returns NULL unless just one switch has the dpid. */
static const struct tracked_switch *
find_switch(const struct tracker *tracker, uint64_t dpid)
{
    const struct tracked_switch *found = NULL;

    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        const struct tracked_switch *each = tracker_switch(tracker, i);

        if (each->dpid == dpid) {
            if (found) {
                return NULL;
            }
            found = each;
        }
    }
    return found;
}

static size_t
notice_choice(void *had_choice, const struct action *action UNUSED,
              size_t count)
{
    *(bool *) had_choice |= count > 1;
    return 0;
}

/* Returns 0 if it is not known. */
static uint32_t
port_of(const struct pipeline_copy *copy)
{
    switch (copy->certain ? copy->outcome : PIPELINE_UNKNOWN) {
    case PIPELINE_OUTPUT:
    case PIPELINE_FLOOD:
    case PIPELINE_UNICAST:
    case PIPELINE_SEND:
        return copy->port;
    case PIPELINE_CONTROLLER:
        return PORT_CONTROLLER;
    case PIPELINE_NORMAL:
        return PORT_NORMAL;
    case PIPELINE_DROPPED:
    case PIPELINE_DEAD_PORT:
    case PIPELINE_OWN_PORT:
        return EXIT_DROPPED;
    case PIPELINE_MISSED: /* The packet's rule may be older than the trace. */
    case PIPELINE_LEARNED:
    case PIPELINE_LOOP:
    case PIPELINE_UNKNOWN:
        break;
    }
    return 0;
}

static void
add_port(struct egress *exits, uint32_t port)
{
    for (size_t i = 0; i < exits->ports.count; i++) {
        if (exits->ports.items[i] == port) {
            return;
        }
    }
    VECTOR_PUSH(&exits->ports, port);
}

void
egress_predict(struct egress *exits, const struct tracker *tracker,
               uint64_t dpid, uint32_t in_port, const struct header *header)
{
    const struct tracked_switch *owner = find_switch(tracker, dpid);

    exits->ports.count = 0;
    if (!owner
        || uncertainties_of_table(owner, TABLE_NONE)
               & UNCERTAINTIES_MISSING_EVENTS) {
        return;
    }

    struct pipeline_packet packet = {.header = *header};
    bool is_open = false;
    struct pipeline_choices choices = {notice_choice, .context = &is_open};

    header_set(&packet.header, FIELD_IN_PORT, in_port);
    arena_reset(&exits->arena);
    pipeline_copies copies =
        pipeline_run(owner->model, &packet, &choices, &exits->arena);

    for (size_t i = 0; i < copies.count; i++) {
        uint32_t port = port_of(&copies.items[i]);

        is_open |= !port;
        if (port != EXIT_DROPPED) {
            add_port(exits, port);
        }
    }
    if (is_open) {
        exits->ports.count = 0;
    } else if (!exits->ports.count) {
        add_port(exits, EXIT_DROPPED);
    }
}
