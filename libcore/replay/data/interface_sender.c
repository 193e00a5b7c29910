#include "replay/data/interface_sender.h"

#include <inttypes.h>

#include "base/event_loop.h"
#include "base/timestamp.h"
#include "channel/privileges.h"
#include "record/agent/injector.h"
#include "replay/data/dedup.h"
#include "trace/trace_reader.h"

/* The loop gets a turn this often, even when there is no time to spare. */
#define TURN_INTERVAL (20 * MILLISECOND)

/* At top speed the clock is read only once in this many events. */
enum { EVENTS_PER_CLOCK_READ = 256 };

struct interface_sender {
    struct interface_sender_options options;
    struct event_base *base;
    struct trace_reader *reader;

    /* The reader applies only --since and --until, since gaps and messages
     * matter whichever packets are selected. */
    struct selection bounds;
    bool is_narrow;

    struct injector *injector;
    struct offload_fixup fixup;
    struct fragment_index *fragments; /* NULL for a pipe. */
    struct pace pace;

    /* From the first event of a merged trace that names its switch. */
    struct dedup *dedup;
    struct ingress *ingress;

    struct interface_sender_counts counts;
    int64_t next_turn;
    bool stopped;
    bool failed; /* A send failed, which also sets 'stopped'. */
    struct error failure;
};

static void
note_outcome(struct interface_sender *player, bool was_sent)
{
    const struct injector_counts *sent = injector_counts(player->injector);

    player->counts.frames = sent->frames;
    player->counts.bytes = sent->bytes;
    player->counts.duration = sent->duration;
    if (!was_sent) {
        player->failed = player->stopped = true;
    }
}

static void
flush(struct interface_sender *player)
{
    note_outcome(player, injector_flush(player->injector, &player->failure));
}

/* Lets the loop do what is ready, and returns whether to go on. */
static bool
take_turn(void *context)
{
    struct interface_sender *player = context;

    flush(player);
    event_loop_turn(player->base, EVENT_LOOP_NOW);
    player->next_turn = timestamp_monotonic() + TURN_INTERVAL;
    return !player->stopped;
}

static bool
open_trace(struct interface_sender *player, struct error *error)
{
    const struct interface_sender_options *options = &player->options;
    struct trace_reader_options reading = {
        .warnings = options->warnings,
        .selection = &player->bounds,
        .frames = true,
        .idle = take_turn,
        .idle_context = player,
    };

    player->bounds.since = options->selection->since;
    player->bounds.until = options->selection->until;
    player->is_narrow = selection_is_narrow(options->selection);
    if (selection_is_everything(&player->bounds)) {
        reading.selection = NULL;
    }
    player->reader = trace_reader_open(options->trace, &reading, error);
    return player->reader
           && (!options->pace.repeats || trace_reader_can_rewind(player->reader)
               || error_set(error,
                            "%s: a pipe cannot be played twice; save it to a "
                            "file for --loop",
                            trace_reader_name(player->reader)));
}

struct interface_sender *
interface_sender_open(const struct interface_sender_options *options,
                      struct event_base *base, struct error *error)
{
    struct interface_sender *player = xcalloc(1, sizeof *player);

    player->options = *options;
    player->pace.options = options->pace;
    player->base = base;
    if (!(player->injector = injector_open(options->interface, error))
        || !injector_watch(player->injector, error)
        || (options->user && !privileges_drop(options->user, error))
        || !open_trace(player, error)) {
        interface_sender_close(player);
        return NULL;
    }
    player->fixup.mtu = injector_mtu(player->injector);
    player->ingress = ingress_create(NULL);
    if (trace_reader_can_rewind(player->reader)
        && strcmp(options->trace, "-") != 0) {
        player->fragments = fragment_index_create(options->trace, false);
    }
    return player;
}

void
interface_sender_close(struct interface_sender *player)
{
    if (player->reader) {
        trace_reader_close(player->reader);
    }
    injector_close(player->injector);
    offload_fixup_destroy(&player->fixup);
    fragment_index_destroy(player->fragments);
    ingress_destroy(player->ingress);
    free(player);
}

/* Returns the time. */
static int64_t
take_turn_if_due(struct interface_sender *player)
{
    int64_t now = timestamp_monotonic();

    if (now >= player->next_turn) {
        take_turn(player);
    }
    return now;
}

/* Returns false if the player was stopped meanwhile. */
static bool
wait_for(struct interface_sender *player, int64_t deadline)
{
    flush(player);

    int64_t now = timestamp_monotonic();
    while (!player->stopped && deadline - now > PACE_TIMER_SLACK) {
        event_loop_turn(player->base, deadline - PACE_TIMER_SLACK);
        now = timestamp_monotonic();
    }
    while (!player->stopped && deadline > now && !pace_wait(deadline)) {
        take_turn(player);
    }
    return !player->stopped;
}

static void
count_findings(struct interface_sender *player,
               const struct trace_event *packet)
{
    static const char *const explanations[OFFLOAD_FIXUP_FINDINGS] = {
        [OFFLOAD_FIXUP_RELINKED] =
            "has no Ethernet header, and is given one with "
            "made-up addresses",
        [OFFLOAD_FIXUP_PADDED] =
            "was cut short by a snap length, and is padded with "
            "zeros",
        [OFFLOAD_FIXUP_SPLIT] =
            "exceeds the MTU, and is split into TCP segments",
        [OFFLOAD_FIXUP_TOO_LONG] = "exceeds the MTU, and is not sent",
        [OFFLOAD_FIXUP_UNUSABLE] =
            "is no Ethernet frame and cannot be made one, and is "
            "not sent",
    };
    struct interface_sender_counts *counts = &player->counts;

    counts->packets++;
    for (int i = 0; i < OFFLOAD_FIXUP_FINDINGS; i++) {
        if (player->fixup.found[i] && !counts->found[i]++) {
            warnings_report(&player->options.warnings,
                            "%s: the packet at clock %" PRIu64 " (%" PRIu32
                            " bytes) %s; any more like it are only counted",
                            trace_reader_name(player->reader), packet->clock,
                            packet->packet.length, explanations[i]);
        }
    }
    if (player->fixup.found[OFFLOAD_FIXUP_TOO_LONG]) {
        counts->mtu_needed = MAX(counts->mtu_needed, player->fixup.mtu_needed);
    }
}

/* A frame that is on time goes alone.  Those that are late go in batches,
 * which is the fastest way to catch up. */
static void
send_frame(struct interface_sender *player, struct bytes frame,
           int64_t deadline)
{
    struct injector *injector = player->injector;

    if (!deadline || take_turn_if_due(player) - deadline > PACE_TIMER_SLACK) {
        note_outcome(player, injector_queue(injector, frame, &player->failure));
    } else if (wait_for(player, deadline)) {
        note_outcome(player, injector_send(injector, frame, &player->failure));
    }
}

static void
play_packet(struct interface_sender *player, const struct trace_event *packet)
{
    struct capture_frame frame = offload_fixup_frame_of(packet);
    struct bytes piece;

    offload_fixup_begin(&player->fixup, &frame);
    if (player->fragments && offload_fixup_needs_fragments(&player->fixup)) {
        player->fixup.later = fragment_index_find(
            player->fragments, player->fixup.frame, packet->time);
    }
    count_findings(player, packet);
    while (!player->stopped && offload_fixup_next(&player->fixup, &piece)) {
        send_frame(player, piece,
                   pace_next(&player->pace, packet->time, piece.size));
    }
}

static void
play_event(void *context, const struct trace_event *event)
{
    struct interface_sender *player = context;

    if (event->kind == TRACE_PACKET && !player->stopped) {
        play_packet(player, event);
    } else if (event->kind == TRACE_GAP && !player->pace.repeats_begun) {
        gap_counts_add(&player->counts.gaps, &event->gap);
    }
}

/* A merged trace has a copy of a packet from each switch on its way. */
static void
take_event(struct interface_sender *player, const struct trace_event *event)
{
    if (!player->dedup && event->origin.clock && event->connection.dpid_state) {
        player->dedup = dedup_create(&(struct dedup_options){
            .ingress = player->ingress,
            .emit = play_event,
            .context = player,
            .packets_only = true,
        });
    }
    if (player->dedup) {
        bool is_bystander =
            event->kind == TRACE_PACKET
            && (!event->connection.dpid_state
                || event->packet.link_type != LINK_LAYER_ETHERNET);

        dedup_take(player->dedup, event, 0, is_bystander);
    } else {
        play_event(player, event);
    }
}

static bool
is_selected(struct interface_sender *player, const struct trace_event *event)
{
    struct selection *selection = player->options.selection;

    selection->start_time = player->bounds.start_time;
    return !player->is_narrow || event->kind != TRACE_PACKET
           || selection_matches(selection, event);
}

static bool
play_pass(struct interface_sender *player, struct error *error)
{
    const struct trace_event *event;
    enum next next = NEXT_END;

    for (uint64_t i = 0; !player->stopped; i++) {
        if (i % EVENTS_PER_CLOCK_READ == 0) {
            take_turn_if_due(player);
        }
        next = trace_reader_next(player->reader, &event, error);
        if (next != NEXT_ITEM) {
            break;
        }
        if (is_selected(player, event)) {
            take_event(player, event);
        }
    }
    if (player->dedup) {
        player->counts.repeats += dedup_finish(player->dedup).repeats;
        player->dedup = NULL;
    }
    flush(player);
    if (player->failed) {
        *error = player->failure;
        return error_prefix(error, "frame %" PRIu64, player->counts.frames + 1);
    }
    return next != NEXT_ERROR;
}

static bool
check_all_were_sent(const struct interface_sender *player, struct error *error)
{
    const struct interface_sender_counts *counts = &player->counts;
    const char *name = trace_reader_name(player->reader);

    if (counts->found[OFFLOAD_FIXUP_TOO_LONG]) {
        return error_set(
            error,
            "%s: %" PRIu64 " of %" PRIu64 " packets exceed the MTU "
            "of %zu and were not sent; raise it to %zu",
            player->options.interface, counts->found[OFFLOAD_FIXUP_TOO_LONG],
            counts->packets, player->fixup.mtu, counts->mtu_needed);
    }
    if (counts->found[OFFLOAD_FIXUP_UNUSABLE]) {
        return error_set(error,
                         "%s: %" PRIu64 " of %" PRIu64 " packets are not "
                         "Ethernet and were not sent",
                         name, counts->found[OFFLOAD_FIXUP_UNUSABLE],
                         counts->packets);
    }
    if (counts->packets || player->stopped) {
        return true;
    }
    if (!selection_is_everything(player->options.selection)) {
        return error_set(error, "%s: no data packet is selected", name);
    }
    return error_set(error,
                     "%s: holds no data packets; control messages are "
                     "for ofreplay",
                     name);
}

bool
interface_sender_run(struct interface_sender *player, struct error *error)
{
    bool ok = play_pass(player, error);

    while (ok && !player->stopped && player->counts.frames
           && pace_repeat(&player->pace)) {
        ok = trace_reader_rewind(player->reader, error)
             && play_pass(player, error);
    }
    return ok && check_all_were_sent(player, error)
           && (player->stopped || injector_confirm(player->injector, error));
}

void
interface_sender_stop(struct interface_sender *player)
{
    player->stopped = true;
}

const struct interface_sender_counts *
interface_sender_counts(const struct interface_sender *player)
{
    return &player->counts;
}
