/* Output to ports. */

#include "verify/symbolic/transfer_port.h"

static void
flood(struct symbolic_run *run, struct branch *branch, bool all)
{
    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (all ? network_port_can_send(port)
                : network_port_forwards(port) && !port->no_flood) {
            symbolic_send(run, branch, port->number, PIPELINE_FLOOD);
        }
    }
}

/* Where a subfield of up to 64 bits has a value, in the original's terms. */
static diagram
subfield_equals(struct symbolic_run *run, const struct branch *branch,
                struct subfield subfield, uint64_t value)
{
    struct diagram_store *store = run->space->store;
    diagram set = branch->set;

    for (unsigned int i = 0; i < subfield.bits; i++, value >>= 1) {
        unsigned int source = rewrite_source(run->space, branch->rewrite,
                                             variable_of_bit(subfield, i));

        if (source < BIT_ZERO) {
            set = diagram_and(store, set,
                              diagram_test(store, source / BYTE_BITS,
                                           value & 1 ? UINT8_MAX : 0,
                                           1U << source % BYTE_BITS,
                                           DIAGRAM_FULL));
        } else if ((source == BIT_ONE) != (value & 1)) {
            return DIAGRAM_EMPTY;
        }
    }
    return value ? DIAGRAM_EMPTY : set;
}

static bool
subfield_is_constant(const struct symbolic_run *run,
                     const struct branch *branch, struct subfield subfield,
                     uint64_t *value)
{
    *value = 0;
    for (unsigned int i = subfield.bits; i--;) {
        unsigned int source = rewrite_source(run->space, branch->rewrite,
                                             variable_of_bit(subfield, i));

        if (source < BIT_ZERO) {
            return false;
        }
        *value = *value << 1 | (source == BIT_ONE);
    }
    return true;
}

static void
send_back(struct symbolic_run *run, struct branch branch, branches *out)
{
    const struct subfield ingress = {FIELD_IN_PORT, 0, 32};
    branches each = symbolic_before_reading(run, branch, ingress);

    for (size_t i = 0; i < each.count; i++) {
        uint64_t port;

        if (subfield_is_constant(run, &each.items[i], ingress, &port)) {
            symbolic_emit_to_port(run, &each.items[i], PIPELINE_SEND,
                                  (uint32_t) port);
            each.items[i].rewrite = branch.rewrite;
            VECTOR_PUSH(out, each.items[i]);
        } else {
            symbolic_emit_unknown(run, &each.items[i],
                                  "IN_PORT after a move to it");
        }
    }
    free(each.items);
}

void
symbolic_output(struct symbolic_run *run, struct branch branch, uint32_t port,
                branches *out)
{
    switch (port) {
    case PORT_IN_PORT:
        send_back(run, branch, out);
        return;
    case PORT_TABLE:
        symbolic_lookup(run, branch, LOOKUP_GOTO, 0, PORT_IN_PORT, out);
        return;
    case PORT_NORMAL:
        symbolic_normal(run, &branch);
        break;
    case PORT_FLOOD:
    case PORT_ALL:
        flood(run, &branch, port == PORT_ALL);
        break;
    case PORT_CONTROLLER:
        symbolic_emit(run, &branch, PIPELINE_CONTROLLER, 0);
        break;
    case PORT_ANY:
        break;
    default:
        symbolic_send(run, &branch, port, PIPELINE_OUTPUT);
    }
    VECTOR_PUSH(out, branch);
}

/* Tries each port that a field which the sender controls could name. */
static void
output_to_variable(struct symbolic_run *run, struct branch branch,
                   struct subfield source, branches *out)
{
    size_t count = run->owner->ports.count;
    size_t reserved = PORT_ANY - PORT_IN_PORT + 1;

    for (size_t i = 0; i < count + reserved; i++) {
        uint32_t port = i < count ? run->owner->ports.items[i]->number
                                  : PORT_IN_PORT + (uint32_t) (i - count);
        struct branch part = branch;

        part.set = subfield_equals(run, &branch, source, (uint16_t) port);
        if (part.set && port_fits_16(port)) {
            branch.set = diagram_minus(run->space->store, branch.set, part.set);
            symbolic_output(run, part, port, out);
        }
    }
    symbolic_emit(run, &branch, PIPELINE_SEND, PORT_ANY);
    VECTOR_PUSH(out, branch);
}

void
symbolic_output_field(struct symbolic_run *run, struct branch branch,
                      struct subfield source, branches *out)
{
    branches each = symbolic_before_reading(run, branch, source);

    symbolic_note_reads(run, &branch, state_words_of(source));
    for (size_t i = 0; i < each.count; i++) {
        struct branch part = each.items[i];
        uint64_t port;

        if (!subfield_is_constant(run, &part, source, &port)) {
            output_to_variable(run, part, source, out);
        } else if (port <= UINT16_MAX) {
            symbolic_output(run, part, port_from_16((uint16_t) port), out);
        } else {
            symbolic_emit(run, &part, PIPELINE_SEND, PORT_ANY);
            VECTOR_PUSH(out, part);
        }
    }
    free(each.items);
}
