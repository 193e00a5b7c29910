/* Sends packets through one switch each, by the concrete and by the symbolic
 * pipeline.  agreement.py and learning.py drive it.
 *
 *     follow SNAPSHOT [CT-STATE]...
 *
 * It reads lines "SWITCH PACKET".  The answer to each is a line of the copies
 * that the symbolic pipeline allows, a line of copies for each concrete case,
 * and an empty line.  Without states there are too many cases to list.  A tab
 * comes before each copy, which is "PORT PACKET" or a word. */

#include <inttypes.h>

#include "common/output.h"
#include "model/network/network_load.h"
#include "openflow/match/match_text.h"
#include "unit/verify/symbolic/walk.h"
#include "verify/query/switch_cases.h"
#include "verify/symbolic/forwarding.h"

struct follower {
    struct space *space;
    struct forwarding *forwarding;
    struct switch_cases **cases; /* By the switch's index. */
    const struct network_switch *owner;
    struct buffer out;
};

static void
put_copy(struct buffer *out, uint32_t port, struct header header)
{
    memset((uint8_t *) &header + HEADER_FRAME_SIZE, 0,
           offsetof(struct header, tun_id) - HEADER_FRAME_SIZE);
    buffer_printf(out, "\t%" PRIu32 " ", port);
    header_format_for_trace(out, &header);
}

static void
put_leaf(void *context, const struct effect *leaf, bool returns,
         const struct point *packet)
{
    struct follower *follower = context;
    struct buffer *out = &follower->out;
    struct header header;

    if (leaf->kind == PIPELINE_UNKNOWN) {
        buffer_printf(out, "\tunknown: %s",
                      space_name(follower->space, leaf->detail));
    } else if (leaf->kind == PIPELINE_LEARNED) {
        buffer_put_string(out, "\tlearnt");
    } else if (leaf->kind == PIPELINE_CONTROLLER) {
        buffer_put_string(out, "\tcontroller");
    } else if (leaf->kind == PIPELINE_LOOP) {
        buffer_put_string(out, "\tloop");
    } else if (effect_uses_port(leaf) && !returns
               && network_port_forwards(
                   network_find_port(follower->owner, leaf->detail))) {
        point_to_header(packet, &header);
        put_copy(out, leaf->detail, header);
    }
}

static void
put_case(void *context, pipeline_copies copies)
{
    struct buffer *out = context;

    buffer_put_string(out, "concrete");
    for (size_t i = 0; i < copies.count; i++) {
        const struct pipeline_copy *copy = &copies.items[i];

        if (copy->outcome == PIPELINE_UNKNOWN) {
            buffer_printf(out, "\tunknown: %s", copy->unknown);
        } else if (copy->outcome == PIPELINE_CONTROLLER) {
            buffer_put_string(out, "\tcontroller");
        } else if (copy->outcome == PIPELINE_LOOP) {
            buffer_put_string(out, "\tloop");
        } else if (copy->outcome == PIPELINE_OUTPUT) {
            put_copy(out, copy->port, copy->packet.header);
        }
    }
    buffer_put_char(out, '\n');
}

static void
follow(struct follower *follower, const struct pipeline_packet *packet)
{
    const struct network_switch *owner = follower->owner;
    const struct conntrack_states *states = &follower->space->connection_states;
    struct switch_cases **cases = &follower->cases[owner->index];
    struct point point;

    point_from_header(&point, &packet->header);
    value_from_uint(point.bytes + LEVEL_IN_PORT, sizeof(uint32_t),
                    header_get(&packet->header, FIELD_IN_PORT));
    buffer_put_string(&follower->out, "symbolic");
    walk_switch(follower->space,
                forwarding_effects(follower->forwarding, owner), &point,
                put_leaf, follower);
    buffer_put_char(&follower->out, '\n');
    if (states->count) {
        *cases = *cases ? *cases : switch_cases_create(owner, states);
        if (!switch_cases_visit(*cases, packet, put_case, &follower->out)) {
            buffer_put_string(&follower->out, "concrete\tunknown: cases\n");
        }
    }
    buffer_put_char(&follower->out, '\n');
}

static void
follow_lines(struct follower *follower, const struct network *network)
{
    struct diagram_store *store = follower->space->store;
    char *line = NULL;
    size_t room = 0;

    while (getline(&line, &room, stdin) > 0) {
        struct pipeline_packet packet = {0};
        struct error error;
        char *rest;

        follower->owner =
            network_find_switch(network, strtok_r(line, " ", &rest));
        if (!header_parse(strtok_r(NULL, "\n", &rest), NULL, &packet.header,
                          &error)) {
            output_fatal("%s", error.message);
        }
        follow(follower, &packet);
        if (diagram_store_is_exhausted(store)) {
            output_fatal("out of memory");
        }
        if (diagram_wants_sweep(store)) {
            diagram_sweep(store);
        }
        output_write(&follower->out);
        buffer_clear(&follower->out);
        fflush(stdout);
    }
    free(line);
}

int
main(int argc, char *argv[])
{
    struct follower follower = {.space = space_create(SIZE_MAX)};
    struct conntrack_states *states = &follower.space->connection_states;
    struct error error;
    struct network *network =
        load_network(argv[1], &(struct load_options){0}, &error);

    if (!network) {
        output_fatal("%s", error.message);
    }
    for (int i = 2; i < argc; i++) {
        if (!conntrack_state_parse(argv[i], &states->items[states->count++],
                                   &error)) {
            output_fatal("%s", error.message);
        }
    }
    follower.forwarding = forwarding_create(follower.space, network);
    for (size_t i = 0; i < network->switches.count; i++) {
        forwarding_effects(follower.forwarding, network->switches.items[i]);
        diagram_sweep(follower.space->store);
    }
    follower.cases =
        xcalloc(network->switches.count, sizeof(struct switch_cases *));
    follow_lines(&follower, network);
    for (size_t i = 0; i < network->switches.count; i++) {
        switch_cases_destroy(follower.cases[i]);
    }
    free(follower.cases);
    buffer_destroy(&follower.out);
    forwarding_destroy(follower.forwarding);
    space_destroy(follower.space);
    network_destroy(network);
    return output_finish(STATUS_CLEAN);
}
