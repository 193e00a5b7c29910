/* Something that is done to a simulated network from outside.  See
 * w3-check-scenario(5).
 *
 * An event owns no memory, and goes by names, so it holds in any part of its
 * topology that has them. */

#ifndef SIM_SCENARIO_SCENARIO_EVENT_H
#define SIM_SCENARIO_SCENARIO_EVENT_H

#include "base/document.h"

struct scenario;

enum scenario_action {
    SCENARIO_FAIL,
    SCENARIO_RECOVER,
    SCENARIO_IMPAIR,
    SCENARIO_MIGRATE,
    SCENARIO_SEND,
    SCENARIO_CHANGE, /* Runs a command, replaces what is checked, or both. */
    SCENARIO_WAIT,
    SCENARIO_SKIP, /* Time passes, but not for the controllers. */
};

/* What fails, recovers or is impaired.  Each comment names the subjects. */
enum scenario_part {
    PART_NONE,
    PART_LINK,       /* A port, and its peer if it has one. */
    PART_SWITCH,     /* A switch. */
    PART_CHANNEL,    /* A switch, and a controller unless it means all. */
    PART_CONTROLLER, /* A controller. */
    PART_SYNC,       /* Two controllers. */
};

struct scenario_subject {
    const char *name; /* Or NULL. */
    uint32_t port;    /* Or 0. */
};

struct impairment {
    int64_t delay;
    double loss;    /* The chance of each frame or message. */
    double reorder; /* Likewise. */
};

struct scenario_event {
    enum scenario_action action;
    enum scenario_part part;

    /* Of a migration, the host and its new port.  Of a send, the sender and the
     * receiver, if any. */
    struct scenario_subject subjects[2];
    const struct document_node *place; /* NULL if it was made up. */

    union {                     /* By 'action'. */
        const char *fatal_type; /* A controller lives until it sends this. */
        struct impairment impairment;
        struct {
            struct scenario_subject from; /* If the file states it. */
            bool announces;
        } migration;
        struct {
            const char *packet; /* Flow text, in place of a ping. */
            struct bytes frame; /* Likewise. */
            bool skips_arp;
        } send;
        struct {
            const char *command; /* Each may be NULL. */
            const char *policy;
            const char *invariants;
        } change;
        int64_t duration;
    };
};

struct scenario_event_type {
    const char *key; /* NULL ends the table. */
    enum scenario_action action;
    enum scenario_part part;
};

extern const struct scenario_event_type scenario_event_types[];

/* Reads one item of 'events'.  What it names must be in the scenario, but
 * whether it can happen at that point is for situation.h to say. */
bool scenario_event_read(const struct scenario *, const struct document_node *,
                         struct arena *, struct scenario_event *,
                         struct error *);

/* Appends one line of YAML, with no dash and no line ending. */
void scenario_event_format(struct buffer *, const struct scenario_event *);

const char *scenario_event_key(const struct scenario_event *);

/* The same for all events that are about the same things. */
uint64_t scenario_event_hash_subjects(const struct scenario_event *);

#endif
