/* Variables for what the tables do not show, and the actions that depend on a
 * hash or on the packet's size. */

#include "verify/symbolic/transfer_run.h"

unsigned int
symbolic_hide(struct symbolic_run *run, struct branch *branch,
              unsigned int size)
{
    unsigned int level = LEVEL_HIDDEN + branch->hidden;

    if (level + size > LEVEL_END) {
        symbolic_emit_unknown(run, branch, TOO_MUCH_HIDDEN);
        branch->set = DIAGRAM_EMPTY;
        return LEVEL_HIDDEN;
    }
    branch->hidden += size;
    return level;
}

struct branch
symbolic_split_version(struct symbolic_run *run, struct branch *branch)
{
    return symbolic_separate(
        run, branch, headers_with_zeros(run->space->store, LEVEL_VERSION, 1));
}

/* Returns a branch for each of 'count' values of a hash, or none.  The caller
 * frees 'items'. */
static branches
split_by_hash(struct symbolic_run *run, struct branch branch, size_t count)
{
    unsigned int level = LEVEL_CHOICES + branch.choices;
    branches each = {0};

    if (count > 1 && (count > BYTE_VALUES || level == LEVEL_LEARNED)) {
        symbolic_emit_unknown(run, &branch, "a hash with so many outcomes");
        return each;
    }
    branch.choices += count > 1;
    for (size_t i = 0; i + 1 < count; i++) {
        VECTOR_PUSH(&each,
                    symbolic_separate(run, &branch,
                                      diagram_test(run->space->store, level,
                                                   (uint8_t) i, UINT8_MAX,
                                                   DIAGRAM_FULL)));
    }
    VECTOR_PUSH(&each, branch);
    return each;
}

void
symbolic_multipath(struct symbolic_run *run, struct branch branch,
                   const struct action_multipath *multipath, branches *out)
{
    branches each = split_by_hash(run, branch, multipath->max_link + 1U);

    for (size_t i = 0; i < each.count; i++) {
        symbolic_write_number(run, each.items[i], multipath->destination, i,
                              out);
    }
    free(each.items);
}

static void
use_member(struct symbolic_run *run, struct branch branch,
           const struct action_bundle *bundle, uint32_t port, branches *out)
{
    if (bundle->destination.bits) {
        symbolic_write_number(run, branch, bundle->destination, (uint16_t) port,
                              out);
    } else if (port != PORT_ANY) {
        symbolic_output(run, branch, port, out);
    } else {
        symbolic_lose(run, &branch,
                      bundle->port_count ? bundle->ports[0] : PORT_ANY);
        VECTOR_PUSH(out, branch);
    }
}

void
symbolic_bundle(struct symbolic_run *run, struct branch branch,
                const struct action_bundle *bundle, branches *out)
{
    const uint32_t *live;
    branches each =
        split_by_hash(run, branch,
                      bucket_choose_members(&run->transfer->view, bundle,
                                            &run->arena, &live));

    for (size_t i = 0; i < each.count; i++) {
        use_member(run, each.items[i], bundle, live[i], out);
    }
    free(each.items);
}

void
symbolic_check_size(struct symbolic_run *run, struct branch branch,
                    const struct action *action, branches *larger,
                    branches *smaller)
{
    struct subfield destination = action->check_larger.destination;
    uint16_t length = action->check_larger.length;
    const uint8_t bytes[] = {length >> BYTE_BITS, length & UINT8_MAX};
    struct branch above = symbolic_separate(
        run, &branch,
        headers_greater(run->space->store, LEVEL_SIZE, bytes, sizeof bytes));

    symbolic_write_number(run, above, destination, 1, larger);
    symbolic_write_number(run, branch, destination, 0, smaller);
}

/* Only a limit on the flows makes learning fail. */
void
symbolic_learn(struct symbolic_run *run, struct branch branch,
               const struct action_learn *learn, branches *out)
{
    if (!learn->result.bits) {
        VECTOR_PUSH(out, branch);
        return;
    }
    if (learn->limit) {
        diagram full = headers_with_zeros(run->space->store,
                                          symbolic_hide(run, &branch, 1), 1);

        symbolic_write_number(run, symbolic_separate(run, &branch, full),
                              learn->result, 0, out);
    }
    symbolic_write_number(run, branch, learn->result, 1, out);
}
