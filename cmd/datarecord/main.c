#include <errno.h>

#include "base/parse.h"
#include "common/agent_options.h"
#include "common/output.h"
#include "common/signals.h"
#include "common/trace_options.h"
#include "record/agent/recording_agent.h"

struct datarecord_settings {
    struct data_recorder_options recorder;
    struct agent_options agent;
    bool no_promiscuous;
};

struct datarecord_session {
    struct signal_loop *loop;
    struct data_recorder *recorder; /* One of the two is set. */
    struct recording_agent *agent;
};

static bool
set_snap_length(void *field, const char *value, struct error *error)
{
    uint64_t length;

    if (!parse_uint(value, CAPTURE_FRAME_MAX, &length, error)) {
        return false;
    }
    *(uint32_t *) field = length;
    return true;
}

static bool
set_buffer_size(void *field, const char *value, struct error *error)
{
    const uint64_t kibibyte = 1024;
    uint64_t size;

    if (!parse_size(value, kibibyte, &size, error)) {
        return false;
    }
    *(uint32_t *) field = size;
    return (size && size <= INT32_MAX)
           || error_set(error, "must be more than 0 and less than 2GiB");
}

static bool
set_packet_limit(void *field, const char *value, struct error *error)
{
    return option_set_uint(field, value, error)
           && option_check_positive(*(uint64_t *) field, error);
}

#define FIELD(MEMBER) offsetof(struct datarecord_settings, MEMBER)

static const struct option_spec options[] = {
    {"interface", 'i', "NAME", "capture on this interface, or on 'any'",
     option_set_string, FIELD(recorder.capture.interface)},
    {"sflow", 0, "ADDRESS", "collect sFlow samples, at pudp:[PORT][:IP]",
     option_set_string, FIELD(recorder.sflow)},
    {"snap-length", 's', "BYTES", "keep only the start of each frame",
     set_snap_length, FIELD(recorder.capture_filter.snap_length)},
    {"flow-cutoff", 0, "BYTES", "keep only the start of each flow",
     option_set_bytes, FIELD(recorder.capture_filter.flow_cutoff)},
    {"sample", 0, "N", "keep one packet in N", option_set_count,
     FIELD(recorder.capture_filter.sampling_rate)},
    {"count", 'c', "COUNT", "stop after this many packets", set_packet_limit,
     FIELD(recorder.packet_limit)},
    {"buffer-size", 'B', "SIZE", "the kernel's buffer (KiB, or with a unit)",
     set_buffer_size, FIELD(recorder.capture.buffer_size)},
    {"no-promiscuous", 'p', NULL, "capture only what the interface accepts",
     option_set_flag, FIELD(no_promiscuous)},
    {"user", 'Z', "USER", "become this user once the interface is open",
     option_set_string, FIELD(recorder.user)},
    {0},
};

static const struct cli_command command = {
    .name = "datarecord",
    .synopsis = "-i INTERFACE -w TRACE | --listen ADDRESS [OPTION]... [FILTER]",
    .summary = "Record data-plane packets in a trace.",
    .details =
        "A TRACE that ends in .pcap or .pcapng is written in that format.  "
        "FILTER is a BPF expression, as for tcpdump.  INT and TERM finish "
        "the trace, USR1 prints counts and USR2 flushes.\n\n"
        "Examples:\n"
        "  datarecord -i eth1 -s 96 -w data.oft udp port 53\n"
        "  datarecord -i eth1 --listen punix:agent.sock --store traces\n"
        "  datarecord --sflow pudp:6343:127.0.0.1 -w samples.oft",
    .max_operands = INT_MAX,
    .word_operands = INT_MAX,
};

static void
print_counts(const char *name, const struct data_recorder_counts *counts)
{
    struct buffer line = {0};

    buffer_printf(&line, "%s%s", name, *name ? ": " : "");
    data_recorder_format_counts(&line, counts);
    output_note("%s", buffer_string(&line));
    buffer_destroy(&line);
}

/* NULL while an agent waits for a driver. */
static struct data_recorder *
current_recorder(const struct datarecord_session *session)
{
    return session->agent ? recording_agent_recorder(session->agent)
                          : session->recorder;
}

static void
report(void *session)
{
    struct data_recorder *recorder = current_recorder(session);

    if (recorder) {
        struct data_recorder_counts counts = data_recorder_counts(recorder);

        print_counts("", &counts);
    } else {
        output_note("not recording");
    }
}

static void
stop(void *context)
{
    struct datarecord_session *session = context;

    if (session->agent) {
        recording_agent_stop(session->agent);
    } else {
        data_recorder_stop(session->recorder);
    }
}

static void
flush(void *session)
{
    struct data_recorder *recorder = current_recorder(session);

    if (recorder) {
        data_recorder_flush(recorder);
    }
}

static void
leave_loop(void *base)
{
    event_base_loopbreak(base);
}

/* Returns the status of a recording that ended as asked. */
static int
conclude(const char *path, const struct data_recorder_counts *counts)
{
    struct error error;
    enum data_recorder_result result =
        data_recorder_judge(path, counts, &output_warnings, &error);

    if (result == DATA_RECORDER_OK) {
        return STATUS_CLEAN;
    }
    output_diagnostic("%s", error.message);
    return result == DATA_RECORDER_FAILED ? STATUS_ERROR : STATUS_INCONCLUSIVE;
}

static int
record(struct datarecord_session *session,
       struct data_recorder_options *recording)
{
    struct event_base *base = signal_loop_base(session->loop);
    struct data_recorder_counts counts;
    struct error error;

    session->recorder = data_recorder_open(recording, base, &error);
    if (!session->recorder) {
        return output_error(&error);
    }
    output_note("listening on %s", data_recorder_describe(session->recorder));
    event_base_dispatch(base);

    bool ok = data_recorder_close(session->recorder, &counts, &error);
    print_counts("", &counts);
    if (ok) {
        return conclude(recording->destination.path, &counts);
    }
    return error.number == EPIPE ? STATUS_CLEAN : output_error(&error);
}

static int
serve(struct datarecord_session *session,
      const struct datarecord_settings *settings)
{
    struct event_base *base = signal_loop_base(session->loop);
    struct recording_agent_options agent = {settings->agent, settings->recorder,
                                            print_counts};
    struct error error;

    agent.agent.store.user = settings->recorder.user;
    agent.agent.warnings = output_warnings;
    session->agent = recording_agent_open(&agent, base, &error);
    if (!session->agent) {
        return output_error(&error);
    }
    output_note("listening on %s", recording_agent_name(session->agent));
    event_base_dispatch(base);
    return recording_agent_close(session->agent, &error) ? STATUS_CLEAN
                                                         : output_error(&error);
}

/* Exits after a mistake.  Returns whether to be an agent. */
static bool
check_settings(struct datarecord_settings *settings)
{
    const struct data_recorder_options *recording = &settings->recorder;

    if (!recording->capture.interface && !recording->sflow) {
        cli_usage_error(&command, "no interface is named; add -i INTERFACE, "
                                  "or --sflow ADDRESS");
    }

    bool is_agent = agent_options_listen(&command, &settings->agent);
    if (recording->sflow
        && (is_agent
            || recording->capture.interface || recording->capture.buffer_size
            || settings->no_promiscuous)) {
        cli_usage_error(&command, "--sflow uses no interface; leave out -i, "
                                  "-B, -p and --listen");
    }
    if (!is_agent) {
        trace_options_require_output(&command, &recording->destination);
    } else if (recording->destination.path || recording->destination.force
               || recording->packet_limit) {
        cli_usage_error(&command, "an agent's driver names and ends its "
                                  "traces; leave out -w, --force and -c");
    }
    return is_agent;
}

int
main(int argc, char *argv[])
{
    struct datarecord_settings settings = {.recorder.warnings =
                                               output_warnings};
    struct data_recorder_options *recording = &settings.recorder;
    const struct option_group groups[] = {
        {"Capture", options, &settings},
        {"Output", trace_output_options, &recording->destination},
        {"Ring", trace_ring_options, &recording->destination},
        {"Agent", agent_listen_options, &settings.agent},
        {"TLS", tls_options, &settings.agent.tls_files},
        {0},
    };
    char **words = cli_parse(&command, groups, argc, argv);

    bool is_agent = check_settings(&settings);
    struct buffer filter = {0};
    for (; *words; words++) {
        buffer_printf(&filter, "%s%s", filter.size ? " " : "", *words);
    }
    recording->capture.filter = buffer_string(&filter);
    if (recording->sflow) {
        recording->capture_filter.filter = recording->capture.filter;
    }
    recording->capture.promiscuous = !settings.no_promiscuous;

    struct datarecord_session session = {0};
    session.loop = signal_loop_create(&(struct signal_actions){
        stop, report, flush, &session, .coarse_timers = true});
    recording->finished = leave_loop;
    recording->context = signal_loop_base(session.loop);

    int status =
        is_agent ? serve(&session, &settings) : record(&session, recording);
    signal_loop_destroy(session.loop);
    buffer_destroy(&filter);
    return output_finish(status);
}
