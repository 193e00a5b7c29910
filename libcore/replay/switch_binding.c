#include "replay/switch_binding.h"

#include <inttypes.h>

#include "channel/listener.h"
#include "openflow/match/version.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

/* How long the right switch gets to connect, once a wrong one has. */
#define ADOPTION_DELAY (500 * MILLISECOND)
#define MISFIT_DELAY (2 * SECOND)

/* A wait that lasts this long is explained. */
#define PATIENT_USER (2 * SECOND)

/* The recorded switches of one sort: none, one or several. */
struct census {
    unsigned int count;
    uint64_t dpid;
};

struct dialled {
    struct peer *peer; /* NULL until it is dialled again. */
    uint32_t versions; /* To offer, or 0 for all of the trace's. */
    int64_t deadline;  /* To say which switch it is, or to dial again. */
};

struct lineup {
    struct replay *replay;
    struct listener *listener;
    struct dialled *dialled; /* One for each target. */
    bool is_open;

    uint32_t versions;        /* Of the trace. */
    uint32_t wanted_versions; /* Of the switch that must connect again, or 0. */
    struct census known, synthetic;

    bool has_adopted;
    uint64_t adopted_dpid, stand_in_dpid;
    replay_dpids absent; /* Reported already. */

    struct peer *misfit; /* The last that connected, spoke, and failed. */
    int64_t last_arrival;
};

static uint32_t
offer(const struct lineup *lineup, uint32_t wanted)
{
    const uint32_t any = 1U << OPENFLOW_1_0 | 1U << OPENFLOW_1_3
                         | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5;

    return wanted ? wanted : lineup->versions ? lineup->versions : any;
}

/* Frees the strangers that have come and gone, but for one that says why. */
static void
sweep(struct lineup *lineup)
{
    struct replay *replay = lineup->replay;

    for (struct peer *next, *peer = TAILQ_FIRST(&replay->peers.all); peer;
         peer = next) {
        next = TAILQ_NEXT(peer, link);
        if (peer->target || peer->is_labelled || peer == lineup->misfit) {
            continue;
        }
        if (timestamp_monotonic()
            > peer->start + replay->options.hang_timeout) {
            peer_fail(peer, REPLAY_HANG,
                      "the switch did not finish its handshake in %g s",
                      (double) replay->options.hang_timeout / SECOND);
        }
        if (peer->state != PEER_CLOSED) {
            continue;
        }
        if (!lineup->misfit
            && (peer->has_spoken || peer->fault == REPLAY_HANG)) {
            lineup->misfit = peer;
            replay->connect_deadline = MIN(
                replay->connect_deadline, timestamp_monotonic() + MISFIT_DELAY);
        } else {
            peer_destroy(peer);
        }
    }
}

static void
accepted(void *lineup_, struct stream *stream)
{
    struct lineup *lineup = lineup_;

    sweep(lineup);
    peer_accept(lineup->replay, stream, offer(lineup, lineup->wanted_versions));
    lineup->last_arrival = timestamp_monotonic();
}

struct lineup *
lineup_create(struct replay *replay, struct error *error)
{
    const struct replay_options *options = &replay->options;
    struct lineup *lineup = xcalloc(1, sizeof *lineup);

    lineup->replay = replay;
    lineup->dialled = xcalloc(options->target_count, sizeof *lineup->dialled);
    if (options->listen) {
        struct listener_options listening = {
            .address = options->listen,
            .tls =
                options->listen->transport == CHANNEL_TLS ? options->tls : NULL,
            .warnings = options->warnings,
            .accepted = accepted,
            .context = lineup,
        };

        lineup->listener = listener_open(options->base, &listening, error);
        if (!lineup->listener) {
            lineup_destroy(lineup);
            return NULL;
        }
        if (options->listening) {
            options->listening(options->context,
                               listener_name(lineup->listener));
        }
    }
    return lineup;
}

void
lineup_destroy(struct lineup *lineup)
{
    if (lineup) {
        listener_close(lineup->listener);
        free(lineup->dialled);
        free(lineup->absent.items);
        free(lineup);
    }
}

static bool
is_synthetic(const struct dialogue *dialogue)
{
    return dialogue->labels.dpid_state != TRACE_DPID_KNOWN;
}

static bool
has_version(const struct dialogue *dialogue)
{
    return dialogue->labels.version >= OPENFLOW_1_0
           && dialogue->labels.version <= OPENFLOW_1_5;
}

void
lineup_scout(struct lineup *lineup, const struct dialogue *dialogue)
{
    struct census *census =
        is_synthetic(dialogue) ? &lineup->synthetic : &lineup->known;

    if (has_version(dialogue)) {
        lineup->versions |= 1U << dialogue->labels.version;
        if (!census->count || census->dpid != dialogue->recorded_dpid) {
            census->count = census->count ? 2 : 1;
            census->dpid = dialogue->recorded_dpid;
        }
    }
}

/* Dialling. */

static void
dial(struct lineup *lineup, size_t index)
{
    struct replay *replay = lineup->replay;
    struct dialled *dialled = &lineup->dialled[index];

    dialled->peer =
        peer_dial(replay, &replay->options.targets[index],
                  offer(lineup, dialled->versions), (struct bytes){0});
    dialled->deadline = timestamp_monotonic() + replay->options.hang_timeout;
}

void
lineup_open(struct lineup *lineup)
{
    if (!lineup->is_open) {
        lineup->is_open = true;
        for (size_t i = 0; i < lineup->replay->options.target_count; i++) {
            dial(lineup, i);
        }
    }
}

/* Returns whether it is still to be seen which switch is at the target. */
static bool
tend_target(struct lineup *lineup, size_t index)
{
    struct replay *replay = lineup->replay;
    struct dialled *dialled = &lineup->dialled[index];
    struct peer *peer = dialled->peer;
    bool is_overdue = timestamp_monotonic() >= dialled->deadline;

    if (!peer) {
        if (is_overdue) {
            dial(lineup, index);
        }
        return true;
    }
    if (peer->is_labelled) {
        return false;
    }
    if (peer_may_come_up(peer)) {
        peer_destroy(peer);
        dialled->peer = NULL;
        dialled->deadline = timestamp_monotonic() + REDIAL_INTERVAL;
        return true;
    }

    if (is_overdue) {
        peer_fail(peer, REPLAY_HANG,
                  "the switch %s in %g s; does it speak OpenFlow at this "
                  "address?",
                  peer->state == PEER_OPEN ? "did not tell its features"
                                           : "sent no HELLO",
                  (double) replay->options.hang_timeout / SECOND);
    }
    peer_report(peer);
    replay->is_stopped |= peer->state == PEER_CLOSED;
    return peer->state != PEER_CLOSED;
}

static bool
tend_targets(struct lineup *lineup)
{
    bool is_pending = false;

    for (size_t i = 0; i < lineup->replay->options.target_count; i++) {
        is_pending |= tend_target(lineup, i);
    }
    return is_pending;
}

/* Finding. */

/* Prefers one that speaks 'version'. */
static struct peer *
find_open(struct lineup *lineup, uint64_t dpid, uint8_t version)
{
    struct peer *found = NULL;

    PEERS_FOR_EACH_WITH_DPID(peer, dpid, &lineup->replay->peers)
    {
        if (peer->labels.dpid == dpid && !peer->labels.auxiliary_id
            && peer->state == PEER_OPEN
            && (!found || peer->labels.version == version)) {
            found = peer;
        }
    }
    return found;
}

/* Returns a live switch if all are the same one. */
static const struct peer *
find_only_switch(const struct lineup *lineup)
{
    const struct peer *only = NULL, *peer;

    TAILQ_FOREACH (peer, &lineup->replay->peers.all, link) {
        if (peer->state != PEER_CLOSED) {
            if (!peer->is_labelled
                || (only && only->labels.dpid != peer->labels.dpid)) {
                return NULL;
            }
            only = peer;
        }
    }
    return only;
}

static bool
may_adopt(const struct lineup *lineup, const struct dialogue *dialogue)
{
    return !lineup->has_adopted
           && !mapping_names_switch(lineup->replay->options.mapping,
                                    dialogue->recorded_dpid)
           && (is_synthetic(dialogue)
                   ? !lineup->known.count && lineup->synthetic.count == 1
                   : lineup->known.count == 1);
}

static bool
adopt(struct lineup *lineup, const struct dialogue *dialogue)
{
    const struct peer *only = find_only_switch(lineup);

    if (!only || !may_adopt(lineup, dialogue)
        || (lineup->listener && !is_synthetic(dialogue)
            && timestamp_monotonic() < lineup->last_arrival + ADOPTION_DELAY)) {
        return false;
    }
    lineup->has_adopted = true;
    lineup->adopted_dpid = dialogue->labels.dpid;
    lineup->stand_in_dpid = only->labels.dpid;
    warnings_report(&lineup->replay->options.warnings,
                    "playing the trace's only switch, %016" PRIx64
                    ", into the only live one, %016" PRIx64,
                    lineup->adopted_dpid, lineup->stand_in_dpid);
    return true;
}

/* Has the switch connect again, to be offered only 'version'.  One that dials
 * us has a single connection, so that must be free. */
static bool
renegotiate(struct lineup *lineup, struct peer *peer, uint8_t version)
{
    struct replay *replay = lineup->replay;

    if (peer->target) {
        size_t index = peer->target - replay->options.targets;

        lineup->dialled[index].versions = 1U << version;
        dial(lineup, index);
    } else if (!peer->users) {
        lineup->wanted_versions = 1U << version;
        replay->part->drain(peer);
        peer_close(peer);
        replay->connect_deadline =
            timestamp_monotonic() + replay->options.connect_timeout;
    } else {
        return false;
    }
    return true;
}

static void
put_live_switches(struct buffer *out, const struct lineup *lineup)
{
    enum { MOST_SHOWN = 8 };
    const struct peer *peer;
    size_t count = 0;

    TAILQ_FOREACH (peer, &lineup->replay->peers.all, link) {
        if (peer->is_labelled && peer->state == PEER_OPEN
            && count++ < MOST_SHOWN) {
            buffer_printf(out, " %016" PRIx64, peer->labels.dpid);
        }
    }
    buffer_put_string(out, !count ? " none" : count > MOST_SHOWN ? " ..." : "");
}

static void
report_absent(struct lineup *lineup, const struct dialogue *dialogue)
{
    struct replay *replay = lineup->replay;
    uint64_t dpid = dialogue->labels.dpid;
    struct buffer live = {0};

    put_live_switches(&live, lineup);
    if (lineup->misfit && !lineup->misfit->is_explained) {
        peer_report(lineup->misfit);
    } else if (!replay->outcome.counts.connections) {
        engine_report(replay, REPLAY_UNREACHABLE, replay->outcome.clock, dpid,
                      "no switch connected to %s in time; set the switch's "
                      "controller to it, or raise --connect-timeout",
                      listener_name(lineup->listener));
    } else if (!is_synthetic(dialogue)
               || mapping_names_switch(replay->options.mapping,
                                       dialogue->recorded_dpid)) {
        engine_report(replay, REPLAY_ABSENT_SWITCH, replay->outcome.clock, dpid,
                      "switch %016" PRIx64 " is not among the live ones (%s); "
                      "name one for it with --map-switch, or pick others with "
                      "--switch",
                      dpid, buffer_string(&live) + 1);
    } else if (!lineup->absent.count) {
        warnings_report(&replay->options.warnings,
                        "connections whose handshake the trace lacks are left "
                        "out, since their switch is unknown; --map-switch "
                        "all=DPID plays them into one");
    }
    buffer_destroy(&live);
    VECTOR_PUSH(&lineup->absent, dpid);
    replay->is_stopped |= !replay->peers.by_dpid.count;
}

/* No switch that connects later can have a synthetic dpid. */
static bool
may_still_connect(const struct lineup *lineup, const struct dialogue *dialogue)
{
    const struct replay *replay = lineup->replay;

    return lineup->listener && timestamp_monotonic() < replay->connect_deadline
           && (!is_synthetic(dialogue) || !replay->peers.by_dpid.count
               || lineup->wanted_versions
               || mapping_names_switch(replay->options.mapping,
                                       dialogue->recorded_dpid));
}

/* A stand-in keeps to its role, should its own dpid turn up in the trace. */
static struct peer *
find_player(struct lineup *lineup, const struct trace_connection *labels)
{
    if (lineup->has_adopted && labels->dpid == lineup->adopted_dpid) {
        return find_open(lineup, lineup->stand_in_dpid, labels->version);
    }
    return lineup->has_adopted && labels->dpid == lineup->stand_in_dpid
               ? NULL
               : find_open(lineup, labels->dpid, labels->version);
}

static struct peer *
await_player(struct lineup *lineup, const struct dialogue *dialogue)
{
    struct replay *replay = lineup->replay;
    const struct trace_connection *labels = &dialogue->labels;
    int64_t explain_at = timestamp_monotonic() + PATIENT_USER;
    bool has_renegotiated = false;

    while (!replay->is_stopped) {
        bool is_pending = tend_targets(lineup);
        struct peer *peer = find_player(lineup, labels);

        sweep(lineup);
        if (peer && peer->labels.version == labels->version) {
            return peer;
        }
        if (peer && !has_renegotiated) {
            has_renegotiated = true;
            if (!renegotiate(lineup, peer, labels->version)) {
                return peer;
            }
        } else if (!is_pending && (peer || !adopt(lineup, dialogue))
                   && !may_still_connect(lineup, dialogue)) {
            return peer;
        }

        if (lineup->listener && timestamp_monotonic() > explain_at) {
            explain_at = INT64_MAX;
            warnings_report(&replay->options.warnings,
                            "waiting for switch %016" PRIx64 " to connect",
                            labels->dpid);
        }
        engine_turn(replay, timestamp_monotonic() + REDIAL_INTERVAL);
    }
    return NULL;
}

static struct peer *
find_departed(struct lineup *lineup, uint64_t dpid)
{
    if (lineup->has_adopted && dpid == lineup->adopted_dpid) {
        dpid = lineup->stand_in_dpid;
    }
    PEERS_FOR_EACH_WITH_DPID(peer, dpid, &lineup->replay->peers)
    {
        if (peer->labels.dpid == dpid && peer->state == PEER_CLOSED
            && peer->failure.message[0]) {
            return peer;
        }
    }
    return NULL;
}

struct peer *
lineup_find(struct lineup *lineup, const struct dialogue *dialogue)
{
    struct replay *replay = lineup->replay;
    const struct trace_connection *labels = &dialogue->labels;

    if (!has_version(dialogue)
        || replay_dpids_contain(&lineup->absent, labels->dpid)) {
        return NULL;
    }

    struct peer *peer = await_player(lineup, dialogue);
    lineup->wanted_versions = 0;
    if (peer && peer->labels.version != labels->version) {
        engine_report(replay, REPLAY_VERSION, replay->outcome.clock,
                      labels->dpid,
                      "switch %016" PRIx64 " has connected with OpenFlow %s, "
                      "and the trace also needs %s; dial it with --to",
                      peer->labels.dpid, version_name(peer->labels.version),
                      version_name(labels->version));
        return NULL;
    }
    peer = peer ? peer : find_departed(lineup, labels->dpid);
    if (!peer && !replay->is_stopped) {
        report_absent(lineup, dialogue);
    }
    return peer;
}

void
lineup_await_targets(struct lineup *lineup)
{
    struct replay *replay = lineup->replay;

    lineup_open(lineup);
    while (!replay->is_stopped && tend_targets(lineup)) {
        engine_turn(replay, timestamp_monotonic() + REDIAL_INTERVAL);
    }
}

struct peer *
lineup_find_connected(struct lineup *lineup, uint64_t dpid)
{
    return find_player(lineup, &(struct trace_connection){.dpid = dpid});
}

void
lineup_finish(struct lineup *lineup)
{
    struct replay *replay = lineup->replay;
    const struct replay_counts *counts = &replay->outcome.counts;

    lineup_await_targets(lineup);
    if (lineup->absent.count && !counts->sent && !counts->restored
        && !replay->options.is_dry_run && !replay->outcome.incidents.count) {
        engine_report(replay, REPLAY_ABSENT_SWITCH, replay->outcome.clock, 0,
                      "the trace does not say which switches its connections "
                      "are of; name one with --map-switch all=DPID");
    }
}
