/* What the commands of "ofreplay shell" work on. */

#ifndef OFREPLAY_SHELL_H
#define OFREPLAY_SHELL_H

#include "common/console.h"
#include "ofreplay/settings.h"
#include "shell/halving.h"
#include "shell/stepper.h"
#include "trace/describe.h"

struct shell {
    const char *path;
    struct settings settings;
    struct trace_destination destination;
    struct hook reset;

    struct console *console;
    struct playlist playlist;
    struct stepper stepper;
    struct halving halving;

    size_t list_position; /* Where a bare "list" goes on. */
    size_t first_changed; /* By the running command. */
    size_t incidents_shown;
    bool is_quiet; /* The conversation is not shown. */
    struct event_describer recorded, live;
    struct buffer text;
};

extern const struct console_command shell_commands[];

/* Appends the line of an event to 'text', after a mark of two characters. */
void shell_put_event(struct shell *, const char *mark, struct event_describer *,
                     const struct trace_event *);

#endif
