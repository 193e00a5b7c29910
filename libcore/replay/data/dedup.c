#include "replay/data/dedup.h"

#include "openflow/message/message.h"
#include "replay/data/dedup_window.h"

enum { MAX_BYTES = 256 << 20 }; /* The window shrinks to fit this. */

struct dedup *
dedup_create(const struct dedup_options *options)
{
    struct dedup *dedup = xcalloc(1, sizeof *dedup);

    dedup->options = *options;
    TAILQ_INIT(&dedup->window);
    return dedup;
}

/* Where a packet entered. */

/* The sightings of one packet that may be the place where it entered. */
struct contest {
    struct dedup *dedup;
    const struct item *item;
    bool among_packet_ins; /* If no copy shows it went on. */
};

static bool
competes(const struct contest *contest, const struct sighting *sighting)
{
    bool is_candidate = contest->dedup->options.packets_only ? sighting->copies
                        : contest->among_packet_ins
                            ? sighting->packet_ins
                            : sighting->place.port != PORT_CONTROLLER
                                  && (sighting->copies || sighting->releases);

    return is_candidate
           && is_within(sighting->last_seen, contest->item->time, DEDUP_WINDOW);
}

static enum ingress_order
compare(const struct contest *contest, const struct sighting *a,
        const struct sighting *b)
{
    const struct dedup_options *options = &contest->dedup->options;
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

/* Returns a sighting that no other precedes, preferring 'here'.  If they form a
 * loop, returns the earliest.  Returns NULL if there is no candidate. */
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
    const struct dedup_options *options = &contest->dedup->options;
    struct dedup_counts *counts = &contest->dedup->counts;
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
is_translation(struct dedup *dedup, const struct item *item)
{
    uint64_t neighbor;

    if (!ingress_find_neighbor(dedup->options.ingress, item->place, &neighbor)
        || neighbor == item->place.dpid) {
        return false;
    }
    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        if (item->packet->sightings.items[i].place.dpid == neighbor) {
            return false;
        }
    }
    return sighting_has_passed(dedup, item, neighbor);
}

static void
judge_copy(struct dedup *dedup, const struct item *item)
{
    struct dedup_counts *counts = &dedup->counts;
    const struct contest contest = {.dedup = dedup, .item = item};
    const struct sighting *here = sighting_of(item);
    const struct sighting *entry = find_entry(&contest, here);
    bool needs_port = !dedup->options.packets_only;

    if (needs_port
        && (item->packet->is_controllers || item->place.port == PORT_CONTROLLER
            || (entry && !entry->copies))) {
        counts->carried++;
    } else if ((entry && entry != here) || is_translation(dedup, item)) {
        counts->repeats++;
    } else if (needs_port && !item->place.port) {
        counts->unplaced++;
    } else {
        keep(&contest, entry, item->event);
    }
}

/* Emits the packet of a packet-in that no copy and no answer has followed. */
static void
recover(struct dedup *dedup, const struct item *item)
{
    struct contest contest = {.dedup = dedup, .item = item};
    struct sighting *here = sighting_of(item);

    if (!item->pairing.line || item->answer || item->packet->is_controllers
        || here->recovered + here->releases >= here->packet_ins
        || is_translation(dedup, item)) {
        return;
    }

    contest.among_packet_ins = !find_entry(&contest, here);
    if (find_entry(&contest, here) == here) {
        here->recovered++;
        dedup->counts.recovered++;
        keep(&contest, here,
             &(struct trace_event){
                 .kind = TRACE_PACKET,
                 .time = item->time,
                 .connection = {.dpid = item->place.dpid,
                                .dpid_state =
                                    item->event->connection.dpid_state},
                 .bytes = item->frame,
                 .packet = {.length = item->length,
                            .link_type = TRACE_LINK_ETHERNET,
                            .in_port = item->place.port},
             });
    }
}

/* Emitting messages.
 *
 * In a replay a new rule takes effect before the next packet is sent, which
 * would then overtake those that still wait for the controller.  So the answers
 * to the waiting packets, and the switch's other messages before those answers,
 * are emitted right after the rule. */

struct dedup_backlog {
    struct hash_node node;
    uint64_t last_answer; /* To a packet-in that has been emitted. */
};

static struct dedup_backlog *
get_backlog(struct dedup *dedup, uint64_t dpid)
{
    uint64_t hash = hash_uint(dpid, 0);
    struct dedup_backlog *backlog =
        (void *) hash_table_find(&dedup->backlogs, hash);

    if (!backlog) {
        backlog = xcalloc(1, sizeof *backlog);
        hash_table_insert(&dedup->backlogs, &backlog->node, hash);
    }
    return backlog;
}

static void
drop_event(struct dedup *dedup, struct item *item)
{
    sighting_close(dedup, item);
    free(item->event);
    item->event = NULL;
    dedup->size -= item->size;
}

static void
emit_backlog(struct dedup *dedup, const struct item *change)
{
    uint64_t dpid = change->event->connection.dpid;
    struct dedup_backlog *backlog = get_backlog(dedup, dpid);
    uint64_t reached = change->number;

    for (struct item *item = dedup->pending;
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
            dedup->options.emit(dedup->options.context, event);
            drop_event(dedup, item);
        }
    }
}

static void
emit_message(struct dedup *dedup, const struct item *item)
{
    const struct trace_event *event = item->event;
    enum message_type type = message_classify(event->bytes).type;

    if (item->is_recoverable) {
        recover(dedup, item);
    }
    dedup->options.emit(dedup->options.context, event);
    if (item->answer && item->packet->is_kept) {
        struct dedup_backlog *backlog = get_backlog(dedup, item->place.dpid);

        backlog->last_answer = MAX(backlog->last_answer, item->answer);
    } else if (type == MESSAGE_FLOW_MOD || type == MESSAGE_BUNDLE_CONTROL) {
        emit_backlog(dedup, item);
    }
}

/* The window. */

static void
emit_pending(struct dedup *dedup)
{
    struct item *item = dedup->pending;

    dedup->pending = TAILQ_NEXT(item, in_window);
    if (!item->event) {
        return;
    }
    if (dedup->options.emit) {
        if (item->event->kind == TRACE_PACKET && item->packet) {
            judge_copy(dedup, item);
        } else if (item->event->kind == TRACE_MESSAGE) {
            emit_message(dedup, item);
        } else {
            dedup->options.emit(dedup->options.context, item->event);
        }
    }
    drop_event(dedup, item);
}

static void
forget_first(struct dedup *dedup)
{
    struct item *item = TAILQ_FIRST(&dedup->window);

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misreads TAILQ_REMOVE. */
    sighting_forget(dedup, item);
    TAILQ_REMOVE(&dedup->window, item, in_window);
    dedup->size -= sizeof *item + sizeof(struct packet);
    free(item);
}

static void
slide(struct dedup *dedup, size_t max_bytes)
{
    for (struct item *first; (first = TAILQ_FIRST(&dedup->window));) {
        const struct item *pending = dedup->pending;
        bool is_full = dedup->size > max_bytes;

        if (pending
            && (is_full
                || !is_within(pending->time, dedup->now, DEDUP_WINDOW))) {
            emit_pending(dedup);
        }
        if (first != dedup->pending
            && (is_full
                || !is_within(first->time, dedup->now, 2 * DEDUP_WINDOW))) {
            forget_first(dedup);
        } else if (pending == dedup->pending) {
            return;
        }
    }
}

struct dedup_counts
dedup_finish(struct dedup *dedup)
{
    while (dedup->pending) {
        emit_pending(dedup);
    }
    slide(dedup, 0);

    struct dedup_counts counts = dedup->counts;
    HASH_TABLE_FOR_EACH (struct dedup_backlog, backlog, node,
                         &dedup->backlogs) {
        free(backlog);
    }
    hash_table_destroy(&dedup->backlogs);
    hash_table_destroy(&dedup->buffers);
    hash_table_destroy(&dedup->packets);
    mirror_filter_destroy(&dedup->filter);
    arena_destroy(&dedup->arena);
    free(dedup);
    return counts;
}

void
dedup_take(struct dedup *dedup, const struct trace_event *event,
           uint32_t fallback_port, bool is_bystander)
{
    struct item *item = xcalloc(1, sizeof *item);
    struct item *successor = NULL;

    item->event = trace_event_clone(event);
    item->number = ++dedup->items;
    item->size = trace_event_clone_size(event);
    item->time = dedup->now = event->time;
    if (event->kind == TRACE_NOTE) {
        sighting_see_note(dedup, event->bytes);
    } else if (event->kind == TRACE_MESSAGE && !is_bystander) {
        sighting_see_message(dedup, item);
    } else if (event->kind == TRACE_PACKET && !is_bystander
               && !sighting_see_copy(dedup, item, fallback_port, &successor)) {
        dedup->counts.repeats++;
        sighting_forget(dedup, item);
        free(item->event);
        free(item);
        return;
    }

    dedup->size += item->size + sizeof *item + sizeof(struct packet);
    if (successor) {
        TAILQ_INSERT_BEFORE(successor, item, in_window);
    } else {
        TAILQ_INSERT_TAIL(&dedup->window, item, in_window);
    }
    if (dedup->pending == successor) {
        dedup->pending = item;
    }
    slide(dedup, MAX_BYTES);
}
