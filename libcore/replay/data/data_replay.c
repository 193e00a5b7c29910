#include "replay/data/data_replay.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>

#include "base/scratch.h"
#include "record/agent/remote_player.h"
#include "replay/data/packet_player.h"

struct dataplay {
    struct dataplay_options options;
    struct stage stage;
    struct playbook_counts playbook_counts;

    struct event_base *base; /* While it prepares. */
    bool is_interrupted;

    struct scratch scratch;
};

struct dataplay *
dataplay_create(const struct dataplay_options *options)
{
    struct dataplay *dataplay = xcalloc(1, sizeof *dataplay);

    dataplay->options = *options;
    stage_init(&dataplay->stage, &dataplay->options,
               &dataplay->playbook_counts);
    return dataplay;
}

void
dataplay_destroy(struct dataplay *dataplay)
{
    if (!dataplay) {
        return;
    }
    fragment_index_destroy(dataplay->stage.fragments);
    scratch_destroy(&dataplay->scratch);
    free(dataplay);
}

static void
store_part(void *file, struct bytes part)
{
    fwrite(part.data, 1, part.size, file);
}

static bool
download(struct dataplay *dataplay, const struct dataplay_store *store,
         FILE *file, struct error *error)
{
    struct remote_player_options options = {
        &store->agent,
        store->agent.transport == CHANNEL_TLS ? dataplay->options.tls : NULL,
        store_part,
        file,
    };
    struct remote_player *agent = remote_player_dial(dataplay->base, &options);

    remote_player_fetch(agent, store->trace);
    while (remote_player_is_busy(agent) && !dataplay->is_interrupted
           && !ferror(file)) {
        event_base_loop(dataplay->base, EVLOOP_ONCE);
    }

    const struct error *failure = remote_player_failure(agent);
    if (failure) {
        *error = *failure;
    }
    remote_player_close(agent);
    return !failure
           && (!dataplay->is_interrupted || error_set(error, "interrupted"));
}

/* Returns the path of a DataStore's trace on this machine. */
static const char *
fetch(struct dataplay *dataplay, const struct dataplay_store *store,
      struct error *error)
{
    if (!*store->agent.name) {
        return store->trace;
    }

    const char *path = scratch_path(&dataplay->scratch, "%s.oft", store->name);
    FILE *file = fopen(path, "we");
    bool ok = file && download(dataplay, store, file, error);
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
    struct dataplay *dataplay = context;

    event_base_loop(dataplay->base, EVLOOP_NONBLOCK);
    return !dataplay->is_interrupted;
}

/* Fills in the inputs after the first, and counts them. */
static bool
gather(struct dataplay *dataplay, struct playbook_input inputs[], size_t *count,
       struct error *error)
{
    const struct dataplay_config *config = dataplay->options.config;
    bool has_data;

    if (!playbook_has_data(inputs[0].path, &has_data, error)) {
        return false;
    }
    for (size_t i = 0; !has_data && i < config->stores.count; i++) {
        const struct dataplay_store *store = &config->stores.items[i];

        if (store->trace) {
            const char *path = fetch(dataplay, store, error);

            if (!path) {
                return false;
            }
            inputs[(*count)++] = (struct playbook_input){path, store};
        }
    }
    return has_data || *count > 1
           || error_set(error,
                        "%s: holds no data packets; name its DataStores in "
                        "the file of --config",
                        inputs[0].path);
}

const char *
dataplay_prepare(struct dataplay *dataplay, const char *trace,
                 struct event_base *base, struct error *error)
{
    const struct dataplay_options *options = &dataplay->options;
    struct playbook_input *inputs =
        xcalloc(options->config->stores.count + 1, sizeof *inputs);
    struct playbook_options playbook = {
        .inputs = inputs,
        .input_count = 1,
        .topology = options->config->topology,
        .selection = options->selection,
        .destination = options->playbook,
        .warnings = options->warnings,
        .proceeds = proceeds,
        .context = dataplay,
    };

    inputs[0].path = trace;
    dataplay->base = base;

    bool ok = scratch_create(&dataplay->scratch, "ofreplay", error)
              && gather(dataplay, inputs, &playbook.input_count, error);
    if (ok && !playbook.destination.path) {
        playbook.destination.path =
            scratch_path(&dataplay->scratch, "playbook");
    }
    ok = ok && playbook_write(&playbook, &dataplay->playbook_counts, error);
    dataplay->stage.fragments =
        fragment_index_create(playbook.destination.path, options->headers_only);
    free(inputs);
    return ok ? playbook.destination.path : NULL;
}

void
dataplay_interrupt(struct dataplay *dataplay)
{
    dataplay->is_interrupted = true;
}

const struct part *
dataplay_part(struct dataplay *dataplay)
{
    return &dataplay->stage.part;
}

const struct playbook_counts *
dataplay_playbook_counts(const struct dataplay *dataplay)
{
    return &dataplay->playbook_counts;
}

const struct dataplay_counts *
dataplay_counts(const struct dataplay *dataplay)
{
    return &dataplay->stage.counts;
}
