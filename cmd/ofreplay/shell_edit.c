/* The commands of "ofreplay shell" that look at the trace and change it. */

#include <inttypes.h>

#include "base/parse.h"
#include "model/tracker/table_listing.h"
#include "ofreplay/shell.h"
#include "ofreplay/summary.h"

enum { LIST_LENGTH = 10 };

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
    for (size_t i = 0; i < list->list.items.count; i++) {
        count += playlist_shows(list, i)
                 && pick_matches(&pick, list->list.items.items[i].event)
                 && visit(shell, i);
    }
    pick_destroy(&pick);
    return count;
}

static bool
list_one(struct shell *shell, size_t position)
{
    shell_put_position(shell, position);
    shell->list_position = position + 1;
    return shell_print(shell);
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
         left && i < list->list.items.count; i++) {
        left -= playlist_shows(list, i) && list_one(shell, i);
    }
    return true;
}

static bool
run_show(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    size_t position;

    if (!shell_parse_position(shell, text, &position, error)) {
        return false;
    }
    shell->recorded.with_bytes = true;
    shell_put_position(shell, position);
    shell->recorded.with_bytes = false;
    return shell_print(shell);
}

static bool
print_tables(struct shell *shell, const char *text, bool groups,
             struct error *error)
{
    struct table_listing listing = {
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
            table_listing_write(&listing, tracker_switch(tracker, i));
            has_any = true;
        }
    }
    if (!has_any && *text) {
        return error_set(error, "switch %016" PRIx64 " has not been seen",
                         dpid);
    }
    buffer_put_string(&shell->text,
                      has_any ? "" : "# no switch has been seen yet\n");
    return shell_print(shell);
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
        shell_print_incidents(shell);
        summary_put_text(&shell->text, replay_outcome(shell->stepper.replay),
                         shell->settings.options.compare
                             && shell->stepper.has_ended);
    }
    shell_put_next(shell);
    return shell_print(shell);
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
                  count == 1 ? "" : "s");
    put_when(shell, shell->first_changed);
    shell_put_next(shell);
    return shell_print(shell);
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
        count = shell_parse_position(shell, text, &position, error)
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
    if (!shell_parse_position(shell, clock, &position, error)
        || !check_playable(shell, position, error)
        || !playlist_edit(&shell->playlist, position, text, error)) {
        return false;
    }
    shell_put_position(shell, position);
    put_when(shell, position);
    return shell_print(shell);
}

static bool
run_write(void *shell_, char *text, struct error *error)
{
    struct shell *shell = shell_;
    struct trace_writer_options options = {
        .destination.force = !strncmp(text, "--force ", strlen("--force ")),
        .source = "ofreplay shell",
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

#define EDIT_DETAILS                                                           \
    "flow-mod    priority=7,nw_dst=198.51.100.0/24,dl_src=,actions=output:2\n" \
    "            (the rest stays; an empty value removes)\n"                   \
    "packet      "                                                             \
    "in_port=3,dl_dst=02:00:00:00:00:09,buffer_id=none,actions=flood\n"        \
    "group-mod   group_id=1,type=all,bucket=output:2 (the whole group)\n"      \
    "any         @8=00ff (bytes from an offset; 'show' prints them)"

/* clang-format off */
const struct console_command shell_edit_commands[] = {
    {"list", 'l', "[EVENTS]", "print these events, or the next ten",
     run_list, .details = SHELL_EVENTS, .word = pick_word, .repeats = true},
    {"show", 0, "[CLOCK]", "print an event with its bytes", .run = run_show},
    {"tables", 't', "[DPID]", "print the flow tables as they are now",
     .run = run_tables},
    {"groups", 0, "[DPID]", "print the groups", .run = run_groups},
    {"status", 0, NULL, "print the counts and the next message",
     .run = run_status},
    {"drop", 0, "[EVENTS]", "leave out these messages, or the next",
     run_drop, .details = SHELL_EVENTS, .word = pick_word},
    {"edit", 0, "[CLOCK] CHANGES", "change a message, or the next",
     run_edit, .details = EDIT_DETAILS},
    {"undo", 0, "[EVENTS]", "take back drops and edits of these, or all",
     run_undo, .details = SHELL_EVENTS, .word = pick_word},
    {"write", 0, "TRACE", "save the trace with the changes",
     run_write, .details = "\"write --force TRACE\" replaces one that exists."},
    {0},
};
/* clang-format on */
