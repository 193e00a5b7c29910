#include "trace/trace_options.h"

const struct option_spec trace_output_options[] = {
    {"write", 'w', "TRACE", "write the trace here; - is standard output",
     option_set_string, offsetof(struct trace_destination, path)},
    {"force", 0, NULL, "replace a trace that exists", option_set_flag,
     offsetof(struct trace_destination, force)},
    {0},
};

const struct option_spec trace_ring_options[] = {
    {"segment-size", 'C', "SIZE",
     "write a ring, in segments of SIZE (MB, or with a unit)",
     option_set_megabytes, offsetof(struct trace_destination, segment_size)},
    {"segment-time", 'G', "SECONDS", "write a ring, in segments of this time",
     option_set_interval, offsetof(struct trace_destination, segment_time)},
    {"segments", 'W', "COUNT", "keep only the newest COUNT segments",
     option_set_count, offsetof(struct trace_destination, segment_count)},
    {0},
};

#define DEFINE_SETTER(NAME)                                    \
    static bool add_##NAME(void *selection, const char *value, \
                           struct error *error)                \
    {                                                          \
        return selection_add_##NAME(selection, value, error);  \
    }

DEFINE_SETTER(type)
DEFINE_SETTER(excluded_type)
DEFINE_SETTER(switch)
DEFINE_SETTER(port)
DEFINE_SETTER(host)
DEFINE_SETTER(match)
DEFINE_SETTER(cookie)

bool
option_set_position(void *position, const char *value, struct error *error)
{
    return trace_position_parse(value, position, error);
}

const struct option_spec selection_options[] = {
    {"type", 0, "TYPE,...", "only these types, such as flow_mod,packet_in",
     add_type, 0},
    {"exclude-type", 0, "TYPE,...", "all but these types", add_excluded_type,
     0},
    {"switch", 0, "DPID...", "only this switch", add_switch, 0},
    {"port", 0, "PORT...", "only what names this switch port", add_port, 0},
    {"host", 0, "MAC|IP...", "only what names this address", add_host, 0},
    {"match", 0, "MATCH...",
     "only packets and flows within MATCH: tcp,tp_dst=80", add_match, 0},
    {"cookie", 0, "VALUE[/MASK]...", "only what carries this cookie",
     add_cookie, 0},
    {"since", 0, "WHEN", "from a clock value, +90s, or a date and time",
     option_set_position, offsetof(struct selection, since)},
    {"until", 0, "WHEN", "up to and including WHEN", option_set_position,
     offsetof(struct selection, until)},
    {0},
};
