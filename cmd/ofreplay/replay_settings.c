#include "ofreplay/replay_settings.h"

#include "base/parse.h"
#include "common/output.h"

#define DEFAULT_TARGET "tcp:127.0.0.1:" CHILD_PORT

/* Keeps every deadline, also at several times the timeout, within 64 bits. */
#define MAX_TIME_LENGTH (SECOND * 60 * 60 * 24 * 365)

bool
settings_set_time(void *field, const char *value, struct error *error)
{
    int64_t *time = field;

    return parse_duration(value, SECOND, time, error)
           && ((*time > 0 && *time <= MAX_TIME_LENGTH)
               || error_set(error, "must be above 0, and a year at most"));
}

static bool
add_switch(void *mapping, const char *value, struct error *error)
{
    return mapping_add_switch(mapping, value, error);
}

static bool
add_port(void *mapping, const char *value, struct error *error)
{
    return mapping_add_port(mapping, value, error);
}

static bool
add_host(void *mapping, const char *value, struct error *error)
{
    return mapping_add_host(mapping, value, error);
}

static bool
add_types(void *set, const char *value, struct error *error)
{
    char *copy = xstrdup(value);
    bool ok = true;

    for (char *rest = copy; ok && rest;) {
        ok = message_type_set_add(set, strsep(&rest, ","), error);
    }
    free(copy);
    return ok;
}

#define FIELD(MEMBER) offsetof(struct replay_settings, MEMBER)

const struct option_spec settings_controller_options[] = {
    {"to", 0, "ADDRESS", "dial this controller; repeat for each recorded one",
     option_add_string, FIELD(targets)},
    {"run", 0, "COMMAND", "start the controller; {port} is a free port",
     option_set_string, FIELD(run)},
    {0},
};

const struct option_spec settings_switch_options[] = {
    {"listen", 0, "ADDRESS", "wait for switches to connect here",
     option_set_string, FIELD(listen)},
    {"to", 0, "ADDRESS", "dial this switch; repeat for each one",
     option_add_string, FIELD(targets)},
    {"run", 0, "COMMAND", "start the switch; {port} is a free port",
     option_set_string, FIELD(run)},
    {"reset", 0, "COMMAND", "run this first, to clear the switches",
     option_set_string, FIELD(reset)},
    {0},
};

const struct option_spec settings_conversation_options[] = {
    {"show-output", 0, NULL, "pass on what the command of --run prints",
     option_set_flag, FIELD(shows_output)},
    {"diff", 0, NULL, "compare the answers with the recorded ones",
     option_set_flag, FIELD(options.compare)},
    {"diff-ignore", 0, "TYPES", "leave these types out of the comparison",
     add_types, FIELD(options.ignored)},
    {"no-tables", 0, NULL, "do not install a checkpoint's tables first",
     option_set_flag, FIELD(without_tables)},
    {"no-wait", 0, NULL, "do not wait for the peer's recorded messages",
     option_set_flag, FIELD(options.without_waits)},
    {"timeout", 0, "TIME", "wait this long for one of them (1s)",
     settings_set_time, FIELD(options.timeout)},
    {"hang-timeout", 0, "TIME", "give up on a peer that is silent (10s)",
     settings_set_time, FIELD(options.hang_timeout)},
    {"connect-timeout", 0, "TIME", "wait this long for a peer to come up (30s)",
     settings_set_time, FIELD(options.connect_timeout)},
    {"linger", 0, "TIME", "end once the controller is this quiet (100ms)",
     settings_set_time, FIELD(options.linger)},
    {0},
};

const struct option_spec settings_output_options[] = {
    {"write", 'w', "TRACE", "write the trace here", option_set_output,
     offsetof(struct trace_destination, path)},
    {"force", 0, NULL, "replace a trace, and change a switch that holds flows",
     option_set_flag, offsetof(struct trace_destination, force)},
    {0},
};

const struct option_spec settings_mapping_options[] = {
    {"map-switch", 0, "A=B", "play switch A, or 'all', as dpid B", add_switch,
     FIELD(mapping)},
    {"map-port", 0, "[DPID:]A=B", "play port A as port B", add_port,
     FIELD(mapping)},
    {"map-host", 0, "A=B", "play MAC or IP address A as B", add_host,
     FIELD(mapping)},
    {0},
};

bool
replay_settings_has_port(const char *text)
{
    return text && strstr(text, CHILD_PORT);
}

void
replay_settings_check(const struct cli_command *command,
                      const struct replay_settings *settings)
{
    bool plays_switches = settings->options.mode == REPLAY_TO_CONTROLLER;
    bool names_port = replay_settings_has_port(settings->listen);

    for (size_t i = 0; i < settings->targets.count; i++) {
        names_port |= replay_settings_has_port(settings->targets.items[i]);
    }
    if (!settings->targets.count && !settings->listen) {
        if (!plays_switches) {
            cli_usage_error(command, "name the switches with --listen or --to");
        } else if (!replay_settings_has_port(settings->run)) {
            cli_usage_error(command, "name the controller with --to");
        }
    } else if (names_port != replay_settings_has_port(settings->run)) {
        cli_usage_error(command, CHILD_PORT " must be both in the command of "
                                            "--run and in an address");
    }
    if (settings->options.compare && settings->options.pace.repeats) {
        cli_usage_error(command, "--diff cannot be used with --loop, since the "
                                 "trace has the answers to one pass only");
    }
}

void
replay_settings_guard_switches(struct replay_settings *settings)
{
    if (settings->options.mode == REPLAY_TO_SWITCHES && !settings->reset) {
        settings->options.found_empty = &settings->found_empty;
    }
}

static bool
resolve_address(struct replay_settings *settings, const char *text,
                const char *port, enum channel_use use,
                struct channel_address *address, struct error *error)
{
    char *filled = child_substitute(text, CHILD_PORT, port);
    bool ok = channel_address_parse(filled, use, address, error);

    free(filled);
    if (!ok) {
        return error_prefix(error, use == CHANNEL_DIAL ? "--to" : "--listen");
    }
    if (address->transport == CHANNEL_TLS && !settings->options.tls) {
        settings->options.tls = tls_create(&settings->tls_files, error);
        return settings->options.tls != NULL;
    }
    return true;
}

static bool
resolve_addresses(struct replay_settings *settings, const char *port,
                  struct error *error)
{
    struct replay_options *options = &settings->options;

    if (!settings->targets.count && !settings->listen) {
        VECTOR_PUSH(&settings->targets, DEFAULT_TARGET);
    }

    size_t count = options->target_count = settings->targets.count;
    free(settings->addresses);
    settings->addresses = xcalloc(count + 1, sizeof *settings->addresses);
    options->targets = settings->addresses;
    options->listen = settings->listen ? &settings->addresses[count] : NULL;
    for (size_t i = 0; i < count; i++) {
        if (!resolve_address(settings, settings->targets.items[i], port,
                             CHANNEL_DIAL, &settings->addresses[i], error)) {
            return false;
        }
    }
    return !settings->listen
           || resolve_address(settings, settings->listen, port, CHANNEL_LISTEN,
                              &settings->addresses[count], error);
}

static void
show_line(void *context UNUSED, const char *line)
{
    output_note("| %s", line);
}

static void
show_listener(void *context UNUSED, const char *name)
{
    output_note("listening on %s", name);
}

bool
replay_settings_resolve(struct replay_settings *settings, struct error *error)
{
    struct replay_options *options = &settings->options;
    uint16_t port = 0;

    if (replay_settings_has_port(settings->run)
        && !child_find_port(&port, error)) {
        return false;
    }
    snprintf(settings->port, sizeof settings->port, "%u", port);

    free(settings->command);
    settings->command =
        settings->run
            ? child_substitute(settings->run, CHILD_PORT, settings->port)
            : NULL;
    options->child.command = settings->command;
    options->child.on_line = settings->shows_output ? show_line : NULL;
    options->mapping = &settings->mapping;
    options->warnings = output_warnings;
    options->listening = show_listener;
    return resolve_addresses(settings, settings->port, error);
}

struct replay_source *
replay_settings_open_trace(struct replay_settings *settings, const char *path,
                           struct error *error)
{
    struct replay_source_options options = {
        .selection = &settings->selection,
        .without_tables = settings->without_tables,
        .warnings = output_warnings,
    };

    return replay_source_open(path, &options, error);
}

bool
replay_settings_record(struct replay_settings *settings,
                       const struct trace_destination *destination,
                       struct error *error)
{
    struct trace_writer_options options = {
        .destination = *destination,
        .source = "ofreplay",
        .is_live = true,
        .warnings = output_warnings,
    };

    return !destination->path
           || (settings->options.recording =
                   trace_writer_open(&options, error));
}

void
replay_settings_destroy(struct replay_settings *settings)
{
    free(settings->targets.items);
    free(settings->found_empty.items);
    free(settings->addresses);
    free(settings->command);
    tls_destroy(settings->options.tls);
    mapping_destroy(&settings->mapping);
    selection_destroy(&settings->selection);
}
