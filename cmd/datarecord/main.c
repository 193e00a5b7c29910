#include <errno.h>
#include <inttypes.h>

#include "agent/data_recorder.h"
#include "base/parse.h"
#include "common/output.h"
#include "common/signals.h"
#include "common/trace_options.h"

struct settings {
    struct data_recorder_options recorder;
    bool no_promiscuous;
};

struct session {
    struct signal_loop *loop;
    struct data_recorder *recorder;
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
    return cli_set_uint(field, value, error)
           && (*(uint64_t *) field || error_set(error, "must be more than 0"));
}

#define FIELD(MEMBER) offsetof(struct settings, MEMBER)

static const struct cli_option options[] = {
    {"interface", 'i', "NAME", "capture on this interface, or on 'any'",
     cli_set_string, FIELD(recorder.capture.interface)},
    {"snap-length", 's', "BYTES", "keep only the start of each frame",
     set_snap_length, FIELD(recorder.capture.snap_length)},
    {"count", 'c', "COUNT", "stop after this many packets", set_packet_limit,
     FIELD(recorder.packet_limit)},
    {"buffer-size", 'B', "SIZE", "the kernel's buffer (KiB, or with a unit)",
     set_buffer_size, FIELD(recorder.capture.buffer_size)},
    {"no-promiscuous", 'p', NULL, "capture only what the interface accepts",
     cli_set_flag, FIELD(no_promiscuous)},
    {"user", 'Z', "USER", "become this user once the interface is open",
     cli_set_string, FIELD(recorder.user)},
    {0},
};

static const struct cli_command command = {
    .name = "datarecord",
    .synopsis = "-i INTERFACE -w TRACE [OPTION]... [FILTER]",
    .summary = "Record data-plane packets in a trace.",
    .details =
        "FILTER is a BPF expression, as for tcpdump.  INT and TERM finish "
        "the trace, USR1 prints counts and USR2 flushes.\n\n"
        "Example:\n"
        "  datarecord -i eth1 -s 96 -w data.oft udp port 53",
    .most_operands = INT_MAX,
};

static void
print_counts(const struct data_recorder_counts *counts)
{
    output_note("%" PRIu64 " packets captured (%" PRIu64 " bytes), %" PRIu64
                " dropped by the kernel, %" PRIu64 " lost in writing",
                counts->packets, counts->bytes, counts->dropped,
                counts->trace.lost_events);
}

static void
report(void *context)
{
    const struct session *session = context;
    struct data_recorder_counts counts =
        data_recorder_counts(session->recorder);

    print_counts(&counts);
}

static void
stop(void *context)
{
    data_recorder_stop(((struct session *) context)->recorder);
}

static void
flush(void *context)
{
    data_recorder_flush(((struct session *) context)->recorder);
}

static void
leave_loop(void *base)
{
    event_base_loopbreak(base);
}

static int
record(struct session *session, struct data_recorder_options *recording)
{
    struct event_base *base = signal_loop_base(session->loop);
    const struct capture_live_options *capture = &recording->capture;
    struct data_recorder_counts counts;
    struct error error;

    recording->finished = leave_loop;
    recording->context = base;
    session->recorder = data_recorder_open(recording, base, &error);
    if (!session->recorder) {
        return output_error(&error);
    }
    output_note("listening on %s, link type %s, snap length %" PRIu32,
                capture->interface,
                link_type_name(data_recorder_link_type(session->recorder)),
                capture->snap_length ? capture->snap_length
                                     : CAPTURE_FRAME_MAX);
    event_base_dispatch(base);

    bool ok = data_recorder_close(session->recorder, &counts, &error);
    print_counts(&counts);
    return ok || error.number == EPIPE ? STATUS_CLEAN : output_error(&error);
}

int
main(int argc, char *argv[])
{
    struct settings settings = {.recorder.warnings = output_warnings};
    struct data_recorder_options *recording = &settings.recorder;
    const struct cli_group groups[] = {
        {"Capture", options, &settings},
        {"Output", trace_output_options, &recording->destination},
        {"Ring", trace_ring_options, &recording->destination},
        {0},
    };
    char **words = cli_parse(&command, groups, argc, argv);

    if (!recording->capture.interface) {
        cli_usage_error(&command, "no interface is named; add -i INTERFACE");
    }
    trace_options_require_output(&command, &recording->destination);

    struct buffer filter = {0};
    for (; *words; words++) {
        buffer_printf(&filter, "%s%s", filter.size ? " " : "", *words);
    }
    recording->capture.filter = buffer_string(&filter);
    recording->capture.promiscuous = !settings.no_promiscuous;

    struct session session;
    session.loop = signal_loop_create(&(struct signal_actions){
        stop, report, flush, &session, .coarse_timers = true});
    int status = record(&session, recording);
    signal_loop_destroy(session.loop);
    buffer_destroy(&filter);
    return output_finish(status);
}
