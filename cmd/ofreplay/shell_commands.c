/* The commands of "ofreplay shell". */

#include <inttypes.h>
#include <strings.h>

#include "base/escape.h"
#include "base/parse.h"
#include "ofreplay/shell.h"
#include "ofreplay/summary.h"
#include "switch/listing.h"

enum { LIST_LENGTH = 10 };

static bool
print(struct shell *shell)
{
    console_write(&shell->text);
    return true;
}

static const char *
plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void
put_position(struct shell *shell, size_t position)
{
    const struct playlist *list = &shell->playlist;
    const struct playlist_item *item = &list->items[position];
    bool is_next = position == playlist_next(list, shell->stepper.position);

    shell_put_event(shell,
                    item->is_dropped ? "x"
                    : is_next        ? "=>"
                    : item->edited   ? "*"
                                     : "",
                    &shell->recorded, list->script.cues.items[position].event);
}

static bool
parse_position(const struct shell *shell, const char *text, size_t *position,
               struct error *error)
{
    uint64_t clock;

    if (!*text) {
        *position = playlist_next(&shell->playlist, shell->stepper.position);
        return *position < shell->playlist.script.cues.count
               || error_set(error, "no message is left; name a clock");
    }
    return parse_uint(text, UINT64_MAX, &clock, error)
           && playlist_find(&shell->playlist, clock, position, error);
}

/* Playing. */

static void
put_next(struct shell *shell)
{
    size_t next = playlist_next(&shell->playlist, shell->stepper.position);

    if (next < shell->playlist.script.cues.count) {
        put_position(shell, next);
    } else if (!shell->stepper.has_ended) {
        buffer_put_string(&shell->text, "no message is left\n");
    } else {
        buffer_put_string(&shell->text, "the replay has ended\n");
    }
}

static void
put_hit(struct shell *shell)
{
    const struct stepper *stepper = &shell->stepper;

    buffer_printf(&shell->text, "breakpoint %u\n", stepper->hit);
    if (stepper->live_hit) {
        shell_put_event(shell, "<", &shell->live, stepper->live_hit);
    } else if (!playlist_plays(&shell->playlist, stepper->position)) {
        put_position(shell, stepper->position);
    }
}

static void
print_incidents(struct shell *shell)
{
    struct replay_outcome unseen = *replay_outcome(shell->stepper.replay);

    if (unseen.incidents.count > shell->incidents_shown) {
        unseen.incidents.items += shell->incidents_shown;
        unseen.incidents.count -= shell->incidents_shown;
        shell->incidents_shown += unseen.incidents.count;
        summary_print_incidents(&unseen, !shell->settings.shows_output);
    }
}

static bool
print_stop(struct shell *shell, enum stop stop)
{
    struct replay *replay = shell->stepper.replay;

    shell->is_quiet = false;
    shell->list_position = shell->stepper.position;
    if (replay) {
        print_incidents(shell);
    }
    if (stop == STOP_BREAKPOINT) {
        put_hit(shell);
    } else if (stop == STOP_INTERRUPTED) {
        buffer_put_string(&shell->text, "interrupted\n");
    } else if (stop == STOP_END && replay) {
        summary_put_text(&shell->text, replay_outcome(replay),
                         shell->settings.options.compare);
    }
    put_next(shell);
    return print(shell);
}

static bool
check_not_ended(const struct shell *shell, struct error *error)
{
    return !shell->stepper.has_ended
           || error_set(error,
                        "the replay has ended; 'restart' begins it again");
}

static bool
run_step(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    uint64_t count = 1;

    return (!*text || parse_uint(text, UINT64_MAX, &count, error))
           && check_not_ended(shell, error)
           && print_stop(shell, stepper_step(&shell->stepper, count));
}

static bool
run_continue(void *shell_, char *text UNUSED, struct error *error)
{
    struct shell *shell = shell_;

    shell->is_quiet = check_not_ended(shell, error);
    return shell->is_quiet && print_stop(shell, stepper_run(&shell->stepper));
}

static bool
restart(struct shell *shell, struct error *error)
{
    if (shell->stepper.replay && shell->stepper.position
        && !shell->reset.options.command && !shell->settings.run) {
        output_diagnostic("the peer keeps what it was sent; --run or --reset "
                          "would make it clean");
    }
    return stepper_start(&shell->stepper, error);
}

static bool
run_restart(void *shell, char *text UNUSED, struct error *error)
{
    return restart(shell, error) && print_stop(shell, STOP_ARRIVED);
}

static bool
go_to(struct shell *shell, size_t position, struct error *error)
{
    if ((position < shell->stepper.position || shell->stepper.has_ended)
        && !restart(shell, error)) {
        return false;
    }
    shell->is_quiet = true;
    return print_stop(shell, stepper_play_to(&shell->stepper, position));
}

static bool
run_goto(void *shell, char *text, struct error *error)
{
    size_t position;

    return parse_position(shell, text, &position, error)
           && go_to(shell, position, error);
}

/* Breakpoints. */

static void
put_breakpoint(struct shell *shell, const struct breakpoint *breakpoint)
{
    buffer_printf(&shell->text, "%u: break ", breakpoint->number);
    escape_for_terminal(&shell->text, breakpoint->text,
                        strlen(breakpoint->text));
    buffer_put_char(&shell->text, '\n');
}

static bool
run_break(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    struct stepper *stepper = &shell->stepper;
    size_t first = *text ? stepper->breakpoints.count : 0;

    if (*text && !stepper_add_breakpoint(stepper, text, error)) {
        return false;
    }
    for (size_t i = first; i < stepper->breakpoints.count; i++) {
        put_breakpoint(shell, &stepper->breakpoints.items[i]);
    }
    return print(shell);
}

static bool
run_delete(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    uint64_t number = 0;

    if (*text && !parse_uint(text, UINT64_MAX, &number, error)) {
        return false;
    }
    return ((number || !*text)
            && stepper_delete_breakpoint(&shell->stepper, number))
           || !*text
           || error_set(error, "there is no breakpoint %s; 'break' lists them",
                        text);
}

/* Looking. */

/* Calls 'visit' for each event that the text picks, and returns how many of the
 * calls returned true, or -1. */
static ssize_t
for_each_picked(struct shell *shell, const char *text,
                bool (*visit)(struct shell *, size_t position),
                struct error *error)
{
    const struct playlist *list = &shell->playlist;
    ssize_t count = 0;
    struct pick pick;

    if (!pick_parse(text, list->start_time, &pick, error)) {
        return -1;
    }
    for (size_t i = 0; i < list->script.cues.count; i++) {
        count += playlist_shows(list, i)
                 && pick_matches(&pick, list->script.cues.items[i].event)
                 && visit(shell, i);
    }
    pick_destroy(&pick);
    return count;
}

static bool
list_one(struct shell *shell, size_t position)
{
    put_position(shell, position);
    shell->list_position = position + 1;
    return print(shell);
}

static bool
run_list(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    const struct playlist *list = &shell->playlist;

    if (*text) {
        return for_each_picked(shell, text, list_one, error) >= 0;
    }
    for (size_t i = shell->list_position, left = LIST_LENGTH;
         left && i < list->script.cues.count; i++) {
        left -= playlist_shows(list, i) && list_one(shell, i);
    }
    return true;
}

static bool
run_show(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    size_t position;

    if (!parse_position(shell, text, &position, error)) {
        return false;
    }
    shell->recorded.with_bytes = true;
    put_position(shell, position);
    shell->recorded.with_bytes = false;
    return print(shell);
}

static bool
print_tables(struct shell *shell, const char *text, bool groups,
             struct error *error)
{
    struct listing listing = {
        .groups = groups, .write = console_write, .warnings = output_warnings};
    struct tracker *tracker = shell->stepper.tracker;
    bool has_any = false;
    uint64_t dpid = 0;

    if (*text && !parse_dpid(text, &dpid, error)) {
        return false;
    }
    if (shell->stepper.replay) {
        tracker_advance(tracker, timestamp_now());
    }
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        if (!*text || tracker_switch(tracker, i)->dpid == dpid) {
            listing_write(&listing, tracker_switch(tracker, i));
            has_any = true;
        }
    }
    if (!has_any && *text) {
        return error_set(error, "switch %016" PRIx64 " has not been seen",
                         dpid);
    }
    buffer_put_string(&shell->text,
                      has_any ? "" : "# no switch has been seen yet\n");
    return print(shell);
}

static bool
run_tables(void *shell, char *text, struct error *error)
{
    return print_tables(shell, text, false, error);
}

static bool
run_groups(void *shell, char *text, struct error *error)
{
    return print_tables(shell, text, true, error);
}

static bool
run_status(void *shell_, char *text UNUSED, struct error *error UNUSED)
{
    struct shell *shell = shell_;

    if (shell->stepper.replay) {
        print_incidents(shell);
        summary_put_text(&shell->text, replay_outcome(shell->stepper.replay),
                         shell->settings.options.compare
                             && shell->stepper.has_ended);
    }
    put_next(shell);
    return print(shell);
}

/* Changing. */

static bool
check_playable(const struct shell *shell, size_t position, struct error *error)
{
    const struct playlist_item *item = &shell->playlist.items[position];

    return item->is_playable
           || error_set(
               error,
               "clock %" PRIu64
               " is not sent from the trace: it is unselected, "
               "the peer's, or a handshake or reply, which are made live",
               item->recorded->clock);
}

static void
put_when(struct shell *shell, size_t position)
{
    if (position < shell->stepper.position) {
        buffer_put_string(&shell->text,
                          "what has been played changes after 'restart'\n");
    }
}

static bool
drop_one(struct shell *shell, size_t position)
{
    bool plays = playlist_plays(&shell->playlist, position);

    if (plays) {
        playlist_drop(&shell->playlist, position);
        shell->first_changed = MIN(shell->first_changed, position);
    }
    return plays;
}

static bool
undo_one(struct shell *shell, size_t position)
{
    const struct playlist_item *item = &shell->playlist.items[position];
    bool is_changed = item->is_dropped || item->edited;

    if (is_changed) {
        playlist_undo(&shell->playlist, position);
        shell->first_changed = MIN(shell->first_changed, position);
    }
    return is_changed;
}

static bool
print_change(struct shell *shell, const char *verb, size_t count)
{
    buffer_printf(&shell->text, "%s %zu message%s\n", verb, count,
                  plural(count));
    put_when(shell, shell->first_changed);
    put_next(shell);
    return print(shell);
}

static bool
run_drop(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    ssize_t count;
    size_t position;

    shell->first_changed = SIZE_MAX;
    if (text[strspn(text, "0123456789")]) {
        count = for_each_picked(shell, text, drop_one, error);
    } else {
        count = parse_position(shell, text, &position, error)
                        && check_playable(shell, position, error)
                    ? drop_one(shell, position)
                    : -1;
    }
    return count >= 0 && print_change(shell, "dropped", count);
}

static bool
run_undo(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;

    shell->first_changed = SIZE_MAX;

    ssize_t count = for_each_picked(shell, text, undo_one, error);
    return count >= 0 && print_change(shell, "restored", count);
}

static bool
run_edit(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    const char *clock =
        *text >= '0' && *text <= '9' ? console_next_word(&text) : "";
    size_t position;

    if (!*text) {
        return error_set(error, "say what to change; 'help edit' shows how");
    }
    if (!parse_position(shell, clock, &position, error)
        || !check_playable(shell, position, error)
        || !playlist_edit(&shell->playlist, position, text, error)) {
        return false;
    }
    put_position(shell, position);
    put_when(shell, position);
    return print(shell);
}

static bool
run_write(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    struct trace_writer_options options = {
        .destination.force = !strncmp(text, "--force ", strlen("--force ")),
        .source = "ofreplay shell",
        .inputs = (const char *[]){shell->path, NULL},
        .warnings = output_warnings,
    };

    if (options.destination.force) {
        console_next_word(&text);
    }
    options.destination.path = text;
    return strcmp(text, "-") != 0 ? playlist_write(
               &shell->playlist, &shell->settings.selection, &options, error)
                                  : error_set(error, "name a file");
}

/* Bisecting. */

static bool
judge(struct shell *shell, const char *text, bool is_bad, struct error *error)
{
    size_t position = shell->stepper.position;
    struct halving_advice advice;

    if (!strcasecmp(text, "end")) {
        position = shell->playlist.script.cues.count;
    } else if (*text) {
        if (!parse_position(shell, text, &position, error)) {
            return false;
        }
        position++;
    }
    if (!halving_judge(&shell->halving, &shell->playlist, position, is_bad,
                       &advice, error)) {
        return false;
    }

    if (advice.is_found) {
        buffer_put_string(&shell->text, "the first bad message:\n");
        shell_put_event(
            shell, "", &shell->recorded,
            shell->playlist.script.cues.items[advice.message].event);
        return print(shell);
    }
    buffer_printf(
        &shell->text,
        "%zu suspect%s left; playing through clock %" PRIu64
        ", then say 'good' or 'bad'\n",
        advice.suspects, plural(advice.suspects),
        shell->playlist.script.cues.items[advice.message].event->clock);
    return print(shell)
           && go_to(shell, stepper_after(&shell->stepper, advice.message),
                    error);
}

static bool
run_good(void *shell, char *text, struct error *error)
{
    return judge(shell, text, false, error);
}

static bool
run_bad(void *shell, char *text, struct error *error)
{
    return judge(shell, text, true, error);
}

#define EVENTS_DETAILS                                                        \
    "EVENTS are clocks (12), ranges (12-30, 12-), types (flow_mod) and the\n" \
    "selection flags: switch 2, port 1, host 198.51.100.7, match "            \
    "tcp,tp_dst=80."

#define EDIT_DETAILS                                                           \
    "flow-mod    priority=7,nw_dst=198.51.100.0/24,dl_src=,actions=output:2\n" \
    "            (the rest stays; an empty value removes)\n"                   \
    "packet      "                                                             \
    "in_port=3,dl_dst=02:00:00:00:00:09,buffer_id=none,actions=flood\n"        \
    "group-mod   group_id=1,type=all,bucket=output:2 (the whole group)\n"      \
    "any         @8=00ff (bytes from an offset; 'show' prints them)"

/* clang-format off */
const struct console_command shell_commands[] = {
    {"step", 's', "[COUNT]", "play the next message, and show the answers",
     run_step, .repeats = true},
    {"run", 'r', NULL, "play on to a breakpoint or the end",
     run_continue, .repeats = true},
    {"continue", 'c', NULL, "the same as run", run_continue, .repeats = true},
    {"goto", 0, "CLOCK", "stop before this event, starting again if need be",
     .run = run_goto},
    {"restart", 0, NULL, "start again, with the changes", .run = run_restart},
    {"break", 'b', "[EVENTS]", "stop at these, or list the breakpoints",
     run_break, .details = EVENTS_DETAILS, .word = pick_word},
    {"delete", 0, "[NUMBER]", "remove a breakpoint, or all", .run = run_delete},
    {"list", 'l', "[EVENTS]", "print these events, or the next ten",
     run_list, .details = EVENTS_DETAILS, .word = pick_word, .repeats = true},
    {"show", 0, "[CLOCK]", "print an event with its bytes", .run = run_show},
    {"tables", 't', "[DPID]", "print the flow tables as they are now",
     .run = run_tables},
    {"groups", 0, "[DPID]", "print the groups", .run = run_groups},
    {"status", 0, NULL, "print the counts and the next message",
     .run = run_status},
    {"drop", 0, "[EVENTS]", "leave out these messages, or the next",
     run_drop, .details = EVENTS_DETAILS, .word = pick_word},
    {"edit", 0, "[CLOCK] CHANGES", "change a message, or the next",
     run_edit, .details = EDIT_DETAILS},
    {"undo", 0, "[EVENTS]", "take back drops and edits of these, or all",
     run_undo, .details = EVENTS_DETAILS, .word = pick_word},
    {"write", 0, "TRACE", "save the trace with the changes",
     run_write, .details = "\"write --force TRACE\" replaces one that exists."},
    {"good", 0, "[CLOCK]", "bisect: no failure so far", .run = run_good},
    {"bad", 0, "[CLOCK|end]", "bisect: it has failed by now", .run = run_bad},
    {0},
};
/* clang-format on */
