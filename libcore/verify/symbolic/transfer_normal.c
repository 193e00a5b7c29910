/* The NORMAL action: model/network/normal.h, for sets of headers. */

#include "model/network/normal.h"
#include "verify/symbolic/transfer_port.h"

static diagram
having_tci(struct diagram_store *store, uint16_t value, uint16_t mask)
{
    return headers_with_field(store, FIELD_VLAN_TCI, value, mask);
}

/* The tagged headers with a VLAN id from 'first' up to 'end'. */
static diagram
having_vids(struct diagram_store *store, unsigned int first, unsigned int end)
{
    diagram set = DIAGRAM_EMPTY;

    for (unsigned int size; first < end; first += size) {
        for (size = first & -first; first + size > end;) {
            size /= 2;
        }
        set = diagram_or(store, set,
                         having_tci(store, VLAN_PRESENT | first,
                                    VLAN_PRESENT | (VLAN_VID_MASK & -size)));
    }
    return set;
}

/* Sorts all headers by what becomes of their tag between two ports. */
static void
sort_tags(struct diagram_store *store, const struct network_port *ingress,
          const struct network_port *egress, diagram sets[NORMAL_EDIT_COUNT])
{
    diagram empty = having_tci(store, VLAN_PRESENT, UINT16_MAX);
    const struct {
        uint16_t tci;
        diagram set;
    } no_vlan[] = {
        {0, having_tci(store, 0, VLAN_PRESENT)},
        {VLAN_PRESENT, empty},
        {VLAN_PRESENT | VLAN_PCP_MASK,
         diagram_minus(
             store,
             having_tci(store, VLAN_PRESENT, VLAN_PRESENT | VLAN_VID_MASK),
             empty)},
    };

    for (size_t i = 0; i < ARRAY_SIZE(no_vlan); i++) {
        diagram *set = &sets[normal_edit(ingress, egress, no_vlan[i].tci)];

        *set = diagram_or(store, *set, no_vlan[i].set);
    }
    for (unsigned int vid = 1, end; vid <= VLAN_VID_MASK; vid = end) {
        diagram *set = &sets[normal_edit(ingress, egress, VLAN_PRESENT | vid)];

        end = MIN(normal_next_vid(ingress, vid), normal_next_vid(egress, vid));
        *set = diagram_or(store, *set, having_vids(store, vid, end));
    }
}

/* Sends each header out of one of the members, or with 'may_stay' perhaps out
 * of none.  State that the tables do not show picks which. */
static void
send_to_one(struct symbolic_run *run, struct branch branch,
            const struct normal_egress *egress, bool is_unicast, bool may_stay)
{
    struct space *space = run->space;
    diagram effects = DIAGRAM_EMPTY;

    for (size_t i = 0; i < egress->members.count + may_stay; i++) {
        struct scope scope;

        symbolic_open_scope(run, &scope, &branch);
        if (i < egress->members.count) {
            const struct network_port *port = egress->members.items[i];

            symbolic_send(run, &branch, port->number,
                          is_unicast && port->host ? PIPELINE_UNICAST
                                                   : PIPELINE_FLOOD);
        } else {
            symbolic_emit(run, &branch, PIPELINE_DROPPED, 0);
        }
        effects =
            diagram_combine(space->store, &space->join_effects[JUNCTION_MAYBE],
                            effects, symbolic_leave_scope(run, &scope));
    }
    symbolic_emit_relation(run, &branch, effects);
}

static void
send_edited(struct symbolic_run *run, struct branch branch,
            const struct normal_egress *egress)
{
    bool to_link = egress->members.items[0]->peer;
    bool floods = egress->use == NORMAL_FLOODS;

    if (!to_link || !floods) {
        struct branch unicast =
            symbolic_split(run, &branch,
                           headers_with_field(run->space->store, FIELD_ETH_DST,
                                              0, NORMAL_GROUP_BIT));

        send_to_one(run, unicast, egress, true, to_link);
    }
    if (floods) {
        send_to_one(run, branch, egress, false, false);
    }
}

static void
send_to_egress(struct symbolic_run *run, struct branch branch,
               const struct network_port *ingress,
               const struct normal_egress *egress)
{
    struct diagram_store *store = run->space->store;
    const struct network_port *port = egress->members.items[0];
    diagram sets[NORMAL_EDIT_COUNT] = {0};
    branches edited = {0};

    if (normal_refuses_inner_tag(port)) {
        branch = symbolic_split(
            run, &branch,
            headers_with_zeros(store, LEVEL_VLAN_STACK, VLAN_TAG_SIZE));
    }
    sort_tags(store, ingress, port, sets);
    for (int edit = NORMAL_KEEP_TAG; edit < NORMAL_EDIT_COUNT; edit++) {
        struct branch part = symbolic_split(run, &branch, sets[edit]);
        struct normal_action made;

        if (part.set && edit == NORMAL_KEEP_TAG) {
            VECTOR_PUSH(&edited, part);
        } else if (part.set) {
            normal_action_init(&made, edit, ingress);
            symbolic_edit(run, part, &made.action, &edited);
        }
    }
    for (size_t i = 0; i < edited.count; i++) {
        send_edited(run, edited.items[i], egress);
    }
    free(edited.items);
}

static void
forward(struct symbolic_run *run, struct branch branch,
        const struct network_port *ingress)
{
    for (size_t i = 0; branch.set && i < run->owner->ports.count; i++) {
        struct normal_egress egress =
            normal_egress(ingress, run->owner->ports.items[i]);

        if (egress.use != NORMAL_UNUSED) {
            send_to_egress(run, branch, ingress, &egress);
        }
        free(egress.members.items);
    }
}

void
symbolic_normal(struct symbolic_run *run, struct branch *branch)
{
    struct diagram_store *store = run->space->store;
    uint64_t in_port;

    /* This is all that becomes of a packet that no port sends. */
    symbolic_emit(run, branch, PIPELINE_DROPPED, 0);
    if (rewrite_constant(run->space, branch->rewrite, LEVEL_IN_PORT,
                         sizeof(uint32_t), &in_port)
        && !normal_takes_port(run->owner, (uint32_t) in_port)) {
        return;
    }

    struct branch rest = *branch;
    for (size_t i = 0; i < NORMAL_RESERVED_ADDRESSES; i++) {
        symbolic_split(run, &rest,
                       headers_with_field(store, FIELD_ETH_DST,
                                          normal_reserved_addresses[i].value,
                                          normal_reserved_addresses[i].mask));
    }
    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (!normal_port_is_plain(port)) {
            forward(
                run,
                symbolic_split(run, &rest,
                               headers_with_field(store, FIELD_IN_PORT,
                                                  port->number, UINT32_MAX)),
                port);
        }
    }
    forward(run, rest, NULL);
}
