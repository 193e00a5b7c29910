#include "replay/data/merged_trace.h"

#include <inttypes.h>

#include "record/agent/offload_fixup.h"
#include "trace/trace_merge.h"

#define SOURCE "ofreplay"

enum { EVENTS_PER_QUESTION = 4096 };

struct merged_trace_pass {
    const struct merged_trace_options *options;
    struct merged_trace_counts *counts;
    struct trace_reader **readers;
    struct buffer relinked;

    /* Which part of the DataStores' traces belongs to the control trace. */
    uint64_t last_control_clock; /* Known from the first pass. */
    uint64_t control_clock;
    bool *has_moved_on; /* By input: it reached a foreign marker. */
    struct trace_marker last_marker;

    /* In the second pass. */
    bool is_merged_trace; /* The input is one, so it lacks no packet. */
    struct selection
        timeless; /* Borrows all of the selection but its bounds. */
    struct trace_writer *writer;
    uint64_t clock;
    struct trace_position since, until;
    bool has_found_since;
};

bool
merged_trace_has_data(const char *path, bool *has_data, struct error *error)
{
    struct trace_reader *reader = trace_reader_open(path, NULL, error);
    const struct trace_event *event;
    enum next next = NEXT_ERROR;

    *has_data = false;
    if (reader && !trace_reader_can_rewind(reader)) {
        error_format(error, 0,
                     "%s: data packets cannot be placed in a pipe; save it to "
                     "a file",
                     trace_reader_name(reader));
    } else if (reader) {
        /* A minimal trace may have lost all packets, but not agents' markers.
         */
        while (!*has_data
               && (next = trace_reader_next(reader, &event, error))
                      == NEXT_ITEM) {
            *has_data =
                event->kind == TRACE_PACKET
                || (event->kind == TRACE_MARKER && event->origin.clock
                    && event->connection.dpid_state && !event->connection.id);
        }
    }
    if (reader) {
        trace_reader_close(reader);
    }
    return next != NEXT_ERROR;
}

/* Writing. */

/* Until it is written, an event of the control trace has the clock that it had
 * there, and any other, or one that was moved, has none. */
static void
write_event(void *context, const struct trace_event *given)
{
    struct merged_trace_pass *pass = context;
    const struct selection *selection = pass->options->selection;
    struct trace_event event = *given;
    bool keeps_clocks = pass->options->input_count == 1;
    uint64_t previous = pass->clock;

    pass->clock = event.clock =
        MAX(previous + 1, keeps_clocks ? given->clock : 0);
    trace_writer_append(pass->writer, &event);
    if (given->clock && given->clock <= selection->until.clock) {
        pass->until.clock = event.clock;
    }

    /* A packet comes just before the packet-in that it causes. */
    if (given->clock >= selection->since.clock && !pass->has_found_since) {
        pass->has_found_since = true;
    } else if (!pass->has_found_since) {
        pass->since.clock =
            event.clock + (event.kind != TRACE_PACKET || given->clock);
    }
}

/* Reading. */

static void
follow_markers(struct merged_trace_pass *pass, const struct trace_event *event,
               size_t source)
{
    const struct trace_marker *marker = &event->marker;

    if (!source) {
        pass->last_marker = *marker;
    } else {
        pass->has_moved_on[source] =
            marker->recording != pass->last_marker.recording
            || marker->sequence > pass->last_marker.sequence;
    }
}

/* A ring on a DataStore may reach further back, and on into later recordings.
 */
static bool
is_outside(const struct merged_trace_pass *pass, size_t source)
{
    return source
           && (!pass->control_clock
               || (pass->control_clock == pass->last_control_clock
                   && pass->has_moved_on[source]));
}

/* Makes the packet Ethernet, and says which switch it is of. */
static bool
admit_packet(struct merged_trace_pass *pass, struct trace_event *event,
             size_t source)
{
    const struct data_replay_store *store = pass->options->inputs[source].store;
    struct capture_frame frame = offload_fixup_frame_of(event);

    if (store && store->has_dpid && !event->connection.dpid_state) {
        event->connection.dpid = store->dpid;
        event->connection.dpid_state = TRACE_DPID_KNOWN;
    }
    pass->counts->read++;
    if (is_outside(pass, source)
        || !selection_has_switch(pass->options->selection,
                                 &event->connection)) {
        pass->counts->outside++;
        return false;
    }
    if (!link_layer_to_ethernet(&frame, &pass->relinked)) {
        pass->counts->unusable++;
        return false;
    }
    event->bytes = frame.bytes;
    event->packet.length = frame.length;
    event->packet.link_type = TRACE_LINK_ETHERNET;
    return true;
}

static void
take_event(struct merged_trace_pass *pass, struct dedup *dedup,
           struct trace_event event, size_t source)
{
    const struct merged_trace_options *options = pass->options;
    const struct data_replay_store *store = options->inputs[source].store;

    if (event.kind == TRACE_MARKER) {
        follow_markers(pass, &event, source);
    }
    if (!source) {
        pass->control_clock = event.clock;
    }
    if (event.kind == TRACE_PACKET ? admit_packet(pass, &event, source)
                                   : !is_outside(pass, source)) {
        dedup_take(
            dedup, &event, store ? store->in_port : 0,
            !selection_has_switch(options->selection, &event.connection));
    }
}

/* A merger renumbers, which a lone trace does not need. */
static enum next
next_event(struct merged_trace_pass *pass, struct merger *merger,
           struct trace_event *event, size_t *source, struct error *error)
{
    const struct trace_event *got;
    enum next next = merger ? merger_next(merger, &got, error)
                            : trace_reader_next(pass->readers[0], &got, error);

    if (next == NEXT_ITEM) {
        *event = *got;
        *source = merger ? merger_source(merger) : 0;
        if (merger) {
            event->clock = *source ? 0 : merger_source_clock(merger);
        }
    }
    return next;
}

/* Whether this program wrote the control trace, which must have been read. */
static bool
is_made_by(const struct merged_trace_pass *pass, const char *program)
{
    return !strncmp(trace_reader_summary(pass->readers[0])->source, program,
                    strlen(program));
}

static bool
run_pass(struct merged_trace_pass *pass, struct ingress *ingress,
         struct error *error)
{
    const struct merged_trace_options *options = pass->options;
    struct warnings warnings =
        pass->writer ? (struct warnings){0} : options->warnings;
    struct merger *merger =
        options->input_count > 1
            ? merger_create(pass->readers, options->input_count, warnings)
            : NULL;
    struct dedup *dedup = dedup_create(&(struct dedup_options){
        .ingress = ingress,
        .emit = pass->writer ? write_event : NULL,
        .context = pass,
        .selection = &pass->timeless,
        .recovers = !pass->is_merged_trace,
    });
    struct trace_event event;
    enum next next;
    size_t source;

    *pass->counts = (struct merged_trace_counts){0};
    pass->control_clock = 0;
    for (uint64_t count = 1;
         (next = next_event(pass, merger, &event, &source, error)) == NEXT_ITEM;
         count++) {
        take_event(pass, dedup, event, source);
        if (count % EVENTS_PER_QUESTION == 0 && options->proceeds
            && !options->proceeds(options->context)) {
            error_format(error, 0, "interrupted before the replay began");
            break;
        }
    }
    pass->last_control_clock = pass->control_clock;
    pass->counts->dedup = dedup_finish(dedup);
    pass->is_merged_trace = !merger && is_made_by(pass, SOURCE);
    pass->counts->is_excerpt = is_made_by(pass, SOURCE " ");
    merger_destroy(merger);
    return next == NEXT_END;
}

static bool
check_entries(const struct dedup_counts *counts, struct error *error)
{
    const struct ingress_place *rivals = counts->rivals;

    return !counts->undecided
           || error_set(error,
                        "cannot tell where %" PRIu64 " packets entered: the "
                        "first was seen at %016" PRIx64 ":%" PRIu32
                        " and %016" PRIx64 ":%" PRIu32 ", and the trace shows "
                        "no link that orders the two; give the links under "
                        "'topology' in the file of --config, or replay one "
                        "switch with --switch",
                        counts->undecided, rivals[0].dpid, rivals[0].port,
                        rivals[1].dpid, rivals[1].port);
}

static bool
run_second_pass(struct merged_trace_pass *pass, struct ingress *ingress,
                struct error *error)
{
    const struct merged_trace_options *options = pass->options;
    struct trace_writer_options writing = {
        .destination = options->destination,
        .source = SOURCE,
        .warnings = options->warnings,
    };
    bool ok = true;

    pass->timeless = *options->selection;
    pass->timeless.since = pass->timeless.until = (struct trace_position){0};
    for (size_t i = 0; ok && i < options->input_count; i++) {
        pass->has_moved_on[i] = false;
        ok = trace_reader_rewind(pass->readers[i], error);
    }
    pass->writer = ok ? trace_writer_open(&writing, error) : NULL;
    ok = pass->writer && run_pass(pass, ingress, error)
         && check_entries(&pass->counts->dedup, error);
    if (ok) {
        ok = trace_writer_close(pass->writer, NULL, error);
    } else if (pass->writer) {
        trace_writer_discard(pass->writer);
    }
    return ok;
}

bool
merged_trace_write(const struct merged_trace_options *options,
                   struct merged_trace_counts *counts, struct error *error)
{
    size_t count = options->input_count, opened = 0;
    struct merged_trace_pass pass = {
        .options = options,
        .counts = counts,
        .readers = xcalloc(count, sizeof(struct trace_reader *)),
        .has_moved_on = xcalloc(count, sizeof *pass.has_moved_on),
        .since = options->selection->since,
        .until = options->selection->until,
    };
    struct ingress *ingress = ingress_create(options->topology);

    while (opened < count) {
        struct trace_reader_options reading = {options->warnings,
                                               .frames = opened > 0};

        pass.readers[opened] =
            trace_reader_open(options->inputs[opened].path, &reading, error);
        if (!pass.readers[opened]) {
            break;
        }
        opened++;
    }

    bool ok = opened == count && run_pass(&pass, ingress, error)
              && run_second_pass(&pass, ingress, error);
    if (ok) {
        options->selection->since = pass.since;
        options->selection->until = pass.until;
    }
    while (opened) {
        trace_reader_close(pass.readers[--opened]);
    }
    ingress_destroy(ingress);
    buffer_destroy(&pass.relinked);
    free(pass.has_moved_on);
    free(pass.readers);
    return ok;
}
