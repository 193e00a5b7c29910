/* The flags that add data packets to a replay toward switches.
 *
 *     data_settings_load(), replay_settings_check(), replay_settings_resolve(),
 *     data_settings_prepare(), and then replay_settings_open_trace() of its
 * result. */

#ifndef OFREPLAY_DATA_SETTINGS_H
#define OFREPLAY_DATA_SETTINGS_H

#include "ofreplay/replay_settings.h"
#include "replay/data/data_replay.h"

/* All zeros, but for 'options.headers_only', is a command line without flags.
 */
struct data_settings {
    struct data_replay_options options;
    const char *config_path;
    bool has_settle;

    struct data_replay_config config;
    struct data_replay *data_replay; /* From data_settings_prepare(). */
};

/* The target is a struct data_settings. */
extern const struct option_spec data_settings_options[];

/* Reads the configuration, and gives 'settings' what their flags left open. */
bool data_settings_load(struct data_settings *, struct replay_settings *,
                        struct error *);

/* Returns the path of the trace to play, and makes every replay with 'settings'
 * send its packets.  INT and TERM make it fail. */
const char *data_settings_prepare(struct data_settings *,
                                  struct replay_settings *, const char *path,
                                  struct error *);

/* After the last replay. */
void data_settings_destroy(struct data_settings *);

#endif
