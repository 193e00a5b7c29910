/* Holds the concrete and the symbolic pipeline against each other, and against
 * the frames that a real switch sent.  actions.py drives it.
 *
 *     judge table          lists the rows of the action and field tables
 *     judge SNAPSHOT       reads trials, and writes a line for each
 *
 * A trial is a line "MODE FRAME [SWITCH:PORT=FRAME]...": a frame, in hex, for
 * port 1 of the first switch, and those that left.  Its answer is the types of
 * the actions that it met, then ";" and "same", "open" or what differs.
 */

#include <inttypes.h>

#include "common/output.h"
#include "model/network/link.h"
#include "model/network/network_load.h"
#include "packet/frame.h"
#include "sim/sim_frames.h"
#include "unit/verify/symbolic/walk.h"
#include "verify/query/switch_cases.h"
#include "verify/symbolic/forwarding.h"

/* The letters of a trial's mode. */
enum {
    MODE_REAL = 'r',     /* A switch has run it. */
    MODE_STATEFUL = 's', /* The symbolic pipeline may allow more. */
};

enum { SWITCHES = 2, MPLS_BOTTOM = 0x100 };

typedef VECTOR(const char *) text_list;

/* One text for each copy, sorted. */
struct fate {
    text_list copies;
    const char *unknown;
};

struct judge {
    struct network *network;
    struct space *space;
    struct switch_cases *switch_cases[SWITCHES];
    struct forwarding *forwarding;

    /* Of the current trial. */
    struct arena arena;
    bool met[ACTION_TYPE_COUNT];
    bool hides_ttls;
    const char *real; /* What the switch did, as one text. */
    bool explains;    /* Some case does the same. */
    struct buffer cases;
    struct fate possible; /* The copies of all cases. */
};

static bool
is_ttl(const struct field *field)
{
    return field->id == FIELD_NW_TTL || field->id == FIELD_MPLS_TTL
           || field->id == FIELD_NSH_TTL;
}

static void
put_fields(struct buffer *text, const struct header *header, bool hides_ttls)
{
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_get(id);
        uint8_t value[FIELD_LARGEST];

        field_read(field, header, value);
        if (field->length && field->offset < HEADER_FRAME_SIZE
            && field_is_present(field, header) && !(hides_ttls && is_ttl(field))
            && !value_is_all(value, field->size, 0)) {
            buffer_printf(text, ",%s=", field->name);
            for (size_t i = 0; i < field->size; i++) {
                buffer_printf(text, "%02x", value[i]);
            }
        }
    }
}

static void
add_copy(struct judge *judge, struct fate *fate, const char *place,
         const struct pipeline_packet *packet, bool hides_ttls)
{
    bool labelled =
        field_is_present(field_get(FIELD_MPLS_LABEL), &packet->header);
    struct buffer text = {0};

    buffer_put_string(&text, place);
    put_fields(&text, &packet->header, hides_ttls);
    for (size_t i = packet->vlan_count; i--;) {
        buffer_printf(&text, ",vlan=%x", packet->vlans[i]);
    }
    for (size_t i = labelled ? packet->label_count : 0; i--;) {
        buffer_printf(&text, ",label=%" PRIx32,
                      packet->labels[i] & (hides_ttls ? ~0xffU : ~0U));
    }
    VECTOR_PUSH(&fate->copies,
                arena_string(&judge->arena, buffer_string(&text)));
    buffer_destroy(&text);
}

static int
compare_texts(const void *left, const void *right)
{
    return strcmp(*(const char *const *) left, *(const char *const *) right);
}

/* Returns the copies as one text, and empties the list. */
static const char *
join_copies(struct judge *judge, text_list *copies, bool as_set)
{
    struct buffer text = {0};

    if (copies->count) {
        qsort(copies->items, copies->count, sizeof *copies->items,
              compare_texts);
    }
    for (size_t i = 0; i < copies->count; i++) {
        if (!as_set || !i
            || strcmp(copies->items[i - 1], copies->items[i]) != 0) {
            buffer_printf(&text, "\t%s", copies->items[i]);
        }
    }

    const char *joined = arena_string(&judge->arena, buffer_string(&text));
    buffer_destroy(&text);
    free(copies->items);
    *copies = (text_list){0};
    return joined;
}

static const char *
place_of(struct judge *judge, const struct network_port *port)
{
    char *place = xasprintf("%s:%" PRIu32, port->owner->name, port->number);
    const char *kept = arena_string(&judge->arena, place);

    free(place);
    return kept;
}

/* The payload under a frame's labels is IPv4. */
static struct pipeline_packet
read_frame(char *hex)
{
    struct pipeline_packet packet;
    struct frame_layout layout;
    struct header under;
    size_t size = strlen(hex) / 2;

    for (size_t i = 0; i < size; i++) {
        hex[i] =
            (char) strtoul((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
    }

    struct bytes frame = {(uint8_t *) hex, size};
    frames_parse(frame, 1, &packet);
    frame_parse(frame, &under, &layout);
    if (layout.label_count) {
        size_t start = layout.network + layout.label_count * FRAME_TAG_SIZE;

        frame_parse_network((struct bytes){frame.data + start, size - start},
                            ETH_TYPE_IPV4, &under, NULL);
        memcpy(packet.header.nw_proto, under.nw_proto,
               offsetof(struct header, mpls_lse)
                   - offsetof(struct header, nw_proto));
    }
    return packet;
}

/* The concrete pipeline. */

static void
note_actions(struct judge *judge, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        judge->met[action->type] = true;
        if (action_nested(action)) {
            note_actions(judge, action_nested(action));
        }
    }
}

/* One way through the first switch, and on through the second. */
struct concrete_case {
    struct judge *judge;
    const struct network_switch *owner;
    struct fate fate;
};

static void gather_case(void *context, pipeline_copies);

static void
gather_copy(struct concrete_case *work, struct pipeline_copy copy)
{
    struct judge *judge = work->judge;
    const struct network_switch *owner = work->owner;
    const struct network_port *port = network_find_port(owner, copy.port);

    for (const struct pipeline_step *step = copy.path; step;
         step = step->previous) {
        note_actions(judge,
                     step->rule ? &step->rule->actions : &(struct actions){0});
    }
    if (copy.outcome == PIPELINE_UNKNOWN) {
        work->fate.unknown = arena_string(&judge->arena, copy.unknown);
    } else if (copy.outcome == PIPELINE_CONTROLLER) {
        VECTOR_PUSH(&judge->possible.copies, "controller");
    } else if (copy.outcome == PIPELINE_LOOP) {
        VECTOR_PUSH(&judge->possible.copies, "loop");
    } else if (copy.outcome == PIPELINE_OUTPUT && port->link == LINK_PATCH) {
        switch_cases_prepare_to_leave(&copy);
        link_carry(port, port->peer, &copy.packet.header);
        header_set(&copy.packet.header, FIELD_IN_PORT, port->peer->number);
        work->owner = port->peer->owner;
        switch_cases_visit(judge->switch_cases[work->owner->index],
                           &copy.packet, gather_case, work);
        work->owner = owner;
    } else if (copy.outcome == PIPELINE_OUTPUT) {
        add_copy(judge, &work->fate, place_of(judge, port), &copy.packet,
                 false);
        add_copy(judge, &judge->possible, place_of(judge, port), &copy.packet,
                 judge->hides_ttls);
    }
}

static void
gather_case(void *context, pipeline_copies copies)
{
    for (size_t i = 0; i < copies.count; i++) {
        gather_copy(context, copies.items[i]);
    }
}

static void
judge_case(void *context, pipeline_copies copies)
{
    struct judge *judge = context;
    struct concrete_case work = {.judge = judge,
                                 .owner = judge->network->switches.items[0]};

    gather_case(&work, copies);

    const char *sent = join_copies(judge, &work.fate.copies, false);
    judge->explains |= work.fate.unknown || !strcmp(sent, judge->real);
    if (work.fate.unknown) {
        judge->possible.unknown = work.fate.unknown;
    }
    if (!strstr(buffer_string(&judge->cases), sent) || !*sent) {
        buffer_printf(&judge->cases, "\ta concrete case:%s", sent);
    }
}

/* The symbolic pipeline. */

static struct point
point_of(const struct pipeline_packet *packet)
{
    struct point point;

    point_from_header(&point, &packet->header);
    for (size_t i = 0; i < packet->vlan_count; i++) {
        value_from_uint(
            &point.bytes[LEVEL_VLAN_STACK + i * (VLAN_TAG_SIZE + 1)],
            VLAN_TAG_SIZE, packet->vlans[packet->vlan_count - 1 - i]);
        point.bytes[LEVEL_OF(inner_vlans)] |= i < 2 ? 1U << i : 0;
    }
    for (size_t i = 0; i < packet->label_count; i++) {
        value_from_uint(
            &point.bytes[LEVEL_MPLS_STACK + i * (MPLS_TAG_SIZE + 1)],
            MPLS_TAG_SIZE, packet->labels[packet->label_count - 1 - i]);
    }
    if (packet->header.nw_ttl[0] == 1
        || header_get(&packet->header, FIELD_MPLS_TTL) == 1
        || header_get(&packet->header, FIELD_NSH_TTL) == 1
        || (!packet->header.nw_ttl[0]
            && field_is_present(field_get(FIELD_NW_TTL), &packet->header))) {
        point.bytes[LEVEL_OF(low_ttl)] = TRANSFER_LOW_TTLS;
    }
    return point;
}

static struct pipeline_packet
packet_of(const struct point *point)
{
    struct pipeline_packet packet = {0};

    point_to_header(point, &packet.header);

    bool is_last = header_get(&packet.header, FIELD_MPLS_BOS);
    for (size_t i = 0; i < INNER_TAGS; i++) {
        uint16_t tag = value_to_uint(
            &point->bytes[LEVEL_VLAN_STACK + i * (VLAN_TAG_SIZE + 1)],
            VLAN_TAG_SIZE);
        uint32_t label = value_to_uint(
            &point->bytes[LEVEL_MPLS_STACK + i * (MPLS_TAG_SIZE + 1)],
            MPLS_TAG_SIZE);

        if (tag & VLAN_PRESENT) {
            memmove(packet.vlans + 1, packet.vlans,
                    packet.vlan_count++ * sizeof tag);
            packet.vlans[0] = tag;
        }
        if (!is_last) {
            memmove(packet.labels + 1, packet.labels,
                    packet.label_count++ * sizeof label);
            packet.labels[0] = label;
            is_last = label & MPLS_BOTTOM;
        }
    }
    return packet;
}

struct symbolic_hop {
    struct judge *judge;
    const struct network_port *ingress;
    struct fate *fate;
};

static void follow_effects(struct symbolic_hop, struct point);

static void
gather_leaf(void *context, const struct effect *leaf, bool returns,
            const struct point *point)
{
    struct symbolic_hop hop = *(struct symbolic_hop *) context;
    struct judge *judge = hop.judge;
    const struct network_port *port =
        network_find_port(hop.ingress->owner, leaf->detail);

    if (leaf->kind == PIPELINE_UNKNOWN) {
        hop.fate->unknown = space_name(judge->space, leaf->detail);
    } else if (leaf->kind == PIPELINE_CONTROLLER) {
        VECTOR_PUSH(&hop.fate->copies, "controller");
    } else if (leaf->kind == PIPELINE_LOOP) {
        VECTOR_PUSH(&hop.fate->copies, "loop");
    } else if (!effect_uses_port(leaf) || !network_port_forwards(port)
               || returns) {
        return;
    } else if (port->link == LINK_PATCH) {
        hop.ingress = port->peer;
        follow_effects(hop, *point);
    } else {
        struct pipeline_packet packet = packet_of(point);

        judge->hides_ttls |= point->bytes[LEVEL_SPARE_TTL];
        add_copy(judge, hop.fate, place_of(judge, port), &packet,
                 judge->hides_ttls);
    }
}

static void
follow_effects(struct symbolic_hop hop, struct point point)
{
    value_from_uint(point.bytes + LEVEL_IN_PORT, sizeof(uint32_t),
                    hop.ingress->number);
    walk_switch(hop.judge->space,
                forwarding_effects(hop.judge->forwarding, hop.ingress->owner),
                &point, gather_leaf, &hop);
}

/* The first round finds whether some copy has a spare TTL. */
static struct fate
run_symbolically(struct judge *judge, const struct pipeline_packet *packet)
{
    struct fate fate = {0};

    for (int round = 0; round < 2; round++) {
        fate.copies.count = 0;
        follow_effects(
            (struct symbolic_hop){
                judge, network_find_port(judge->network->switches.items[0], 1),
                &fate},
            point_of(packet));
    }
    return fate;
}

/* Trials. */

static bool
is_among(const char *copies, const char *others)
{
    for (const char *end; *copies; copies = end) {
        end = copies + 1 + strcspn(copies + 1, "\t");

        char *one = xasprintf("%.*s\t", (int) (end - copies), copies);
        char *all = xasprintf("%s\t", others);
        bool found = strstr(all, one);
        free(one);
        free(all);
        if (!found) {
            return false;
        }
    }
    return true;
}

static void
put_verdict(struct buffer *out, struct judge *judge, struct fate *symbolic,
            const char *mode)
{
    const char *allowed = join_copies(judge, &symbolic->copies, true);
    const char *made = join_copies(judge, &judge->possible.copies, true);

    if (strchr(mode, MODE_REAL) && !judge->explains) {
        buffer_printf(out, "Open vSwitch:%s%s", judge->real,
                      buffer_string(&judge->cases));
    } else if (judge->possible.unknown && !symbolic->unknown) {
        buffer_printf(out, "only the concrete pipeline doubts %s",
                      judge->possible.unknown);
    } else if (symbolic->unknown) {
        buffer_printf(out, "%s %s",
                      judge->possible.unknown ? "open" : "symbolic",
                      symbolic->unknown);
    } else if (strchr(mode, MODE_STATEFUL) ? is_among(made, allowed)
                                           : !strcmp(made, allowed)) {
        buffer_put_string(out, "same");
    } else {
        buffer_printf(out, "concrete:%s\tsymbolic:%s", made, allowed);
    }
}

static void
run_trial(struct judge *judge, char *line, struct buffer *out)
{
    const char *mode = strtok_r(line, " ", &line);
    struct pipeline_packet packet = read_frame(strtok_r(line, " ", &line));
    struct fate real = {0};

    for (char *place; (place = strtok_r(line, "=", &line));) {
        struct pipeline_packet left = read_frame(strtok_r(line, " ", &line));

        add_copy(judge, &real, place, &left, false);
    }
    judge->real = join_copies(judge, &real.copies, false);
    judge->explains = judge->hides_ttls = false;
    judge->possible = (struct fate){0};
    memset(judge->met, false, sizeof judge->met);
    buffer_clear(&judge->cases);

    struct fate symbolic = run_symbolically(judge, &packet);
    switch_cases_visit(judge->switch_cases[0], &packet, judge_case, judge);
    for (int type = 0; type < ACTION_TYPE_COUNT; type++) {
        if (judge->met[type]) {
            buffer_printf(out, "%d ", type);
        }
    }
    buffer_put_char(out, ';');
    put_verdict(out, judge, &symbolic, mode);
    buffer_put_char(out, '\n');
    arena_reset(&judge->arena);
}

static void
run_trials(const char *snapshot, struct buffer *out)
{
    struct judge judge = {.space = space_create(SIZE_MAX)};
    struct error error;
    char *line = NULL;
    size_t room = 0;

    judge.network = load_network(snapshot, &(struct load_options){0}, &error);
    if (!judge.network) {
        output_fatal("%s", error.message);
    }
    judge.space->oddities = SWITCH_VIEW_STACKED_VLANS | SWITCH_VIEW_LOW_TTLS;
    judge.forwarding = forwarding_create(judge.space, judge.network);
    for (size_t i = 0; i < SWITCHES; i++) {
        const struct network_switch *owner = judge.network->switches.items[i];

        judge.switch_cases[i] =
            switch_cases_create(owner, &judge.space->connection_states);
    }
    while (getline(&line, &room, stdin) > 0) {
        line[strcspn(line, "\n")] = '\0';
        run_trial(&judge, line, out);
    }
    for (size_t i = 0; i < SWITCHES; i++) {
        switch_cases_destroy(judge.switch_cases[i]);
    }
    free(line);
    buffer_destroy(&judge.cases);
    arena_destroy(&judge.arena);
    forwarding_destroy(judge.forwarding);
    space_destroy(judge.space);
    network_destroy(judge.network);
}

static void
list_tables(struct buffer *out)
{
    for (int type = 0; type < ACTION_TYPE_COUNT; type++) {
        buffer_printf(out, "action %s\n", action_name(type));
    }
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_get(id);

        if (field->writable && field->length
            && field->offset < HEADER_FRAME_SIZE) {
            buffer_printf(out, "field %s %u\n", field->name,
                          field->stored_bits);
        }
    }
}

int
main(int argc, char *argv[])
{
    struct buffer out = {0};

    if (argc < 2 || !strcmp(argv[1], "table")) {
        list_tables(&out);
    } else {
        run_trials(argv[1], &out);
    }
    output_write(&out);
    buffer_destroy(&out);
    return output_finish(STATUS_CLEAN);
}
