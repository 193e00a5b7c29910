#include "replay/switch_binding.h"

#include <inttypes.h>

#include "channel/listener.h"
#include "openflow/match/version.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

/* How long the right switch gets to connect, once a wrong one has. */
#define ADOPTION_DELAY (500 * MILLISECOND)
#define MISFIT_DELAY (2 * SECOND)

/* A wait that lasts this long is explained. */
#define LONG_WAIT (2 * SECOND)

/* The recorded switches of one sort: none, one or several. */
struct census {
    unsigned int count;
    uint64_t dpid;
};

struct dialled {
    struct live_connection *live; /* NULL until it is dialled again. */
    uint32_t versions;            /* To offer, or 0 for all of the trace's. */
    int64_t deadline; /* To say which switch it is, or to dial again. */
};

struct switch_binding {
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

    struct live_connection *misfit; /* The last failed handshake. */
    int64_t last_arrival;
};

static uint32_t
offer(const struct switch_binding *binding, uint32_t wanted)
{
    const uint32_t any = 1U << OPENFLOW_1_0 | 1U << OPENFLOW_1_3
                         | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5;

    return wanted ? wanted : binding->versions ? binding->versions : any;
}

/* Frees the connections that closed before naming a switch, but keeps one whose
 * failure explains why. */
static void
sweep(struct switch_binding *binding)
{
    struct replay *replay = binding->replay;

    for (struct live_connection *next,
         *live = TAILQ_FIRST(&replay->connections.all);
         live; live = next) {
        next = TAILQ_NEXT(live, link);
        if (live->target || live->is_labelled || live == binding->misfit) {
            continue;
        }
        if (timestamp_monotonic()
            > live->start + replay->options.hang_timeout) {
            live_connection_fail(
                live, REPLAY_HANG,
                "the switch did not finish its handshake in %g s",
                (double) replay->options.hang_timeout / SECOND);
        }
        if (live->state != LIVE_CONNECTION_CLOSED) {
            continue;
        }
        if (!binding->misfit
            && (live->has_spoken || live->fault == REPLAY_HANG)) {
            binding->misfit = live;
            replay->connect_deadline = MIN(
                replay->connect_deadline, timestamp_monotonic() + MISFIT_DELAY);
        } else {
            live_connection_destroy(live);
        }
    }
}

static void
accepted(void *switch_binding_, struct stream *stream)
{
    struct switch_binding *binding = switch_binding_;

    sweep(binding);
    live_connection_accept(binding->replay, stream,
                           offer(binding, binding->wanted_versions));
    binding->last_arrival = timestamp_monotonic();
}

struct switch_binding *
switch_binding_create(struct replay *replay, struct error *error)
{
    const struct replay_options *options = &replay->options;
    struct switch_binding *binding = xcalloc(1, sizeof *binding);

    binding->replay = replay;
    binding->dialled = xcalloc(options->target_count, sizeof *binding->dialled);
    if (options->listen) {
        struct listener_options listening = {
            .address = options->listen,
            .tls =
                options->listen->transport == CHANNEL_TLS ? options->tls : NULL,
            .warnings = options->warnings,
            .accepted = accepted,
            .context = binding,
        };

        binding->listener = listener_open(options->base, &listening, error);
        if (!binding->listener) {
            switch_binding_destroy(binding);
            return NULL;
        }
        if (options->listening) {
            options->listening(options->context,
                               listener_name(binding->listener));
        }
    }
    return binding;
}

void
switch_binding_destroy(struct switch_binding *binding)
{
    if (binding) {
        listener_close(binding->listener);
        free(binding->dialled);
        free(binding->absent.items);
        free(binding);
    }
}

static bool
is_synthetic(const struct recorded_connection *recorded)
{
    return recorded->labels.dpid_state != TRACE_DPID_KNOWN;
}

static bool
has_version(const struct recorded_connection *recorded)
{
    return recorded->labels.version >= OPENFLOW_1_0
           && recorded->labels.version <= OPENFLOW_1_5;
}

void
switch_binding_preview(struct switch_binding *binding,
                       const struct recorded_connection *recorded)
{
    struct census *census =
        is_synthetic(recorded) ? &binding->synthetic : &binding->known;

    if (has_version(recorded)) {
        binding->versions |= 1U << recorded->labels.version;
        if (!census->count || census->dpid != recorded->recorded_dpid) {
            census->count = census->count ? 2 : 1;
            census->dpid = recorded->recorded_dpid;
        }
    }
}

/* Dialling. */

static void
dial(struct switch_binding *binding, size_t index)
{
    struct replay *replay = binding->replay;
    struct dialled *dialled = &binding->dialled[index];

    dialled->live = live_connection_dial(
        replay, &replay->options.targets[index],
        offer(binding, dialled->versions), (struct bytes){0});
    dialled->deadline = timestamp_monotonic() + replay->options.hang_timeout;
}

void
switch_binding_open(struct switch_binding *binding)
{
    if (!binding->is_open) {
        binding->is_open = true;
        for (size_t i = 0; i < binding->replay->options.target_count; i++) {
            dial(binding, i);
        }
    }
}

/* Returns whether it is still to be seen which switch is at the target. */
static bool
tend_target(struct switch_binding *binding, size_t index)
{
    struct replay *replay = binding->replay;
    struct dialled *dialled = &binding->dialled[index];
    struct live_connection *live = dialled->live;
    bool is_overdue = timestamp_monotonic() >= dialled->deadline;

    if (!live) {
        if (is_overdue) {
            dial(binding, index);
        }
        return true;
    }
    if (live->is_labelled) {
        return false;
    }
    if (live_connection_may_come_up(live)) {
        live_connection_destroy(live);
        dialled->live = NULL;
        dialled->deadline = timestamp_monotonic() + REDIAL_INTERVAL;
        return true;
    }

    if (is_overdue) {
        live_connection_fail(
            live, REPLAY_HANG,
            "the switch %s in %g s; does it speak OpenFlow at this "
            "address?",
            live->state == LIVE_CONNECTION_OPEN ? "did not tell its features"
                                                : "sent no HELLO",
            (double) replay->options.hang_timeout / SECOND);
    }
    live_connection_report(live);
    replay->is_stopped |= live->state == LIVE_CONNECTION_CLOSED;
    return live->state != LIVE_CONNECTION_CLOSED;
}

static bool
tend_targets(struct switch_binding *binding)
{
    bool is_pending = false;

    for (size_t i = 0; i < binding->replay->options.target_count; i++) {
        is_pending |= tend_target(binding, i);
    }
    return is_pending;
}

/* Finding. */

/* Prefers one that speaks 'version'. */
static struct live_connection *
find_open(struct switch_binding *binding, uint64_t dpid, uint8_t version)
{
    struct live_connection *found = NULL;

    LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(live, dpid,
                                        &binding->replay->connections)
    {
        if (live->labels.dpid == dpid && !live->labels.auxiliary_id
            && live->state == LIVE_CONNECTION_OPEN
            && (!found || live->labels.version == version)) {
            found = live;
        }
    }
    return found;
}

/* Returns a live switch if all are the same one. */
static const struct live_connection *
find_only_switch(const struct switch_binding *binding)
{
    const struct live_connection *only = NULL, *live;

    TAILQ_FOREACH (live, &binding->replay->connections.all, link) {
        if (live->state != LIVE_CONNECTION_CLOSED) {
            if (!live->is_labelled
                || (only && only->labels.dpid != live->labels.dpid)) {
                return NULL;
            }
            only = live;
        }
    }
    return only;
}

static bool
may_adopt(const struct switch_binding *binding,
          const struct recorded_connection *recorded)
{
    return !binding->has_adopted
           && !mapping_names_switch(binding->replay->options.mapping,
                                    recorded->recorded_dpid)
           && (is_synthetic(recorded)
                   ? !binding->known.count && binding->synthetic.count == 1
                   : binding->known.count == 1);
}

static bool
adopt(struct switch_binding *binding,
      const struct recorded_connection *recorded)
{
    const struct live_connection *only = find_only_switch(binding);

    if (!only || !may_adopt(binding, recorded)
        || (binding->listener && !is_synthetic(recorded)
            && timestamp_monotonic()
                   < binding->last_arrival + ADOPTION_DELAY)) {
        return false;
    }
    binding->has_adopted = true;
    binding->adopted_dpid = recorded->labels.dpid;
    binding->stand_in_dpid = only->labels.dpid;
    warnings_report(&binding->replay->options.warnings,
                    "playing the trace's only switch, %016" PRIx64
                    ", into the only live one, %016" PRIx64,
                    binding->adopted_dpid, binding->stand_in_dpid);
    return true;
}

/* Has the switch connect again, to be offered only 'version'.  One that dials
 * us has a single connection, so that must be free. */
static bool
renegotiate(struct switch_binding *binding, struct live_connection *live,
            uint8_t version)
{
    struct replay *replay = binding->replay;

    if (live->target) {
        size_t index = live->target - replay->options.targets;

        binding->dialled[index].versions = 1U << version;
        dial(binding, index);
    } else if (!live->users) {
        binding->wanted_versions = 1U << version;
        replay->role->drain(live);
        live_connection_close(live);
        replay->connect_deadline =
            timestamp_monotonic() + replay->options.connect_timeout;
    } else {
        return false;
    }
    return true;
}

static void
put_live_switches(struct buffer *out, const struct switch_binding *binding)
{
    enum { MAX_SHOWN = 8 };
    const struct live_connection *live;
    size_t count = 0;

    TAILQ_FOREACH (live, &binding->replay->connections.all, link) {
        if (live->is_labelled && live->state == LIVE_CONNECTION_OPEN
            && count++ < MAX_SHOWN) {
            buffer_printf(out, " %016" PRIx64, live->labels.dpid);
        }
    }
    buffer_put_string(out, !count ? " none" : count > MAX_SHOWN ? " ..." : "");
}

static void
report_absent(struct switch_binding *binding,
              const struct recorded_connection *recorded)
{
    struct replay *replay = binding->replay;
    uint64_t dpid = recorded->labels.dpid;
    struct buffer live = {0};

    put_live_switches(&live, binding);
    if (binding->misfit && !binding->misfit->is_explained) {
        live_connection_report(binding->misfit);
    } else if (!replay->outcome.counts.connections) {
        engine_report(replay, REPLAY_UNREACHABLE, replay->outcome.clock, dpid,
                      "no switch connected to %s in time; set the switch's "
                      "controller to it, or raise --connect-timeout",
                      listener_name(binding->listener));
    } else if (!is_synthetic(recorded)
               || mapping_names_switch(replay->options.mapping,
                                       recorded->recorded_dpid)) {
        engine_report(replay, REPLAY_ABSENT_SWITCH, replay->outcome.clock, dpid,
                      "switch %016" PRIx64 " is not among the live ones (%s); "
                      "name one for it with --map-switch, or pick others with "
                      "--switch",
                      dpid, buffer_string(&live) + 1);
    } else if (!binding->absent.count) {
        warnings_report(&replay->options.warnings,
                        "connections whose handshake the trace lacks are left "
                        "out, since their switch is unknown; --map-switch "
                        "all=DPID plays them into one");
    }
    buffer_destroy(&live);
    VECTOR_PUSH(&binding->absent, dpid);
    replay->is_stopped |= !replay->connections.by_dpid.count;
}

/* No switch that connects later can have a synthetic dpid. */
static bool
may_still_connect(const struct switch_binding *binding,
                  const struct recorded_connection *recorded)
{
    const struct replay *replay = binding->replay;

    return binding->listener && timestamp_monotonic() < replay->connect_deadline
           && (!is_synthetic(recorded) || !replay->connections.by_dpid.count
               || binding->wanted_versions
               || mapping_names_switch(replay->options.mapping,
                                       recorded->recorded_dpid));
}

/* A live switch that plays another dpid goes on doing so, even if its own dpid
 * turns up in the trace. */
static struct live_connection *
find_player(struct switch_binding *binding,
            const struct trace_connection *labels)
{
    if (binding->has_adopted && labels->dpid == binding->adopted_dpid) {
        return find_open(binding, binding->stand_in_dpid, labels->version);
    }
    return binding->has_adopted && labels->dpid == binding->stand_in_dpid
               ? NULL
               : find_open(binding, labels->dpid, labels->version);
}

static struct live_connection *
await_player(struct switch_binding *binding,
             const struct recorded_connection *recorded)
{
    struct replay *replay = binding->replay;
    const struct trace_connection *labels = &recorded->labels;
    int64_t explain_at = timestamp_monotonic() + LONG_WAIT;
    bool has_renegotiated = false;

    while (!replay->is_stopped) {
        bool is_pending = tend_targets(binding);
        struct live_connection *live = find_player(binding, labels);

        sweep(binding);
        if (live && live->labels.version == labels->version) {
            return live;
        }
        if (live && !has_renegotiated) {
            has_renegotiated = true;
            if (!renegotiate(binding, live, labels->version)) {
                return live;
            }
        } else if (!is_pending && (live || !adopt(binding, recorded))
                   && !may_still_connect(binding, recorded)) {
            return live;
        }

        if (binding->listener && timestamp_monotonic() > explain_at) {
            explain_at = INT64_MAX;
            warnings_report(&replay->options.warnings,
                            "waiting for switch %016" PRIx64 " to connect",
                            labels->dpid);
        }
        engine_turn(replay, timestamp_monotonic() + REDIAL_INTERVAL);
    }
    return NULL;
}

static struct live_connection *
find_departed(struct switch_binding *binding, uint64_t dpid)
{
    if (binding->has_adopted && dpid == binding->adopted_dpid) {
        dpid = binding->stand_in_dpid;
    }
    LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(live, dpid,
                                        &binding->replay->connections)
    {
        if (live->labels.dpid == dpid && live->state == LIVE_CONNECTION_CLOSED
            && live->failure.message[0]) {
            return live;
        }
    }
    return NULL;
}

struct live_connection *
switch_binding_find(struct switch_binding *binding,
                    const struct recorded_connection *recorded)
{
    struct replay *replay = binding->replay;
    const struct trace_connection *labels = &recorded->labels;

    if (!has_version(recorded)
        || replay_dpids_contain(&binding->absent, labels->dpid)) {
        return NULL;
    }

    struct live_connection *live = await_player(binding, recorded);
    binding->wanted_versions = 0;
    if (live && live->labels.version != labels->version) {
        engine_report(replay, REPLAY_VERSION, replay->outcome.clock,
                      labels->dpid,
                      "switch %016" PRIx64 " has connected with OpenFlow %s, "
                      "and the trace also needs %s; dial it with --to",
                      live->labels.dpid, version_name(live->labels.version),
                      version_name(labels->version));
        return NULL;
    }
    live = live ? live : find_departed(binding, labels->dpid);
    if (!live && !replay->is_stopped) {
        report_absent(binding, recorded);
    }
    return live;
}

void
switch_binding_await_targets(struct switch_binding *binding)
{
    struct replay *replay = binding->replay;

    switch_binding_open(binding);
    while (!replay->is_stopped && tend_targets(binding)) {
        engine_turn(replay, timestamp_monotonic() + REDIAL_INTERVAL);
    }
}

struct live_connection *
switch_binding_find_connected(struct switch_binding *binding, uint64_t dpid)
{
    return find_player(binding, &(struct trace_connection){.dpid = dpid});
}

void
switch_binding_finish(struct switch_binding *binding)
{
    struct replay *replay = binding->replay;
    const struct replay_counts *counts = &replay->outcome.counts;

    switch_binding_await_targets(binding);
    if (binding->absent.count && !counts->sent && !counts->restored
        && !replay->options.is_dry_run && !replay->outcome.incidents.count) {
        engine_report(replay, REPLAY_ABSENT_SWITCH, replay->outcome.clock, 0,
                      "the trace does not say which switches its connections "
                      "are of; name one with --map-switch all=DPID");
    }
}
