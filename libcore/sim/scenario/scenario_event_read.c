#include <strings.h>

#include "base/parse.h"
#include "model/network/topology.h"
#include "openflow/match/match_text.h"
#include "openflow/message/message_type.h"
#include "packet/frame.h"
#include "sim/scenario/placeholder.h"
#include "sim/scenario/situation.h"

enum { MAX_TYPES = 32, LARGEST_FRAME = 60000 };

struct scenario_event_reader {
    const struct scenario *scenario;
    struct arena *arena;
    struct scenario_event *event;
    struct error *error;
};

/* Subjects. */

enum noun { NOUN_SWITCH, NOUN_HOST, NOUN_CONTROLLER };

static bool
read_name(const struct scenario_event_reader *reader,
          const struct document_node *node, enum noun noun,
          struct scenario_subject *subject)
{
    static const char *const nouns[] = {"switch", "host", "controller"};
    const struct network *network = reader->scenario->network;
    const char *name = node->text;

    if (!document_expect(node, DOCUMENT_SCALAR, reader->error)) {
        return false;
    }
    subject->name = name;
    return (noun == NOUN_SWITCH ? network_find_switch(network, name) != NULL
            : noun == NOUN_HOST
                ? network_find_host(network, name) != NULL
                : scenario_find_controller(reader->scenario, name) != SIZE_MAX)
           || document_error(node, reader->error, "there is no %s '%.80s'",
                             nouns[noun], name);
}

/* Gives the port if the topology has it, and otherwise NULL. */
static bool
read_port(const struct scenario_event_reader *reader,
          const struct document_node *node, struct scenario_subject *subject,
          const struct network_port **port)
{
    struct network_switch *owner;

    if (!topology_read_end(reader->scenario->network, node, &owner,
                           &subject->port, reader->error)) {
        return false;
    }
    subject->name = owner->name;
    *port = network_find_port(owner, subject->port);
    return subject->port
           || document_error(node, reader->error, "ports are numbered from 1");
}

static bool
is_pair(const struct document_node *node)
{
    return node->type == DOCUMENT_LIST && node->child_count == 2;
}

static bool
read_link(const struct scenario_event_reader *reader,
          const struct document_node *node)
{
    struct scenario_subject *subjects = reader->event->subjects;
    const struct document_node *first = is_pair(node) ? node->children : node;
    const struct network_port *near, *far = NULL;

    if (!read_port(reader, first, &subjects[0], &near)
        || (is_pair(node)
            && !read_port(reader, first + 1, &subjects[1], &far))) {
        return false;
    }
    if (!near) {
        return document_error(node, reader->error,
                              "the topology has no port %s", first->text);
    }
    if (far && near->peer && !situation_sole_peer(near)) {
        return document_error(node, reader->error,
                              "%s is on a tunnel with several peers, whose "
                              "ports fail one by one; name one port",
                              first->text);
    }
    if (is_pair(node) && (!far || near->peer != far)) {
        return document_error(node, reader->error, "no link joins %s and %s",
                              first[0].text, first[1].text);
    }
    if (situation_sole_peer(near)) {
        subjects[1] = (struct scenario_subject){near->peer->owner->name,
                                                near->peer->number};
    }
    return true;
}

static bool
read_part(const struct scenario_event_reader *reader,
          const struct document_node *node)
{
    struct scenario_subject *subjects = reader->event->subjects;
    enum scenario_part part = reader->event->part;

    if (part == PART_LINK) {
        return read_link(reader, node);
    }
    if (part == PART_SYNC
        && (!is_pair(node)
            || !strcmp(node->children[0].text, node->children[1].text))) {
        return document_error(node, reader->error,
                              "expected two controllers, such as [c1, c2]");
    }
    if ((part == PART_SYNC || part == PART_CHANNEL) && is_pair(node)) {
        return read_name(reader, &node->children[0],
                         part == PART_SYNC ? NOUN_CONTROLLER : NOUN_SWITCH,
                         &subjects[0])
               && read_name(reader, &node->children[1], NOUN_CONTROLLER,
                            &subjects[1]);
    }
    return read_name(reader, node,
                     part == PART_CONTROLLER ? NOUN_CONTROLLER : NOUN_SWITCH,
                     &subjects[0]);
}

/* Members of a map. */

/* The first 'required' keys must be there. */
static bool
expect_members(const struct scenario_event_reader *reader,
               const struct document_node *map, const char *const keys[],
               size_t required)
{
    if (!document_expect_keys(map, keys, reader->error)) {
        return false;
    }
    for (size_t i = 0; i < required; i++) {
        if (!document_get(map, keys[i])) {
            return document_error(map, reader->error, "'%s' needs '%s'",
                                  map->key, keys[i]);
        }
    }
    return true;
}

/* Each of these does nothing for a null node. */

static bool
read_text(const struct scenario_event_reader *reader,
          const struct document_node *node, const char **text)
{
    *text = node ? node->text : *text;
    return !node || document_expect(node, DOCUMENT_SCALAR, reader->error);
}

static bool
read_flag(const struct scenario_event_reader *reader,
          const struct document_node *node, bool *flag)
{
    return !node || document_bool(node, flag, reader->error);
}

static bool
read_chance(const struct scenario_event_reader *reader,
            const struct document_node *node, double *chance)
{
    return !node
           || (parse_real(node->text, chance, reader->error) && *chance <= 1)
           || document_error(node, reader->error,
                             "'%s' is a chance, from 0 to 1", node->key);
}

static bool
read_frame(const struct scenario_event_reader *reader,
           const struct document_node *node, struct bytes *frame)
{
    size_t size = node ? strlen(node->text) / 2 : 0;
    uint8_t *data = arena_allocate(reader->arena, size + 1);
    bool ok = size >= FRAME_ETHERNET_SIZE && size <= LARGEST_FRAME
              && !node->text[2 * size];

    for (size_t i = 0; ok && i < 2 * size; i++) {
        int digit = parse_hex_digit(node->text[i]);

        ok = digit >= 0;
        data[i / 2] = (uint8_t) (data[i / 2] << 4 | digit);
    }
    *frame = (struct bytes){data, size};
    return !node || ok
           || document_error(node, reader->error,
                             "a frame is %d to %d bytes, as hex digits",
                             FRAME_ETHERNET_SIZE, LARGEST_FRAME);
}

/* Events. */

static bool
read_failure(const struct scenario_event_reader *reader,
             const struct document_node *node)
{
    static const char *const keys[] = {"controller", "at", NULL};
    struct scenario_event *event = reader->event;
    struct message_type_set types = {0};

    if (event->part != PART_CONTROLLER || node->type != DOCUMENT_MAP) {
        return read_part(reader, node);
    }
    return expect_members(reader, node, keys, 2)
           && read_part(reader, document_get(node, "controller"))
           && read_text(reader, document_get(node, "at"), &event->fatal_type)
           && (message_type_set_add(&types, event->fatal_type, reader->error)
               || document_locate(node, reader->error));
}

static bool
read_impairment(const struct scenario_event_reader *reader,
                const struct document_node *map)
{
    static const char *const keys[] = {"link", "channel", "sync", "delay",
                                       "loss", "reorder", NULL};
    static const enum scenario_part parts[] = {PART_LINK, PART_CHANNEL,
                                               PART_SYNC};
    struct impairment *impairment = &reader->event->impairment;
    const struct document_node *delay = document_get(map, "delay");
    const struct document_node *target = NULL;
    size_t count = 0;

    if (!expect_members(reader, map, keys, 0)) {
        return false;
    }
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        if (document_get(map, keys[i])) {
            target = document_get(map, keys[i]);
            reader->event->part = parts[i];
            count++;
        }
    }
    if (count != 1) {
        return document_error(map, reader->error,
                              "'impair' needs one of link, channel and sync");
    }
    return read_part(reader, target)
           && (!delay
               || document_duration(delay, &impairment->delay, reader->error))
           && read_chance(reader, document_get(map, "loss"), &impairment->loss)
           && read_chance(reader, document_get(map, "reorder"),
                          &impairment->reorder);
}

static bool
read_migration(const struct scenario_event_reader *reader,
               const struct document_node *map)
{
    static const char *const keys[] = {"host", "to", "from", "announce", NULL};
    struct scenario_event *event = reader->event;
    const struct document_node *from = document_get(map, "from");
    const struct network_port *port;

    return expect_members(reader, map, keys, 2)
           && read_name(reader, document_get(map, "host"), NOUN_HOST,
                        &event->subjects[0])
           && read_port(reader, document_get(map, "to"), &event->subjects[1],
                        &port)
           && (!from || read_port(reader, from, &event->migration.from, &port))
           && read_flag(reader, document_get(map, "announce"),
                        &event->migration.announces);
}

static bool
read_send(const struct scenario_event_reader *reader,
          const struct document_node *map)
{
    static const char *const keys[] = {"from",  "to",  "packet",
                                       "frame", "arp", NULL};
    struct scenario_event *event = reader->event;
    const struct document_node *to = document_get(map, "to");
    const struct document_node *packet = document_get(map, "packet");
    const struct document_node *frame = document_get(map, "frame");
    struct header header;
    bool asks = true;

    if (!expect_members(reader, map, keys, packet || frame ? 1 : 2)
        || !read_name(reader, document_get(map, "from"), NOUN_HOST,
                      &event->subjects[0])
        || (to && !read_name(reader, to, NOUN_HOST, &event->subjects[1]))
        || !read_text(reader, packet, &event->send.packet)
        || !read_frame(reader, frame, &event->send.frame)
        || !read_flag(reader, document_get(map, "arp"), &asks)) {
        return false;
    }
    if (frame && (to || packet)) {
        return document_error(map, reader->error,
                              "a frame has its own addresses and headers; "
                              "leave out 'to' and 'packet'");
    }
    event->send.skips_arp = !asks;
    return !packet || header_parse(packet->text, NULL, &header, reader->error)
           || document_locate(packet, reader->error);
}

static bool
read_change(const struct scenario_event_reader *reader,
            const struct document_node *node)
{
    static const char *const keys[] = {"command", "policy", "invariants", NULL};
    struct scenario_event *event = reader->event;
    const char **members[] = {&event->change.command, &event->change.policy,
                              &event->change.invariants};
    bool is_run = !strcasecmp(node->key, "run");
    bool is_map = is_run && node->type == DOCUMENT_MAP;
    bool ok = !is_map || expect_members(reader, node, keys, 1);

    for (size_t i = 0; ok && i < ARRAY_SIZE(members); i++) {
        bool is_own = i ? !strcasecmp(node->key, keys[i]) : is_run;

        ok = read_text(reader,
                       is_map   ? document_get(node, keys[i])
                       : is_own ? node
                                : NULL,
                       members[i]);
    }
    return ok
           && (!is_run
               || placeholders_check(reader->scenario, event->change.command,
                                     reader->error)
               || document_locate(node, reader->error));
}

static const struct scenario_event_type *
find_type(const struct document_node *item, struct error *error)
{
    const struct scenario_event_type *type = scenario_event_types;
    const char *keys[MAX_TYPES] = {0};

    for (size_t i = 0; type[i].key; i++) {
        keys[i] = type[i].key;
    }
    if (!document_expect_keys(item, keys, error)) {
        return NULL;
    }
    if (item->child_count != 1) {
        (void) document_error(item, error,
                              "each item is one event, such as 'switch-down: "
                              "s1'; start the next with '-'");
        return NULL;
    }
    while (type[1].key && strcasecmp(type->key, item->children->key) != 0) {
        type++;
    }
    return type;
}

bool
scenario_event_read(const struct scenario *scenario,
                    const struct document_node *item, struct arena *arena,
                    struct scenario_event *event, struct error *error)
{
    const struct scenario_event_type *type = find_type(item, error);
    const struct document_node *node = item->children;
    struct scenario_event_reader reader = {scenario, arena, event, error};

    if (!type) {
        return false;
    }
    memset(event, 0, sizeof *event);
    event->action = type->action;
    event->part = type->part;
    event->place = node;
    switch (type->action) {
    case SCENARIO_FAIL:
        return read_failure(&reader, node);
    case SCENARIO_RECOVER:
        return read_part(&reader, node);
    case SCENARIO_IMPAIR:
        return read_impairment(&reader, node);
    case SCENARIO_MIGRATE:
        return read_migration(&reader, node);
    case SCENARIO_SEND:
        return read_send(&reader, node);
    case SCENARIO_CHANGE:
        return read_change(&reader, node);
    case SCENARIO_WAIT:
    case SCENARIO_SKIP:
        break;
    }
    return document_duration(node, &event->duration, error);
}
