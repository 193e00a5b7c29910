#include "ofreplay/data_summary.h"

#include <inttypes.h>

#include "base/emitter.h"

struct row {
    const char *key;
    uint64_t count;
    const char *explanation;
};

static void
put_json(struct buffer *out, uint64_t recorded, uint64_t sent,
         const struct row *rows, size_t count)
{
    struct emitter emitter = {.out = out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "kind", "packets");
    emit_uint(&emitter, "recorded", recorded);
    emit_uint(&emitter, "sent", sent);
    for (size_t i = 0; i < count; i++) {
        emit_uint(&emitter, rows[i].key, rows[i].count);
    }
    emit_line_end(&emitter);
}

static void
put_text(struct buffer *out, uint64_t recorded, uint64_t sent,
         const struct row *rows, size_t count)
{
    buffer_printf(
        out, "%" PRIu64 " data packets sent, of %" PRIu64 " recorded copies\n",
        sent, recorded);
    for (size_t i = 0; i < count; i++) {
        if (rows[i].count) {
            buffer_printf(out, "  %" PRIu64 " %s\n", rows[i].count,
                          rows[i].explanation);
        }
    }
}

void
data_summary_put(struct buffer *out, const struct data_replay *data_replay,
                 bool json)
{
    const struct merged_trace_counts *merged =
        data_replay_merged_trace_counts(data_replay);
    const struct data_replay_counts *counts = data_replay_counts(data_replay);
    const struct row rows[] = {
        {"by_agents", counts->by_agents, "sent by agents"},
        {"by_packet_outs", counts->by_packet_outs,
         "sent in packet-outs, as no agent is cabled to their port"},
        {"from_packet_ins", merged->dedup.recovered,
         "never came back from the controller, and were taken from packet-ins"},
        {"midway", merged->dedup.midway,
         "entered by a link, as no DataStore has them from before it"},
        {"repeats", merged->dedup.repeats, "were further copies of a packet"},
        {"carried", merged->dedup.carried,
         "entered in a packet-out of the controller's"},
        {"outside", merged->outside,
         "are of another time or switch than the replay"},
        {"unselected", counts->unselected, "were not selected"},
        {"of_live_hosts", counts->of_live_hosts, "were left to a live host"},
        {"unplaced", merged->dedup.unplaced, "have no known port to enter by"},
        {"no_switch", counts->no_switch, "had no live switch"},
        {"too_long", counts->found[OFFLOAD_FIXUP_TOO_LONG], "exceed the MTU"},
        {"unusable", merged->unusable + counts->found[OFFLOAD_FIXUP_UNUSABLE],
         "are not Ethernet"},
        {"padded", counts->found[OFFLOAD_FIXUP_PADDED],
         "were recorded without all their payload, and padded"},
        {"split", counts->found[OFFLOAD_FIXUP_SPLIT],
         "were split to fit the MTU"},
        {"shifted", counts->shifted, "had their TCP numbers shifted"},
        {"unshifted", counts->unshifted,
         "could not be shifted, for want of a SYN-ACK"},
        {"strays", counts->strays,
         "went to the controller, unlike in the recording; if a new rule was "
         "slow, raise --settle"},
        {"resent", counts->resent,
         "came ahead of a new rule, and went through the table again"},
        {"unasked", counts->unasked,
         "recorded packet-outs were left out, as no switch asked for them"},
        {"lost", counts->lost, "were lost in the lab"},
        {"reordered", counts->reordered, "were overtaken by later ones"},
        {"missing", counts->gaps.missing, "were lost in the recording"},
    };

    (json ? put_json : put_text)(out, merged->read,
                                 counts->by_agents + counts->by_packet_outs,
                                 rows, ARRAY_SIZE(rows));
}
