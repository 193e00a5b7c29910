#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>

#include "common/cli.h"
#include "common/output.h"
#include "common/signals.h"
#include "record/cleaner.h"
#include "record/recorder.h"

static const struct cli_command command = {
    .name = "ofrecord",
    .synopsis = "[OPTION]... -w TRACE",
    .summary = "Record the OpenFlow messages between switches and controllers.",
    .details =
        "An ADDRESS to dial is tcp:HOST[:PORT], ssl:HOST[:PORT] or unix:PATH;\n"
        "one to listen on is ptcp:[PORT][:IP], pssl:[PORT][:IP] or "
        "punix:PATH.\n"
        "With --to-switch, ptcp: takes only 127.0.0.1 unless it names an IP.\n"
        "Selection and reduction change what is stored, never what is "
        "relayed.\n"
        "\n"
        "Examples:\n"
        "  ofrecord --listen ptcp:6654:127.0.0.1 --controller "
        "tcp:127.0.0.1 -w net.oft\n"
        "  ofrecord --listen punix:br0.proxy --to-switch unix:br0.mgmt "
        "-w net.oft\n"
        "  ofrecord --sniff lo -C 100 -W 20 -w ring\n"
        "\n"
        "INT and TERM finish the trace, USR1 prints counts, USR2 flushes, and "
        "HUP\n"
        "reloads the selection of data traffic: see ofrecord.yaml(5).\n"
        "Exit status: 0 all was recorded, 2 error, 3 events were lost.",
};

struct arguments {
    struct record_config config;
    const char *config_file;
    struct inherited_sockets sockets;
    struct cleaner_options clean; /* Its address has no name unless given. */
};

static bool
set_switch_to_clean(void *options_, const char *value, struct error *error)
{
    struct cleaner_options *options = options_;

    options->use = *value == 'p' ? CHANNEL_LISTEN : CHANNEL_DIAL;
    return channel_address_parse(value, options->use, &options->address, error);
}

static const struct option_spec process_options[] = {
    {"config", 0, "FILE", "read further settings from this YAML file",
     option_set_string, offsetof(struct arguments, config_file)},
    {"clean", 0, "ADDRESS", "only undo all mirroring in this switch, and exit",
     set_switch_to_clean, offsetof(struct arguments, clean)},
    {0},
};

static void
parse_arguments(struct arguments *arguments, int argc, char *argv[])
{
    struct record_config *config = &arguments->config;
    const struct option_group groups[] = {
        {"Sources", record_route_options, config},
        RECORD_OPTION_GROUPS(config),
        {"Process", process_options, arguments},
        {0},
    };
    struct error error;

    cli_parse_uses(&command, groups, argc, argv, &config->flags);
    if (!inherited_sockets_receive(&arguments->sockets, &error)) {
        output_fatal("%s", error.message);
    }
    config->sockets = &arguments->sockets;
    if (!record_config_pair_routes(config, &error)) {
        cli_usage_error(&command, "%s", error.message);
    }
    if (arguments->config_file
        && !record_config_load(config, arguments->config_file, &error)) {
        output_fatal("%s", error.message);
    }
    if (!*arguments->clean.address.name
        && !record_config_check(config, &error)) {
        cli_usage_error(&command, "%s", error.message);
    }
}

static void
print_counts(const struct record_counts *counts)
{
    struct buffer line = {0};

    record_counts_format(&line, counts);
    output_note("%s", buffer_string(&line));
    buffer_destroy(&line);
}

struct run {
    struct event_base *base;
    struct recorder *recorder;
    const char *config_file;
    bool is_finishing;
};

static void
finish(void *run_)
{
    struct run *run = run_;

    run->is_finishing = true;
    event_base_loopbreak(run->base);
}

/* Handling HUP also keeps a terminal that hangs up from ending the relay. */
static void
reload(void *run_)
{
    const struct run *run = run_;
    struct error error;

    if (!run->is_finishing
        && !recorder_reload(run->recorder, run->config_file, &error)) {
        warnings_report(&output_warnings, "%s; the selection stays as it was",
                        error.message);
    }
}

static void
report(void *run)
{
    print_counts(recorder_counts(((struct run *) run)->recorder));
}

static void
flush(void *run)
{
    recorder_flush(((struct run *) run)->recorder);
}

static void
print_news(void *context UNUSED, const char *news)
{
    output_note("%s", news);
}

static int
record(struct run *run, struct record_config *config)
{
    struct record_counts counts;
    struct error error;

    run->recorder =
        recorder_open(run->base, config, &output_warnings,
                      &(struct warnings){.report = print_news}, &error);
    if (!run->recorder) {
        return output_error(&error);
    }
    event_base_dispatch(run->base);

    bool ok = recorder_close(run->recorder, &counts, &error);
    if (counts.writer.failure == EPIPE && !config->routes.count) {
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    }
    print_counts(&counts);
    if (!ok) {
        return output_error(&error);
    }
    if (counts.never_reached) {
        return STATUS_ERROR;
    }
    return record_counts_show_loss(&counts) ? STATUS_INCONCLUSIVE
                                            : STATUS_CLEAN;
}

static int
clean(struct cleaner_options *options, const struct record_config *config)
{
    struct error error;
    uint64_t restored;

    options->warnings = output_warnings;
    options->news = (struct warnings){.report = print_news};
    if (options->address.transport == CHANNEL_TLS
        && !(options->tls = tls_create(&config->tls, &error))) {
        return output_error(&error);
    }

    bool ok = cleaner_run(&config->mirror, options, &restored, &error);
    tls_destroy(options->tls);
    if (!ok) {
        return output_error(&error);
    }
    output_note("%" PRIu64 " %s restored", restored,
                restored == 1 ? "rule" : "rules");
    return STATUS_CLEAN;
}

/* glibc's adaptive thresholds would keep a checkpoint's memory for good. */
static void
tune_allocator(void)
{
#ifdef M_MMAP_THRESHOLD
    enum { LARGE_ALLOCATION = 2 << 20, MAX_KEPT_FREE = 16 << 20 };

    mallopt(M_MMAP_THRESHOLD, LARGE_ALLOCATION);
    mallopt(M_TRIM_THRESHOLD, MAX_KEPT_FREE);
#endif
}

int
main(int argc, char *argv[])
{
    struct arguments arguments = {0};
    struct run run = {0};

    parse_arguments(&arguments, argc, argv);
    if (*arguments.clean.address.name) {
        int status = clean(&arguments.clean, &arguments.config);

        record_config_destroy(&arguments.config);
        return status;
    }
    tune_allocator();
    output_never_block();

    struct signal_loop *loop = signal_loop_create(&(struct signal_actions){
        finish, report, flush, &run, .coarse_timers = true});
    signal_loop_on_hangup(loop, reload);
    run.config_file = arguments.config_file;
    run.base = signal_loop_base(loop);

    int status = record(&run, &arguments.config);
    signal_loop_destroy(loop);
    record_config_destroy(&arguments.config);
    free(arguments.sockets.items);
    return status;
}
