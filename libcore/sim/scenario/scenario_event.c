#include "sim/scenario/scenario_event.h"

#include "base/hash.h"
#include "base/timestamp.h"
#include "model/network/topology.h"

const struct scenario_event_type scenario_event_types[] = {
    {"link-down", SCENARIO_FAIL, PART_LINK},
    {"link-up", SCENARIO_RECOVER, PART_LINK},
    {"switch-down", SCENARIO_FAIL, PART_SWITCH},
    {"switch-up", SCENARIO_RECOVER, PART_SWITCH},
    {"channel-down", SCENARIO_FAIL, PART_CHANNEL},
    {"channel-up", SCENARIO_RECOVER, PART_CHANNEL},
    {"controller-down", SCENARIO_FAIL, PART_CONTROLLER},
    {"controller-up", SCENARIO_RECOVER, PART_CONTROLLER},
    {"sync-down", SCENARIO_FAIL, PART_SYNC},
    {"sync-up", SCENARIO_RECOVER, PART_SYNC},
    {"impair", SCENARIO_IMPAIR, PART_NONE},
    {"migrate", SCENARIO_MIGRATE, PART_NONE},
    {"send", SCENARIO_SEND, PART_NONE},
    {"run", SCENARIO_CHANGE, PART_NONE},
    {"policy", SCENARIO_CHANGE, PART_NONE},
    {"invariants", SCENARIO_CHANGE, PART_NONE},
    {"wait", SCENARIO_WAIT, PART_NONE},
    {"skip", SCENARIO_SKIP, PART_NONE},
    {0},
};

const char *
scenario_event_key(const struct scenario_event *event)
{
    const struct scenario_event_type *type = scenario_event_types;

    if (event->action == SCENARIO_CHANGE && !event->change.command) {
        return event->change.policy ? "policy" : "invariants";
    }
    while (type->action != event->action
           || (type->part && type->part != event->part)) {
        type++;
    }
    return type->key;
}

uint64_t
scenario_event_hash_subjects(const struct scenario_event *event)
{
    uint64_t hashes[2] = {0};

    for (size_t i = 0; i < 2 && event->subjects[i].name; i++) {
        hashes[i] =
            hash_string(event->subjects[i].name, event->subjects[i].port);
    }
    return event->part == PART_LINK || event->part == PART_SYNC
               ? hashes[0] + hashes[1]
               : hash_uint(hashes[0], hashes[1]);
}

static void
put_subject(struct buffer *out, struct scenario_subject subject)
{
    if (subject.port) {
        topology_format_end(out, subject.name, subject.port);
    } else {
        document_format_text(out, subject.name);
    }
}

static void
put_subjects(struct buffer *out, const struct scenario_event *event)
{
    if (!event->subjects[1].name) {
        put_subject(out, event->subjects[0]);
        return;
    }
    buffer_put_char(out, '[');
    put_subject(out, event->subjects[0]);
    buffer_put_string(out, ", ");
    put_subject(out, event->subjects[1]);
    buffer_put_char(out, ']');
}

/* 'start' is "{key" or ", key".  A null text leaves the member out. */
static void
put_member(struct buffer *out, const char *start, const char *text)
{
    if (text) {
        buffer_printf(out, "%s: ", start);
        document_format_text(out, text);
    }
}

static void
put_impairment(struct buffer *out, const struct scenario_event *event)
{
    const struct impairment *impairment = &event->impairment;

    buffer_printf(out, "{%s: ",
                  event->part == PART_LINK   ? "link"
                  : event->part == PART_SYNC ? "sync"
                                             : "channel");
    put_subjects(out, event);
    if (impairment->delay) {
        buffer_put_string(out, ", delay: ");
        timestamp_format_duration(out, impairment->delay);
    }
    if (impairment->loss > 0) {
        buffer_printf(out, ", loss: %.9f", impairment->loss);
    }
    if (impairment->reorder > 0) {
        buffer_printf(out, ", reorder: %.9f", impairment->reorder);
    }
    buffer_put_char(out, '}');
}

static void
put_send(struct buffer *out, const struct scenario_event *event)
{
    put_member(out, "{from", event->subjects[0].name);
    put_member(out, ", to", event->subjects[1].name);
    put_member(out, ", packet", event->send.packet);
    put_member(out, ", arp", event->send.skips_arp ? "false" : NULL);
    if (event->send.frame.size) {
        buffer_put_string(out, ", frame: ");
        buffer_put_hex_bytes(out, event->send.frame);
    }
    buffer_put_char(out, '}');
}

static void
put_change(struct buffer *out, const struct scenario_event *event)
{
    const char *command = event->change.command;
    const char *policy = event->change.policy;
    const char *invariants = event->change.invariants;

    if (command && (policy || invariants)) {
        put_member(out, "{command", command);
        put_member(out, ", policy", policy);
        put_member(out, ", invariants", invariants);
        buffer_put_char(out, '}');
    } else {
        document_format_text(out, command  ? command
                                  : policy ? policy
                                           : invariants);
    }
}

void
scenario_event_format(struct buffer *out, const struct scenario_event *event)
{
    buffer_printf(out, "%s: ", scenario_event_key(event));
    switch (event->action) {
    case SCENARIO_FAIL:
    case SCENARIO_RECOVER:
        if (event->action == SCENARIO_FAIL && event->fatal_type) {
            put_member(out, "{controller", event->subjects[0].name);
            put_member(out, ", at", event->fatal_type);
            buffer_put_char(out, '}');
        } else {
            put_subjects(out, event);
        }
        break;
    case SCENARIO_IMPAIR:
        put_impairment(out, event);
        break;
    case SCENARIO_MIGRATE:
        put_member(out, "{host", event->subjects[0].name);
        buffer_put_string(out, ", to: ");
        put_subject(out, event->subjects[1]);
        put_member(out, ", announce",
                   event->migration.announces ? "true" : NULL);
        buffer_put_char(out, '}');
        break;
    case SCENARIO_SEND:
        put_send(out, event);
        break;
    case SCENARIO_CHANGE:
        put_change(out, event);
        break;
    case SCENARIO_WAIT:
    case SCENARIO_SKIP:
        timestamp_format_duration(out, event->duration);
        break;
    }
}
