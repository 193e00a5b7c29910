#include "record/mirror/rewriter.h"

#include "base/hash.h"
#include "openflow/rule_copy.h"
#include "packet/flow_hash.h"
#include "packet/frame.h"
#include "record/mirror/prepend_actions.h"

void
rewriter_destroy(struct rewriter *rewriter)
{
    for (size_t i = 0; i < REWRITER_RECENT_RULES; i++) {
        free(rewriter->recent_rules[i]);
    }
}

static bool
picks_datastores(const struct copier *copier)
{
    return copier->port_count > 1 && copier->method >= COPIER_PUSH;
}

/* Flow-mods. */

static void
remember_rule(struct rewriter *rewriter, const struct match *match)
{
    struct rule **slot =
        &rewriter->recent_rules[rewriter->rule_count++ % REWRITER_RECENT_RULES];

    free(*slot);
    *slot = rule_clone(&(struct rule){.match = *match});
}

static enum copier_verdict
judge_flow_mod(struct rewriter *rewriter, const struct message *request,
               struct copier_source *source)
{
    const struct flow_mod *mod = &request->flow_mod;
    const struct rule *rule = &mod->rule;
    bool is_for_all = rule->table == TABLE_NONE;

    if (mod->command >= FLOW_DELETE || (rule->table && !is_for_all)) {
        return VERDICT_SKIP;
    }

    /* A MODIFY replaces the actions of rules within its match, so what is right
     * for that match is right for them. */
    enum copier_verdict verdict =
        copier_judge_rule(rewriter->copier, &rule->match, &rule->actions);
    if (verdict != VERDICT_COPY) {
        return verdict;
    }

    /* Later tables would copy again.  Plain 1.0 has no others. */
    if (is_for_all && mod->command != FLOW_ADD
        && (request->version != OPENFLOW_1_0 || request->table_in_command)) {
        return VERDICT_UNSAFE;
    }
    if (picks_datastores(rewriter->copier)) {
        remember_rule(rewriter, &rule->match);
    }
    *source = copier_source_of_match(&rule->match);
    return VERDICT_COPY;
}

/* Packet-outs. */

static uint64_t
packet_key(uint32_t buffer_id, struct bytes frame)
{
    return buffer_id == BUFFER_ID_NONE ? hash_bytes(frame.data, frame.size, 0)
                                       : hash_uint(buffer_id, 0);
}

void
rewriter_see_packet_in(struct rewriter *rewriter,
                       const struct packet_in *packet)
{
    if (packet->table && packet->table != TABLE_NONE
        && rewriter->copier->version != OPENFLOW_1_0) {
        uint64_t key = packet_key(packet->buffer_id, packet->frame);

        rewriter->copied[key % REWRITER_RECENT_PACKETS] = key;
    }
}

static bool
was_copied(const struct rewriter *rewriter, const struct packet_out *packet)
{
    uint64_t key = packet_key(packet->buffer_id, packet->frame);

    return rewriter->copied[key % REWRITER_RECENT_PACKETS] == key;
}

static uint64_t
flow_of_packet(const struct rewriter *rewriter, const struct header *header)
{
    size_t count = rewriter->rule_count;

    for (size_t age = 1; age <= MIN(count, REWRITER_RECENT_RULES); age++) {
        const struct rule *rule =
            rewriter->recent_rules[(count - age) % REWRITER_RECENT_RULES];

        if (match_accepts(&rule->match, header)) {
            return copier_source_of_match(&rule->match).flow;
        }
    }
    return flow_hash(header);
}

static enum copier_verdict
judge_packet_out(const struct rewriter *rewriter,
                 const struct packet_out *packet, struct copier_source *source)
{
    const struct mirror_filter *filter = rewriter->copier->filter;
    struct header header;

    frame_parse(packet->frame, &header, NULL);
    header_set(&header, FIELD_IN_PORT, packet->in_port);

    /* Only the DataStore will see what is in a buffer. */
    bool is_wanted = packet->buffer_id == BUFFER_ID_NONE
                         ? mirror_filter_judge(filter, &header) != FILTER_DROP
                         : filter->matches.count > 0;
    if (!is_wanted || was_copied(rewriter, packet)) {
        return VERDICT_SKIP;
    }

    /* All fragments of a datagram go to one DataStore. */
    if (header.nw_frag[0]) {
        header_set(&header, FIELD_TCP_SRC, 0);
        header_set(&header, FIELD_TCP_DST, 0);
    }
    *source = (struct copier_source){packet->in_port,
                                     flow_of_packet(rewriter, &header)};
    return copier_judge_packet(rewriter->copier, &packet->actions);
}

enum copier_verdict
rewriter_apply(struct rewriter *rewriter, struct bytes wire,
               const struct message *request, struct buffer *out)
{
    struct copier_source source = {0};
    enum copier_verdict verdict;

    if (request->type != MESSAGE_FLOW_MOD
        && request->type != MESSAGE_PACKET_OUT) {
        return VERDICT_SKIP;
    }
    if (request->is_opaque || request->version != rewriter->copier->version) {
        return VERDICT_UNSAFE;
    }
    verdict = request->type == MESSAGE_FLOW_MOD
                  ? judge_flow_mod(rewriter, request, &source)
                  : judge_packet_out(rewriter, &request->packet_out, &source);
    if (verdict == VERDICT_COPY
        && !prepend_actions(out, wire,
                            copier_actions(rewriter->copier, source))) {
        return VERDICT_UNSAFE;
    }
    return verdict;
}
