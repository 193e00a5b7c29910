/* Picks events, the same way in every command: see ofrewind-selection(7).
 *
 * An event must pass each kind of test that was given, and passes one if any of
 * its values fits. */

#ifndef TRACE_SELECTION_H
#define TRACE_SELECTION_H

#include "base/error.h"
#include "base/memory.h"
#include "openflow/message/message_type.h"
#include "trace/format/trace_event.h"

/* A place in a trace, as --since, --until and --at name it. */
struct trace_position {
    enum {
        TRACE_POSITION_NONE,
        TRACE_POSITION_CLOCK,
        TRACE_POSITION_TIME,
        TRACE_POSITION_ELAPSED, /* 'time' counts from the first event. */
    } type;
    uint64_t clock;
    int64_t time;
};

/* Reads a clock value, "+90s", or a date and time. */
bool trace_position_parse(const char *text, struct trace_position *,
                          struct error *);

/* Returns less than, exactly or more than 0 as the event is before, at or after
 * the position, in a trace that starts at 'start_time'.  0 for no position. */
int trace_position_compare(const struct trace_event *,
                           const struct trace_position *, int64_t start_time);

/* All zeros selects everything. */
struct selection {
    struct trace_position since, until; /* Both are included. */

    /* What "+90s" counts from.  A reader sets it; a live producer must do so
     * itself. */
    int64_t start_time;

    /* Private. */
    struct selection_types *types, *excluded_types;
    VECTOR(uint64_t) switches;
    struct selection_content *content;
};

void selection_destroy(struct selection *);

/* Each takes the value of the flag of its name, and may be called again.  All
 * but a match may be a list with commas. */
typedef bool selection_adder(struct selection *, const char *, struct error *);
selection_adder selection_add_type;
selection_adder selection_add_excluded_type;
selection_adder selection_add_switch;
selection_adder selection_add_port;
selection_adder selection_add_host;
selection_adder selection_add_match;
selection_adder selection_add_cookie;

bool selection_is_everything(const struct selection *);

/* Whether any test but --since and --until was given. */
bool selection_is_narrow(const struct selection *);

/* Whether any test of an event's type or content was given. */
bool selection_tests_events(const struct selection *);

/* Applies every test to an event of one message at most.  Only --port, --host,
 * --match and --cookie decode it, in scratch memory of the selection's. */
bool selection_matches(struct selection *, const struct trace_event *);

/* Single tests, for callers that keep what the selected events depend on. */
bool selection_is_before(const struct selection *, const struct trace_event *);
bool selection_is_after(const struct selection *, const struct trace_event *);
bool selection_has_switch(const struct selection *,
                          const struct trace_connection *);
bool selection_has_type(const struct selection *, const struct trace_event *);
bool selection_has_message(const struct selection *, enum message_type);
bool selection_excludes(const struct selection *, const struct trace_event *);

static inline bool
selection_has_dpid(const struct selection *selection, uint64_t dpid)
{
    return selection_has_switch(
        selection, &(struct trace_connection){.dpid = dpid,
                                              .dpid_state = TRACE_DPID_KNOWN});
}

#endif
