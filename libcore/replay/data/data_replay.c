#include "replay/data/data_replay.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/event_loop.h"
#include "base/scratch.h"
#include "record/agent/remote_player.h"
#include "replay/data/packet_player.h"

struct data_replay {
    struct data_replay_options options;
    struct packet_player player;
    struct merged_trace_counts merged_trace_counts;

    struct event_base *base; /* During data_replay_prepare(). */
    bool is_interrupted;

    struct scratch scratch;
};

struct data_replay *
data_replay_create(const struct data_replay_options *options)
{
    struct data_replay *data_replay = xcalloc(1, sizeof *data_replay);

    data_replay->options = *options;
    packet_player_init(&data_replay->player, &data_replay->options,
                       &data_replay->merged_trace_counts);
    return data_replay;
}

void
data_replay_destroy(struct data_replay *data_replay)
{
    if (!data_replay) {
        return;
    }
    fragment_index_destroy(data_replay->player.fragments);
    scratch_destroy(&data_replay->scratch);
    free(data_replay);
}

static void
store_part(void *file, struct bytes part)
{
    fwrite(part.data, 1, part.size, file);
}

static bool
download(struct data_replay *data_replay, const struct data_replay_store *store,
         FILE *file, struct error *error)
{
    struct remote_player_options options = {
        &store->agent,
        store->agent.transport == CHANNEL_TLS ? data_replay->options.tls : NULL,
        store_part,
        file,
    };
    struct remote_player *agent =
        remote_player_dial(data_replay->base, &options);

    remote_player_fetch(agent, store->trace);
    while (remote_player_is_busy(agent) && !data_replay->is_interrupted
           && !ferror(file)) {
        event_loop_turn(data_replay->base, EVENT_LOOP_FOREVER);
    }

    const struct error *failure = remote_player_failure(agent);
    if (failure) {
        *error = *failure;
    }
    remote_player_close(agent);
    return !failure
           && (!data_replay->is_interrupted || error_set(error, "interrupted"));
}

/* Returns the path of a DataStore's trace on this machine. */
static const char *
fetch(struct data_replay *data_replay, const struct data_replay_store *store,
      struct error *error)
{
    if (!*store->agent.name) {
        return store->trace;
    }

    const char *path =
        scratch_path(&data_replay->scratch, "%s.oft", store->name);
    FILE *file = fopen(path, "we");
    bool ok = file && download(data_replay, store, file, error);
    if (!file || (ferror(file) | fclose(file))) {
        error_format(error, errno, "cannot write %s (TMPDIR says where)", path);
        ok = false;
    }
    if (!ok) {
        error_format_prefix(error, "DataStore %s", store->name);
    }
    return ok ? path : NULL;
}

static bool
proceeds(void *context)
{
    struct data_replay *data_replay = context;

    event_loop_turn(data_replay->base, EVENT_LOOP_NOW);
    return !data_replay->is_interrupted;
}

/* Fills in the inputs after the first, and counts them. */
static bool
gather(struct data_replay *data_replay, struct merged_trace_input inputs[],
       size_t *count, struct error *error)
{
    const struct data_replay_config *config = data_replay->options.config;
    bool has_data;

    if (!merged_trace_has_data(inputs[0].path, &has_data, error)) {
        return false;
    }
    for (size_t i = 0; !has_data && i < config->stores.count; i++) {
        const struct data_replay_store *store = &config->stores.items[i];

        if (store->trace) {
            const char *path = fetch(data_replay, store, error);

            if (!path) {
                return false;
            }
            inputs[(*count)++] = (struct merged_trace_input){path, store};
        }
    }
    return has_data || *count > 1
           || error_set(error,
                        "%s: holds no data packets; name its DataStores in "
                        "the file of --config",
                        inputs[0].path);
}

const char *
data_replay_prepare(struct data_replay *data_replay, const char *trace,
                    struct event_base *base, struct error *error)
{
    const struct data_replay_options *options = &data_replay->options;
    struct merged_trace_input *inputs =
        xcalloc(options->config->stores.count + 1, sizeof *inputs);
    struct merged_trace_options merged = {
        .inputs = inputs,
        .input_count = 1,
        .topology = options->config->topology,
        .selection = options->selection,
        .destination = options->merged,
        .warnings = options->warnings,
        .proceeds = proceeds,
        .context = data_replay,
    };

    inputs[0].path = trace;
    data_replay->base = base;

    bool ok = scratch_create(&data_replay->scratch, "ofreplay", error)
              && gather(data_replay, inputs, &merged.input_count, error);
    if (ok && !merged.destination.path) {
        merged.destination.path =
            scratch_path(&data_replay->scratch, "playbook");
    }
    ok = ok
         && merged_trace_write(&merged, &data_replay->merged_trace_counts,
                               error);
    data_replay->player.fragments =
        fragment_index_create(merged.destination.path, options->headers_only);
    free(inputs);
    return ok ? merged.destination.path : NULL;
}

void
data_replay_interrupt(struct data_replay *data_replay)
{
    data_replay->is_interrupted = true;
}

const struct replay_role *
data_replay_role(struct data_replay *data_replay)
{
    return &data_replay->player.role;
}

const struct merged_trace_counts *
data_replay_merged_trace_counts(const struct data_replay *data_replay)
{
    return &data_replay->merged_trace_counts;
}

const struct data_replay_counts *
data_replay_counts(const struct data_replay *data_replay)
{
    return &data_replay->player.counts;
}

void
data_replay_allow_misses(struct data_replay *data_replay)
{
    data_replay->merged_trace_counts.is_excerpt = true;
}

bool
data_replay_check_losses(const struct data_replay *data_replay,
                         struct error *error)
{
    const struct merged_trace_counts *merged =
        &data_replay->merged_trace_counts;
    const struct data_replay_counts *counts = &data_replay->player.counts;
    const struct {
        uint64_t count;
        const char *fate, *cause;
    } faults[] = {
        {merged->dedup.unplaced, "not sent",
         "nothing says where they entered; give their DataStore a 'switch' "
         "and an 'in-port', or the configuration a 'topology' with their "
         "senders"},
        {counts->found[OFFLOAD_FIXUP_TOO_LONG], "not sent",
         "they exceed the MTU; raise that of the agent's interface, or --mtu"},
        {merged->unusable + counts->found[OFFLOAD_FIXUP_UNUSABLE], "not sent",
         "they are not Ethernet"},
        {counts->no_switch, "not sent",
         "their switch was not connected, or is not in the control trace"},
        {counts->lost, "lost", counts->loss.message},
        {counts->reordered, "reordered",
         "they missed a rule that later ones met; raise --settle"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        if (faults[i].count) {
            return error_set(error, "%" PRIu64 " packets were %s: %s",
                             faults[i].count, faults[i].fate, faults[i].cause);
        }
    }
    return true;
}

bool
data_replay_check_sent(const struct data_replay *data_replay,
                       struct error *error)
{
    const struct merged_trace_counts *merged =
        &data_replay->merged_trace_counts;
    const struct data_replay_counts *counts = &data_replay->player.counts;

    if (merged->read == merged->outside && !merged->dedup.recovered) {
        return error_set(error, "the DataStores hold no packet of this trace's "
                                "time and switches");
    }
    return counts->by_agents || counts->by_packet_outs
           || (merged->dedup.carried && !merged->dedup.kept)
           || error_set(error, "no data packet was sent: the selection and "
                               "--live-host leave none");
}

bool
data_replay_check_certain(const struct data_replay *data_replay,
                          struct error *error)
{
    const struct data_replay_counts *counts = &data_replay->player.counts;

    return gap_counts_check(&counts->gaps, error)
           && (!counts->unshifted
               || error_set(
                   error,
                   "inconclusive: %" PRIu64
                   " TCP segments could not be fitted to the live host",
                   counts->unshifted));
}
