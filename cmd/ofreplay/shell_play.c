/* The commands of "ofreplay shell" that play, stop and bisect. */

#include <inttypes.h>
#include <strings.h>

#include "base/escape.h"
#include "base/parse.h"
#include "ofreplay/shell.h"
#include "ofreplay/summary.h"

/* Playing. */

static void
put_hit(struct shell *shell)
{
    const struct stepper *stepper = &shell->stepper;

    buffer_printf(&shell->text, "breakpoint %u\n", stepper->hit);
    if (stepper->live_hit) {
        shell_put_event(shell, "<", &shell->live, stepper->live_hit);
    } else if (!playlist_plays(&shell->playlist, stepper->position)) {
        shell_put_position(shell, stepper->position);
    }
}

static bool
print_stop(struct shell *shell, enum stop stop)
{
    struct replay *replay = shell->stepper.replay;

    shell->is_quiet = false;
    shell->list_position = shell->stepper.position;
    if (replay) {
        shell_print_incidents(shell);
    }
    if (stop == STOP_BREAKPOINT) {
        put_hit(shell);
    } else if (stop == STOP_INTERRUPTED) {
        buffer_put_string(&shell->text, "interrupted\n");
    } else if (stop == STOP_END && replay) {
        summary_put_text(&shell->text, replay_outcome(replay),
                         shell->settings.options.compare);
    }
    shell_put_next(shell);
    return shell_print(shell);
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

    return shell_parse_position(shell, text, &position, error)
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
    return shell_print(shell);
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

/* Bisecting. */

static bool
judge(struct shell *shell, const char *text, bool is_bad, struct error *error)
{
    size_t position = shell->stepper.position;
    struct manual_bisect_advice advice;

    if (!strcasecmp(text, "end")) {
        position = shell->playlist.list.items.count;
    } else if (*text) {
        if (!shell_parse_position(shell, text, &position, error)) {
            return false;
        }
        position++;
    }
    if (!manual_bisect_judge(&shell->search, &shell->playlist, position, is_bad,
                             &advice, error)) {
        return false;
    }

    if (advice.is_found) {
        buffer_put_string(&shell->text, "the first bad message:\n");
        shell_put_event(shell, "", &shell->recorded,
                        shell->playlist.list.items.items[advice.message].event);
        return shell_print(shell);
    }
    buffer_printf(
        &shell->text,
        "%zu suspect%s left; playing through clock %" PRIu64
        ", then say 'good' or 'bad'\n",
        advice.suspects, advice.suspects == 1 ? "" : "s",
        shell->playlist.list.items.items[advice.message].event->clock);
    return shell_print(shell)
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

/* clang-format off */
const struct console_command shell_play_commands[] = {
    {"step", 's', "[COUNT]", "play the next message, and show the answers",
     run_step, .repeats = true},
    {"run", 'r', NULL, "play on to a breakpoint or the end",
     run_continue, .repeats = true},
    {"continue", 'c', NULL, "the same as run", run_continue, .repeats = true},
    {"goto", 0, "CLOCK", "stop before this event, starting again if need be",
     .run = run_goto},
    {"restart", 0, NULL, "start again, with the changes", .run = run_restart},
    {"break", 'b', "[EVENTS]", "stop at these, or list the breakpoints",
     run_break, .details = SHELL_EVENTS, .word = pick_word},
    {"delete", 0, "[NUMBER]", "remove a breakpoint, or all", .run = run_delete},
    {"good", 0, "[CLOCK]", "bisect: no failure so far", .run = run_good},
    {"bad", 0, "[CLOCK|end]", "bisect: it has failed by now", .run = run_bad},
    {0},
};
/* clang-format on */
