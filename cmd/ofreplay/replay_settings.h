/* The flags that describe a replay, for every command that runs one. */

#ifndef OFREPLAY_REPLAY_SETTINGS_H
#define OFREPLAY_REPLAY_SETTINGS_H

#include "channel/tls.h"
#include "common/cli.h"
#include "replay/replay.h"
#include "trace/selection.h"
#include "trace/trace_writer.h"

/* All zeros, but for the mode in 'options', is a command line without flags. */
struct replay_settings {
    struct replay_options options;

    option_strings targets;
    const char *listen;
    const char *run;
    const char *reset;
    bool shows_output;
    struct tls_files tls_files;
    struct mapping mapping;
    struct selection selection;
    bool without_tables;

    replay_dpids found_empty;

    /* What replay_settings_resolve() makes. */
    struct channel_address *addresses; /* The targets, then the listener. */
    char *command;
    char port[sizeof "65535"]; /* What {port} stands for. */
};

/* The target of each is a struct replay_settings. */
extern const struct option_spec settings_controller_options[];
extern const struct option_spec settings_switch_options[];
extern const struct option_spec settings_conversation_options[];
extern const struct option_spec settings_mapping_options[];

/* -w and --force, for a struct trace_destination. */
extern const struct option_spec settings_output_options[];

/* Whether the text, which may be NULL, has {port}. */
bool replay_settings_has_port(const char *text);

/* Takes a time above 0, into an int64_t. */
option_setter settings_set_time;

/* Exits with a usage error if the flags do not fit together. */
void replay_settings_check(const struct cli_command *,
                           const struct replay_settings *);

/* Has replays refuse a switch that is not empty, unless there is --reset. */
void replay_settings_guard_switches(struct replay_settings *);

/* Completes 'options', but for its base, source and recording.  Each call finds
 * another port for {port}. */
bool replay_settings_resolve(struct replay_settings *, struct error *);

struct replay_source *replay_settings_open_trace(struct replay_settings *,
                                                 const char *path,
                                                 struct error *);
/* Opens the recording in 'options', if there is a path.  The caller closes it.
 */
bool replay_settings_record(struct replay_settings *,
                            const struct trace_destination *, struct error *);

void replay_settings_destroy(struct replay_settings *);

#endif
