#include "replay/shell/stepper.h"

void
stepper_init(struct stepper *stepper, const struct stepper_options *options)
{
    *stepper =
        (struct stepper){.options = *options, .tracker = tracker_create(NULL)};
}

static void
end_replay(struct stepper *stepper)
{
    struct replay *replay = stepper->replay;

    stepper->replay = NULL;
    replay_destroy(replay);
    replay_source_close(stepper->replay_options.source);
    stepper->replay_options = (struct replay_options){0};
}

void
stepper_destroy(struct stepper *stepper)
{
    end_replay(stepper);
    stepper_delete_breakpoint(stepper, 0);
    free(stepper->breakpoints.items);
    free(stepper->live_hit);
    tracker_destroy(stepper->tracker);
}

/* Breakpoints. */

const struct breakpoint *
stepper_add_breakpoint(struct stepper *stepper, const char *text,
                       struct error *error)
{
    const struct playlist *list = stepper->options.playlist;
    struct breakpoint added = {.number = stepper->last_number + 1};
    size_t position;

    if (!pick_parse(text, list->start_time, &added.pick, error)) {
        return NULL;
    }
    for (size_t i = 0; i < added.pick.ranges.count; i++) {
        struct clock_range range = added.pick.ranges.items[i];

        if (range.first == range.last
            && !playlist_find(list, range.first, &position, error)) {
            pick_destroy(&added.pick);
            return NULL;
        }
    }
    added.text = xstrdup(text);
    stepper->last_number++;
    VECTOR_PUSH(&stepper->breakpoints, added);
    return &stepper->breakpoints.items[stepper->breakpoints.count - 1];
}

bool
stepper_delete_breakpoint(struct stepper *stepper, uint64_t number)
{
    size_t count = stepper->breakpoints.count;

    stepper->breakpoints.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct breakpoint *each = &stepper->breakpoints.items[i];

        if (number && each->number != number) {
            stepper->breakpoints.items[stepper->breakpoints.count++] = *each;
        } else {
            free(each->text);
            pick_destroy(&each->pick);
        }
    }
    return stepper->breakpoints.count < count;
}

enum candidates { WITH_CLOCKS = 1, WITHOUT_CLOCKS = 2 };

static bool
hits(struct stepper *stepper, const struct trace_event *event,
     unsigned int candidates)
{
    for (size_t i = 0; i < stepper->breakpoints.count; i++) {
        struct breakpoint *each = &stepper->breakpoints.items[i];

        if (candidates
                & (each->pick.ranges.count ? WITH_CLOCKS : WITHOUT_CLOCKS)
            && pick_matches(&each->pick, event)) {
            stepper->hit = each->number;
            return true;
        }
    }
    return false;
}

static bool
hits_next(struct stepper *stepper)
{
    const struct playlist *list = stepper->options.playlist;
    const struct trace_event *event =
        list->list.items.items[stepper->position].event;
    bool happens = playlist_plays(list, stepper->position)
                   || (event->kind != TRACE_MESSAGE
                       && playlist_shows(list, stepper->position));

    return !stepper->has_stopped_here
           && list->list.items.items[stepper->position].use
                  != REPLAY_EVENT_RESTORE
           && hits(stepper, event,
                   WITH_CLOCKS | (happens ? WITHOUT_CLOCKS : 0));
}

static bool
has_open_breakpoint(const struct stepper *stepper)
{
    for (size_t i = 0; i < stepper->breakpoints.count; i++) {
        if (!stepper->breakpoints.items[i].pick.ranges.count) {
            return true;
        }
    }
    return false;
}

/* Starting. */

static void
observe(void *stepper_, const struct trace_event *event)
{
    struct stepper *stepper = stepper_;
    enum trace_side peers = stepper->replay_options.mode == REPLAY_TO_CONTROLLER
                                ? TRACE_FROM_CONTROLLER
                                : TRACE_FROM_SWITCH;

    if (!stepper->replay) {
        return;
    }
    tracker_apply(stepper->tracker, event);
    stepper->options.observe(stepper->options.context, event);
    if (stepper->watches_peers && !stepper->live_hit && event->from == peers
        && (event->kind != TRACE_MESSAGE
            || event->message.handling != TRACE_INJECTED)
        && hits(stepper, event, WITHOUT_CLOCKS)) {
        stepper->live_hit = trace_event_clone(event);
    }
}

/* The stepper keeps the pace itself, so that it can be stopped in a gap. */
static bool
start_replay(struct stepper *stepper, struct error *error)
{
    const struct playlist *list = stepper->options.playlist;
    struct replay_options *prepared = &stepper->replay_options;

    if (!stepper->options.prepare(stepper->options.context, prepared, error)) {
        return false;
    }
    prepared->source =
        replay_source_from_list(list->list.items.items, list->list.items.count);

    struct replay_options options = *prepared;
    options.pace = (struct pace_options){.speed.mode = PACE_TOP_SPEED};
    options.observe = observe;
    options.context = stepper;
    stepper->replay = replay_create(&options, error);
    return stepper->replay != NULL;
}

bool
stepper_start(struct stepper *stepper, struct error *error)
{
    end_replay(stepper);
    tracker_destroy(stepper->tracker);
    stepper->tracker = tracker_create(NULL);
    stepper->position = 0;
    stepper->has_stopped_here = false;
    stepper->has_ended =
        stepper->options.prepare && !start_replay(stepper, error);
    return !stepper->has_ended;
}

/* Playing. */

/* Played switches get their checkpointed tables without a word on the wire. */
static void
track_restored(struct stepper *stepper)
{
    struct error error;
    struct replay_event item;

    if (replay_peek(stepper->replay, &item, &error) == NEXT_ITEM
        && item.use == REPLAY_EVENT_RESTORE
        && item.event->kind == TRACE_MESSAGE) {
        struct trace_event event = *item.event;

        event.connection.id |= UINT64_C(1) << 63; /* Apart from live ones. */
        event.time = timestamp_now();
        tracker_apply(stepper->tracker, &event);
    }
}

static void
take_event(struct stepper *stepper)
{
    const struct playlist *list = stepper->options.playlist;
    size_t position = stepper->position++;
    const struct replay_event *item = &list->list.items.items[position];
    struct error error;

    stepper->has_stopped_here = false;
    if (!stepper->replay) {
        if (item->use == REPLAY_EVENT_PLAY
            || item->use == REPLAY_EVENT_RESTORE) {
            tracker_apply(stepper->tracker, item->event);
        }
        if (item->use == REPLAY_EVENT_PLAY) {
            stepper->options.observe(stepper->options.context, item->event);
        }
        return;
    }

    if (list->items[position].is_touched) {
        replay_amend(stepper->replay, item);
    } else if (item->use == REPLAY_EVENT_RESTORE
               && stepper->replay_options.mode == REPLAY_TO_CONTROLLER) {
        track_restored(stepper);
    }
    if (replay_step(stepper->replay, &error) != NEXT_ITEM) {
        stepper->position = list->list.items.count;
    }
}

static size_t
count_incidents(struct stepper *stepper)
{
    return stepper->replay ? replay_outcome(stepper->replay)->incidents.count
                           : 0;
}

/* Returns false if the user interrupts the wait. */
static bool
await_turn(struct stepper *stepper, struct pace *pace)
{
    const struct trace_event *event =
        stepper->options.playlist->list.items.items[stepper->position].event;
    int64_t due = pace ? pace_next(pace, event->time, event->bytes.size) : 0;

    return stepper->options.sleep(stepper->options.context,
                                  MAX(0, due - timestamp_monotonic()));
}

/* Whether the user may want to stop before an event that the peers notice. */
static bool
is_action(const struct playlist *list, size_t position)
{
    enum trace_kind kind = list->list.items.items[position].event->kind;

    return playlist_plays(list, position) || kind == TRACE_CONNECT
           || kind == TRACE_DISCONNECT;
}

static enum stop
advance(struct stepper *stepper, size_t end, struct pace *pace, bool breaks)
{
    const struct playlist *list = stepper->options.playlist;
    size_t incidents = count_incidents(stepper);

    while (stepper->position < end) {
        if (stepper->watches_peers && is_action(list, stepper->position)) {
            replay_catch_up(stepper->replay);
        }
        if (count_incidents(stepper) > incidents && breaks) {
            return STOP_INCIDENT;
        }
        if (stepper->live_hit || (breaks && hits_next(stepper))) {
            return STOP_BREAKPOINT;
        }
        if (playlist_plays(list, stepper->position)
            && !await_turn(stepper, pace)) {
            return STOP_INTERRUPTED;
        }
        take_event(stepper);
    }
    return STOP_ARRIVED;
}

/* A controller may answer an echo before it has dealt with an earlier event. */
static void
settle(struct stepper *stepper)
{
    const struct replay_options *options = &stepper->replay_options;

    replay_catch_up(stepper->replay);
    if (options->mode == REPLAY_TO_CONTROLLER) {
        stepper->options.sleep(stepper->options.context,
                               options->linger ? options->linger
                                               : REPLAY_DEFAULT_LINGER);
    }
}

static enum stop
play(struct stepper *stepper, size_t end, bool is_paced, bool breaks)
{
    struct pace pace = {.options = stepper->replay_options.pace};

    if (stepper->has_ended) {
        return STOP_END;
    }
    free(stepper->live_hit);
    stepper->live_hit = NULL;
    stepper->watches_peers =
        breaks && stepper->replay && has_open_breakpoint(stepper);

    enum stop stop = advance(
        stepper, end, is_paced && stepper->replay ? &pace : NULL, breaks);
    bool is_last =
        stepper->position == stepper->options.playlist->list.items.count;
    if (stepper->replay && stop != STOP_INTERRUPTED
        && (!is_last || stepper->watches_peers)) {
        settle(stepper);
    }
    stepper->watches_peers = false;

    /* Whether the stepper stopped at this position, before it tested the next
     * event. */
    stepper->has_stopped_here = !stepper->live_hit && stop != STOP_INCIDENT;
    if (stepper->live_hit) {
        return STOP_BREAKPOINT;
    }
    if (is_last && stepper->replay) {
        replay_finish(stepper->replay);
    }
    stepper->has_ended = is_last;
    return is_last ? STOP_END : stop;
}

size_t
stepper_after(const struct stepper *stepper, size_t position)
{
    const struct playlist *list = stepper->options.playlist;

    while (position < list->list.items.count
           && ++position < list->list.items.count && !is_action(list, position)
           && !list->items[position].is_dropped) {
    }
    return position;
}

enum stop
stepper_step(struct stepper *stepper, uint64_t count)
{
    const struct playlist *list = stepper->options.playlist;
    size_t end = stepper->position;

    for (; count && end < list->list.items.count; count--) {
        end = stepper_after(stepper, playlist_next(list, end));
    }
    return play(stepper, end, false, false);
}

enum stop
stepper_play_to(struct stepper *stepper, size_t position)
{
    return play(stepper, position, true, false);
}

enum stop
stepper_run(struct stepper *stepper)
{
    return play(stepper, stepper->options.playlist->list.items.count, true,
                true);
}
