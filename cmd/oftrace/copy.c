#include "oftrace/copy.h"

#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

#include "base/timestamp.h"
#include "common/output.h"
#include "common/signals.h"
#include "model/network/discovery.h"
#include "model/tracker/checkpoint.h"
#include "trace/omission.h"
#include "trace/trace_cut.h"
#include "trace/trace_merge.h"

/* While a pipe is quiet, what has come is written at least this often. */
#define FLUSH_INTERVAL (500 * MILLISECOND)

/* Ctrl-C also reaches the pipe's writer, which has its last events to send. */
#define INTERRUPT_GRACE (500 * MILLISECOND)

/* SIGALRM ends a read that waits for the rest of a packet. */
enum { MAX_INTERRUPT_SECONDS = 2 };

const struct cli_option copy_options[] = {
    {"exact", 0, NULL, "leave out what the selected events depend on",
     cli_set_flag, offsetof(struct copy_request, exact)},
    {0},
};

/* Follows the switches up to --since. */
struct history {
    struct tracker *tracker;
    const struct selection *selection;
};

/* Finds what the copy does not show of the network. */
struct omitted_topology {
    const struct selection *selection;
    struct discovery *whole;
    struct discovery *part;
    int64_t time; /* Of the last event that was copied. */

    bool omits_switch;
    bool keeps_switch;
    bool keeps_several;
    uint64_t dpid; /* Of one that is kept. */
};

struct copy {
    struct copy_request *request;
    VECTOR(struct trace_reader *) readers;
    struct merger *merger;
    struct trace_writer *writer;
    struct tracker *ring_tracker;
    bool has_pipe;   /* So the output can be read while it grows. */
    bool is_cut_off; /* An interrupt left some of the input unread. */
    int64_t start_time;
    bool is_recording; /* An event has happened since then. */
    int64_t flushed;
    int64_t interrupt_time;
};

static volatile sig_atomic_t interrupted;

static void
note_interrupt(int number UNUSED)
{
    interrupted = true;
    alarm(MAX_INTERRUPT_SECONDS);
}

static void
break_read(int number UNUSED)
{
    alarm(MAX_INTERRUPT_SECONDS);
}

/* A second signal ends the command at once. */
static void
catch_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGINT, SIGTERM};
    struct sigaction action = {.sa_handler = note_interrupt,
                               .sa_flags = SA_RESETHAND | SA_RESTART};

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        if (numbers[i] != SIGHUP || !signal_is_ignored(SIGHUP)) {
            sigaction(numbers[i], &action, NULL);
        }
    }
    action =
        (struct sigaction){.sa_handler = break_read, .sa_flags = SA_RESETHAND};
    sigaction(SIGALRM, &action, NULL);
}

static void
observe(void *history, const struct trace_event *event)
{
    tracker_apply(((struct history *) history)->tracker, event);
}

static bool
has_dpid(const struct selection *selection, uint64_t dpid)
{
    return selection_has_switch(
        selection, &(struct trace_connection){.dpid = dpid,
                                              .dpid_state = TRACE_DPID_KNOWN});
}

static bool
is_selected(void *history, uint64_t dpid)
{
    return has_dpid(((struct history *) history)->selection, dpid);
}

static void
sum_up(void *context, struct buffer *payload)
{
    struct history *history = context;

    tracker_keep_switches(history->tracker, is_selected, history);
    checkpoint_write(history->tracker, payload);
}

static bool
may_omit_topology(const struct selection *selection)
{
    return selection->since.type || selection->switches.count
           || selection->content
           || !selection_has_message(selection, MESSAGE_PACKET_IN)
           || !selection_has_message(selection, MESSAGE_PACKET_OUT)
           || !selection_has_message(selection, MESSAGE_PORT_STATUS);
}

static void
note_decision(void *context, const struct trace_event *event, bool kept)
{
    struct omitted_topology *topology = context;

    /* The links are in doubt already, whatever else is left out. */
    if (topology->omits_switch && topology->selection->switches.count == 1) {
        topology->time = kept ? event->time : topology->time;
        return;
    }
    discovery_observe(topology->whole, event);
    if (kept) {
        discovery_observe(topology->part, event);
        topology->time = event->time;
    }
    if (event->kind != TRACE_MESSAGE) {
        return;
    }
    if (!selection_has_switch(topology->selection, &event->connection)) {
        topology->omits_switch = true;
    } else if (kept) {
        topology->keeps_several |=
            topology->keeps_switch && topology->dpid != event->connection.dpid;
        topology->keeps_switch = true;
        topology->dpid = event->connection.dpid;
    }
}

/* Whether a link leads from a selected switch to another. */
static bool
severs_link(const struct omitted_topology *topology)
{
    for (size_t i = 0; i < discovery_sighting_count(topology->whole); i++) {
        struct discovery_port port =
            discovery_sighting(topology->whole, i)->port;
        struct discovery_port peer;

        if (discovery_find_peer(topology->whole, port, &peer)
            && has_dpid(topology->selection, port.dpid)
            && !has_dpid(topology->selection, peer.dpid)) {
            return true;
        }
    }
    return false;
}

/* A stretch of time, or a set of switches, shows as much of its hosts as a
 * recording of it would. */
static void
note_omitted_topology(const struct omitted_topology *topology,
                      struct trace_writer *writer)
{
    unsigned int omitted = discovery_compare(topology->part, topology->whole);

    /* A reader doubts the links of several switches, but not of a lone one. */
    if (topology->omits_switch
        && (!topology->keeps_several || severs_link(topology))) {
        omitted |= TRACE_OMITS_LINKS;
    }
    if (!selection_tests_events(topology->selection)) {
        omitted &= ~TRACE_OMITS_HOSTS;
    }
    if (omitted) {
        struct trace_event note =
            omission_topology_note(omitted, topology->time);

        trace_writer_append(writer, &note);
    }
}

/* Whether an interrupt came more than 'grace' ago. */
static bool
is_overdue(struct copy *copy, int64_t grace)
{
    if (interrupted && !copy->interrupt_time) {
        copy->interrupt_time = timestamp_monotonic();
    }
    return interrupted && timestamp_monotonic() - copy->interrupt_time > grace;
}

static bool
idle(void *context)
{
    struct copy *copy = context;
    int64_t now = timestamp_monotonic();

    if (now - copy->flushed >= FLUSH_INTERVAL) {
        trace_writer_flush(copy->writer);
        copy->flushed = now;
    }
    return !is_overdue(copy, INTERRUPT_GRACE);
}

static bool
open_readers(struct copy *copy, char *inputs[], struct error *error)
{
    struct copy_request *request = copy->request;
    struct trace_reader_options options = {
        .warnings = output_warnings,
        .selection = request->merge ? NULL : &request->selection,
        .unselected =
            !request->exact || selection_is_narrow(&request->selection),
        .notes_end = !request->frames,
        .frames = request->frames,
        .unknown_kinds = true,
        .idle = idle,
        .idle_context = copy,
    };
    unsigned int pipes = 0;

    do {
        if (!strcmp(*inputs, "-") && pipes++) {
            return error_set(error, "standard input can be read only once");
        }

        struct trace_reader *reader =
            trace_reader_open(*inputs, &options, error);
        if (!reader) {
            return false;
        }
        VECTOR_PUSH(&copy->readers, reader);
        copy->has_pipe |= !trace_reader_can_rewind(reader);
    } while (*++inputs);
    if (request->merge) {
        copy->merger = merger_create(copy->readers.items, copy->readers.count,
                                     output_warnings);
    }
    return true;
}

static bool
open_writer(struct copy *copy, const char *source, struct error *error)
{
    struct trace_writer_options options = {
        .destination = copy->request->destination,
        .source = source,
        .is_live = copy->has_pipe,
        .warnings = output_warnings,
    };

    if (trace_destination_is_ring(&options.destination)) {
        copy->ring_tracker = tracker_create(NULL);
        options.observer = checkpoint_observer(copy->ring_tracker);
    }
    copy->writer = trace_writer_open(&options, error);
    return copy->writer;
}

static enum next
next_event(struct copy *copy, const struct trace_event **event,
           struct error *error)
{
    if (interrupted
        && (!copy->has_pipe || is_overdue(copy, 2 * INTERRUPT_GRACE))) {
        copy->is_cut_off = true;
        return NEXT_END;
    }
    if (!copy->merger) {
        return trace_reader_next(copy->readers.items[0], event, error);
    }

    enum next next = merger_next(copy->merger, event, error);
    if (next == NEXT_ITEM && (*event)->clock == 1) {
        copy->request->selection.start_time = (*event)->time;
    }
    return next;
}

static enum next
cut_events(struct copy *copy, struct cut_counts *counts, struct error *error)
{
    struct copy_request *request = copy->request;
    struct selection *selection = &request->selection;
    struct history history = {tracker_create(NULL), selection};
    struct omitted_topology topology = {.selection = selection,
                                        .whole = discovery_create(),
                                        .part = discovery_create()};
    struct cutter *cutter = cutter_create(&(struct cut_options){
        .selection = selection,
        .writer = copy->writer,
        .history = {observe, sum_up, &history},
        .exact = request->exact,
        .decided = may_omit_topology(selection) ? note_decision : NULL,
        .context = &topology,
    });
    const struct trace_event *event;
    enum next next;

    while ((next = next_event(copy, &event, error)) == NEXT_ITEM) {
        copy->is_recording |= copy->has_pipe && event->time > copy->start_time;
        if (request->convert) {
            event = request->convert(request->context, event);
        }
        if (!cutter_take(cutter, event)) {
            break;
        }
    }
    alarm(0);
    *counts = cutter_counts(cutter);
    if (counts->selected) {
        note_omitted_topology(&topology, copy->writer);
    }
    cutter_destroy(cutter);
    discovery_destroy(topology.part);
    discovery_destroy(topology.whole);
    tracker_destroy(history.tracker);
    return next;
}

/* Whether an interrupt came in the midst of the input, as opposed to a pause or
 * a clean end of a pipe's writer. */
static bool
is_partial(const struct copy *copy, enum next next)
{
    bool is_torn = next == NEXT_ERROR;

    for (size_t i = 0; i < copy->readers.count; i++) {
        is_torn |= trace_reader_summary(copy->readers.items[i])->torn;
    }
    return interrupted && (copy->is_cut_off || is_torn);
}

static int
copy_events(struct copy *copy)
{
    struct cut_counts counts;
    struct error error;
    enum next next = cut_events(copy, &counts, &error);

    /* Stored events can be copied again, but a recording cannot be made again.
     */
    if (is_partial(copy, next)) {
        error_format(&error, 0, "interrupted, so nothing is written");
        next = copy->is_recording ? NEXT_END : NEXT_ERROR;
    }
    if (next == NEXT_ERROR) {
        trace_writer_discard(copy->writer);
        return output_error(&error);
    }
    if (!counts.selected) {
        trace_writer_discard(copy->writer);
        output_diagnostic("no event was selected, so nothing is written; "
                          "'oftrace info' shows what the trace holds");
        return STATUS_INCONCLUSIVE;
    }
    if (!trace_writer_close(copy->writer, NULL, &error)) {
        return output_error(&error);
    }
    if (counts.needed) {
        output_note("wrote %" PRIu64 " selected events, and %" PRIu64
                    " that a replay or a check needs",
                    counts.selected, counts.needed);
    } else {
        output_note("wrote %" PRIu64 " events", counts.selected);
    }
    return STATUS_CLEAN;
}

int
copy_traces(const struct cli_command *command, char *inputs[],
            struct copy_request *request)
{
    struct copy copy = {.request = request, .start_time = timestamp_now()};
    struct error error;

    trace_options_require_output(command, &request->destination);
    signal(SIGPIPE, SIG_DFL);

    bool is_open = open_readers(&copy, inputs, &error);
    if (is_open) {
        catch_signals();
        is_open = open_writer(&copy, command->name, &error);
    }

    int status = is_open ? copy_events(&copy) : output_error(&error);

    merger_destroy(copy.merger);
    for (size_t i = 0; i < copy.readers.count; i++) {
        trace_reader_close(copy.readers.items[i]);
    }
    free(copy.readers.items);
    if (copy.ring_tracker) {
        tracker_destroy(copy.ring_tracker);
    }
    selection_destroy(&request->selection);
    return status;
}
