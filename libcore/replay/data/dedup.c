#include "replay/data/dedup.h"

#include "openflow/message/message.h"
#include "replay/data/window.h"

enum { MOST_BYTES = 256 << 20 }; /* Past this the window shrinks. */

struct winnower *
winnower_create(const struct winnower_options *options)
{
    struct winnower *winnower = xcalloc(1, sizeof *winnower);

    winnower->options = *options;
    TAILQ_INIT(&winnower->window);
    return winnower;
}

/* Where a packet entered. */

/* The sightings of one packet among which the first is looked for. */
struct contest {
    struct winnower *winnower;
    const struct item *item;
    bool among_packet_ins; /* For want of any that it went on from. */
};

static bool
competes(const struct contest *contest, const struct sighting *sighting)
{
    bool is_candidate = contest->winnower->options.packets_only
                            ? sighting->copies
                        : contest->among_packet_ins
                            ? sighting->packet_ins
                            : sighting->place.port != PORT_CONTROLLER
                                  && (sighting->copies || sighting->releases);

    return is_candidate
           && is_within(sighting->last_seen, contest->item->time,
                        WINNOWER_WINDOW);
}

static enum ingress_order
compare(const struct contest *contest, const struct sighting *a,
        const struct sighting *b)
{
    const struct winnower_options *options = &contest->winnower->options;
    enum ingress_order order =
        ingress_compare(options->ingress, a->place, b->place);

    /* One interface needs one copy, and a host's has the fewest tags. */
    if (options->packets_only
        && (order == INGRESS_UNKNOWN || order == INGRESS_APART)) {
        return (a->length != b->length ? a->length < b->length
                                       : a->place.dpid < b->place.dpid)
                   ? INGRESS_BEFORE
                   : INGRESS_AFTER;
    }
    return order;
}

static bool
has_predecessor(const struct contest *contest, const struct sighting *here)
{
    for (size_t i = 0; i < contest->item->packet->sightings.count; i++) {
        const struct sighting *there =
            &contest->item->packet->sightings.items[i];

        if (there != here && competes(contest, there)
            && compare(contest, there, here) == INGRESS_BEFORE) {
            return true;
        }
    }
    return false;
}

/* Returns a sighting that none precedes, which is 'here' if that is one.  In a
 * loop it is the earliest, and without any competitor NULL. */
static const struct sighting *
find_entry(const struct contest *contest, const struct sighting *here)
{
    const struct sighting *earliest = NULL;

    if (here && competes(contest, here) && !has_predecessor(contest, here)) {
        return here;
    }
    for (size_t i = 0; i < contest->item->packet->sightings.count; i++) {
        const struct sighting *sighting =
            &contest->item->packet->sightings.items[i];

        if (competes(contest, sighting)) {
            if (!has_predecessor(contest, sighting)) {
                return sighting;
            }
            earliest = earliest ? earliest : sighting;
        }
    }
    return earliest;
}

/* Returns another place where the packet may just as well have entered. */
static const struct sighting *
find_rival(const struct contest *contest, const struct sighting *entry)
{
    for (size_t i = 0; i < contest->item->packet->sightings.count; i++) {
        const struct sighting *there =
            &contest->item->packet->sightings.items[i];

        if (there != entry && competes(contest, there)
            && compare(contest, there, entry) == INGRESS_UNKNOWN
            && !has_predecessor(contest, there)) {
            return there;
        }
    }
    return NULL;
}

/* Emitting packets. */

static void
keep(const struct contest *contest, const struct sighting *entry,
     const struct trace_event *packet)
{
    const struct winnower_options *options = &contest->winnower->options;
    struct winnower_counts *counts = &contest->winnower->counts;
    const struct sighting *rival = entry ? find_rival(contest, entry) : NULL;
    uint64_t neighbor;

    /* An earlier rival's copy has counted the packet. */
    if (rival && !(rival < entry && rival->copies)
        && (!options->selection
            || selection_matches(options->selection, packet))
        && !counts->undecided++) {
        counts->rivals[0] = entry->place;
        counts->rivals[1] = rival->place;
    }
    counts->midway += ingress_find_neighbor(options->ingress,
                                            contest->item->place, &neighbor);
    counts->kept++;
    contest->item->packet->is_kept = true;
    options->emit(options->context, packet);
}

/* A switch that translates addresses makes a packet look like a new one. */
static bool
is_translation(struct winnower *winnower, const struct item *item)
{
    uint64_t neighbor;

    if (!ingress_find_neighbor(winnower->options.ingress, item->place,
                               &neighbor)
        || neighbor == item->place.dpid) {
        return false;
    }
    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        if (item->packet->sightings.items[i].place.dpid == neighbor) {
            return false;
        }
    }
    return sighting_has_passed(winnower, item, neighbor);
}

static void
judge_copy(struct winnower *winnower, const struct item *item)
{
    struct winnower_counts *counts = &winnower->counts;
    const struct contest contest = {.winnower = winnower, .item = item};
    const struct sighting *here = sighting_of(item);
    const struct sighting *entry = find_entry(&contest, here);
    bool needs_port = !winnower->options.packets_only;

    if (needs_port
        && (item->packet->is_controllers || item->place.port == PORT_CONTROLLER
            || (entry && !entry->copies))) {
        counts->carried++;
    } else if ((entry && entry != here) || is_translation(winnower, item)) {
        counts->repeats++;
    } else if (needs_port && !item->place.port) {
        counts->unplaced++;
    } else {
        keep(&contest, entry, item->event);
    }
}

/* Emits the packet of a packet-in that no copy and no answer has followed. */
static void
recover(struct winnower *winnower, const struct item *item)
{
    struct contest contest = {.winnower = winnower, .item = item};
    struct sighting *here = sighting_of(item);

    if (!item->pairing.line || item->answer || item->packet->is_controllers
        || here->recovered + here->releases >= here->packet_ins
        || is_translation(winnower, item)) {
        return;
    }

    contest.among_packet_ins = !find_entry(&contest, here);
    if (find_entry(&contest, here) == here) {
        here->recovered++;
        winnower->counts.recovered++;
        keep(
            &contest, here,
            &(struct trace_event){
                .kind = TRACE_PACKET,
                .time = item->time,
                .connection = {.dpid = item->place.dpid,
                               .dpid_state =
                                   item->event->connection.dpid_state},
                .bytes = item->frame,
                .packet = {item->length, TRACE_LINK_ETHERNET, item->place.port},
            });
    }
}

/* Emitting messages.
 *
 * In a replay a new rule takes effect before the next packet is sent, which
 * would then overtake those that still wait for the controller.  So the answers
 * to these, and the switch's other messages up to them, follow the rule at
 * once. */

struct backlog {
    struct hash_node node;
    uint64_t last_answer; /* To a packet-in that has been emitted. */
};

static struct backlog *
get_backlog(struct winnower *winnower, uint64_t dpid)
{
    uint64_t hash = hash_uint(dpid, 0);
    struct backlog *backlog =
        (void *) hash_table_find(&winnower->backlogs, hash);

    if (!backlog) {
        backlog = xcalloc(1, sizeof *backlog);
        hash_table_insert(&winnower->backlogs, &backlog->node, hash);
    }
    return backlog;
}

static void
drop_event(struct winnower *winnower, struct item *item)
{
    sighting_close(winnower, item);
    free(item->event);
    item->event = NULL;
    winnower->size -= item->size;
}

static void
emit_backlog(struct winnower *winnower, const struct item *change)
{
    uint64_t dpid = change->event->connection.dpid;
    struct backlog *backlog = get_backlog(winnower, dpid);
    uint64_t reached = change->number;

    for (struct item *item = winnower->pending;
         item && reached < backlog->last_answer;
         item = TAILQ_NEXT(item, in_window)) {
        struct trace_event *event = item->event;

        if (!event || event->kind == TRACE_PACKET
            || event->connection.dpid != dpid) {
            continue;
        }
        if (event->kind == TRACE_CONNECT || event->kind == TRACE_DISCONNECT
            || item->question > change->number) {
            break;
        }
        reached = item->number;
        if (event->kind == TRACE_MESSAGE && event->from == TRACE_FROM_CONTROLLER
            && !message_classify(event->bytes).is_reply) {
            event->time = change->time;
            event->clock = 0;
            winnower->options.emit(winnower->options.context, event);
            drop_event(winnower, item);
        }
    }
}

static void
emit_message(struct winnower *winnower, const struct item *item)
{
    const struct trace_event *event = item->event;
    enum message_type type = message_classify(event->bytes).type;

    if (item->is_recoverable) {
        recover(winnower, item);
    }
    winnower->options.emit(winnower->options.context, event);
    if (item->answer && item->packet->is_kept) {
        struct backlog *backlog = get_backlog(winnower, item->place.dpid);

        backlog->last_answer = MAX(backlog->last_answer, item->answer);
    } else if (type == MESSAGE_FLOW_MOD || type == MESSAGE_BUNDLE_CONTROL) {
        emit_backlog(winnower, item);
    }
}

/* The window. */

static void
emit_pending(struct winnower *winnower)
{
    struct item *item = winnower->pending;

    winnower->pending = TAILQ_NEXT(item, in_window);
    if (!item->event) {
        return;
    }
    if (winnower->options.emit) {
        if (item->event->kind == TRACE_PACKET && item->packet) {
            judge_copy(winnower, item);
        } else if (item->event->kind == TRACE_MESSAGE) {
            emit_message(winnower, item);
        } else {
            winnower->options.emit(winnower->options.context, item->event);
        }
    }
    drop_event(winnower, item);
}

static void
forget_first(struct winnower *winnower)
{
    struct item *item = TAILQ_FIRST(&winnower->window);

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misreads TAILQ_REMOVE. */
    sighting_forget(winnower, item);
    TAILQ_REMOVE(&winnower->window, item, in_window);
    winnower->size -= sizeof *item + sizeof(struct packet);
    free(item);
}

static void
slide(struct winnower *winnower, size_t most_bytes)
{
    for (struct item *first; (first = TAILQ_FIRST(&winnower->window));) {
        const struct item *pending = winnower->pending;
        bool is_full = winnower->size > most_bytes;

        if (pending
            && (is_full
                || !is_within(pending->time, winnower->now, WINNOWER_WINDOW))) {
            emit_pending(winnower);
        }
        if (first != winnower->pending
            && (is_full
                || !is_within(first->time, winnower->now,
                              2 * WINNOWER_WINDOW))) {
            forget_first(winnower);
        } else if (pending == winnower->pending) {
            return;
        }
    }
}

struct winnower_counts
winnower_finish(struct winnower *winnower)
{
    while (winnower->pending) {
        emit_pending(winnower);
    }
    slide(winnower, 0);

    struct winnower_counts counts = winnower->counts;
    HASH_TABLE_FOR_EACH (struct backlog, backlog, node, &winnower->backlogs) {
        free(backlog);
    }
    hash_table_destroy(&winnower->backlogs);
    hash_table_destroy(&winnower->buffers);
    hash_table_destroy(&winnower->packets);
    mirror_filter_destroy(&winnower->filter);
    arena_destroy(&winnower->arena);
    free(winnower);
    return counts;
}

void
winnower_take(struct winnower *winnower, const struct trace_event *event,
              uint32_t fallback_port, bool is_bystander)
{
    struct item *item = xcalloc(1, sizeof *item);
    struct item *successor = NULL;

    item->event = trace_event_clone(event);
    item->number = ++winnower->items;
    item->size = trace_event_clone_size(event);
    item->time = winnower->now = event->time;
    if (event->kind == TRACE_NOTE) {
        sighting_see_note(winnower, event->bytes);
    } else if (event->kind == TRACE_MESSAGE && !is_bystander) {
        sighting_see_message(winnower, item);
    } else if (event->kind == TRACE_PACKET && !is_bystander
               && !sighting_see_copy(winnower, item, fallback_port,
                                     &successor)) {
        winnower->counts.repeats++;
        sighting_forget(winnower, item);
        free(item->event);
        free(item);
        return;
    }

    winnower->size += item->size + sizeof *item + sizeof(struct packet);
    if (successor) {
        TAILQ_INSERT_BEFORE(successor, item, in_window);
    } else {
        TAILQ_INSERT_TAIL(&winnower->window, item, in_window);
    }
    if (winnower->pending == successor) {
        winnower->pending = item;
    }
    slide(winnower, MOST_BYTES);
}
