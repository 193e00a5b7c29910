/* What the commands of "ofreplay shell" work on. */

#ifndef OFREPLAY_SHELL_H
#define OFREPLAY_SHELL_H

#include "common/console.h"
#include "ofreplay/replay_settings.h"
#include "replay/shell/manual_bisect.h"
#include "replay/shell/stepper.h"
#include "trace/event_describe.h"
#include "trace/trace_writer.h"

struct shell {
    const char *path;
    struct replay_settings settings;
    struct trace_destination destination;
    struct hook reset;

    struct console *console;
    struct playlist playlist;
    struct stepper stepper;
    struct manual_bisect search;

    size_t list_position; /* Where a bare "list" goes on. */
    size_t first_changed; /* By the running command. */
    size_t incidents_shown;
    bool is_quiet; /* The conversation is not shown. */
    struct event_describer recorded, live;
    struct buffer text;
};

extern const struct console_command shell_play_commands[];
extern const struct console_command shell_edit_commands[];

#define SHELL_EVENTS                                                          \
    "EVENTS are clocks (12), ranges (12-30, 12-), types (flow_mod) and the\n" \
    "selection flags: switch 2, port 1, host 198.51.100.7, match "            \
    "tcp,tp_dst=80."

/* Appends the line of an event to 'text', after a mark of two characters. */
void shell_put_event(struct shell *, const char *mark, struct event_describer *,
                     const struct trace_event *);

/* The same for an event of the playlist, and for the next message. */
void shell_put_position(struct shell *, size_t position);
void shell_put_next(struct shell *);

/* Prints 'text', and returns true for a command to return. */
bool shell_print(struct shell *);

/* Prints those that are new.  There must be a replay. */
void shell_print_incidents(struct shell *);

/* Takes a clock, or nothing for the next message. */
bool shell_parse_position(const struct shell *, const char *text,
                          size_t *position, struct error *);

#endif
