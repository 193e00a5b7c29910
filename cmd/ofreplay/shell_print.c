/* What the commands of "ofreplay shell" have in common. */

#include "base/parse.h"
#include "ofreplay/shell.h"
#include "ofreplay/summary.h"

void
shell_put_event(struct shell *shell, const char *mark,
                struct event_describer *describer,
                const struct trace_event *event)
{
    buffer_printf(&shell->text, "%-2s ", mark);
    describer->emitter.out = &shell->text;
    event_describe(describer, event);
}

bool
shell_print(struct shell *shell)
{
    console_write(&shell->text);
    return true;
}

void
shell_put_position(struct shell *shell, size_t position)
{
    const struct playlist *list = &shell->playlist;
    const struct playlist_item *item = &list->items[position];
    bool is_next = position == playlist_next(list, shell->stepper.position);

    shell_put_event(shell,
                    item->is_dropped ? "x"
                    : is_next        ? "=>"
                    : item->edited   ? "*"
                                     : "",
                    &shell->recorded, list->list.items.items[position].event);
}

bool
shell_parse_position(const struct shell *shell, const char *text,
                     size_t *position, struct error *error)
{
    uint64_t clock;

    if (!*text) {
        *position = playlist_next(&shell->playlist, shell->stepper.position);
        return *position < shell->playlist.list.items.count
               || error_set(error, "no message is left; name a clock");
    }
    return parse_uint(text, UINT64_MAX, &clock, error)
           && playlist_find(&shell->playlist, clock, position, error);
}

void
shell_put_next(struct shell *shell)
{
    size_t next = playlist_next(&shell->playlist, shell->stepper.position);

    if (next < shell->playlist.list.items.count) {
        shell_put_position(shell, next);
    } else if (!shell->stepper.has_ended) {
        buffer_put_string(&shell->text, "no message is left\n");
    } else {
        buffer_put_string(&shell->text, "the replay has ended\n");
    }
}

void
shell_print_incidents(struct shell *shell)
{
    struct replay_outcome unseen = *replay_outcome(shell->stepper.replay);

    if (unseen.incidents.count > shell->incidents_shown) {
        unseen.incidents.items += shell->incidents_shown;
        unseen.incidents.count -= shell->incidents_shown;
        shell->incidents_shown += unseen.incidents.count;
        summary_print_incidents(&unseen, !shell->settings.shows_output);
    }
}
