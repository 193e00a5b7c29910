/* What the parts of the simulator share.  Private to libcore/sim. */

#ifndef SIM_SIM_PRIVATE_H
#define SIM_SIM_PRIVATE_H

#include "base/map.h"
#include "base/scratch.h"
#include "channel/session.h"
#include "model/switch/switch_answer.h"
#include "sim/event_queue.h"
#include "sim/scenario/placeholder.h"
#include "sim/sim.h"

/* Up to the first size, a controller hears one connection at a time, in a set
 * order.  Up to the second, each message gets a check and a vector clock.
 * Larger networks give these up for speed. */
enum { SIM_LOCKSTEP_SWITCHES = 32, SIM_DETAILED_SWITCHES = 256 };

/* All zeros is one that does not run. */
struct process {
    struct sim *sim;
    const char *name;
    struct child *child;
};

struct sim_controller {
    const struct scenario_controller *plan;
    size_t index;
    struct process process;
    uint16_t ports[CONTROLLER_PORT_KINDS];
    struct channel_address address;

    int64_t start_time; /* Real.  0 once it has taken a connection. */
    bool has_spoken;    /* Beyond its HELLO. */
    bool has_acted;     /* Ever, with more than a HELLO or an echo. */
    struct message_type_set *fatal_types; /* Or NULL. */

    enum { ECHO_UNTRIED, ECHO_ANSWERED, ECHO_IGNORED } echo;
    /* The last that it was written to, or NULL. */
    struct sim_connection *latest;
    struct sim_connection *echoing; /* Where an echo is awaited, or NULL. */
};

/* From one switch to one controller. */
struct sim_connection {
    struct sim *sim;
    struct sim_switch *device;
    struct sim_controller *controller;
    unsigned int cuts;
    struct medium *medium; /* NULL until it is impaired. */

    struct session *session; /* NULL while there is no connection. */
    struct switch_peer *peer;
    struct trace_connection labels; /* The id is 0 until the trace has it. */
    uint64_t generation;            /* Of the connection. */
    bool is_dialling;

    /* What has come from the controller and is not yet on the event queue. */
    struct buffer inbox;
    bool has_ended;

    bool is_heard; /* These say which of the simulator's lists it is in. */
    bool is_written;
    bool is_unacknowledged;
};

/* A switch. */
struct sim_switch {
    struct network_switch *node;
    struct switch_model *model;
    struct sim_connection *connections; /* By controller. */
    bool is_down;
    int64_t next_expiry; /* No flow times out earlier. */
};

struct sim_port_state {
    bool is_cut;
    uint32_t boot_config;
    struct medium *medium; /* Of its link, or NULL. */
};

typedef VECTOR(struct sim_connection *) sim_connection_list;

struct sim {
    struct sim_options options;
    const struct scenario *scenario;
    struct sim_incident incident;
    struct sim_counts counts;
    bool has_started; /* The first handshakes are over. */
    struct scratch scratch;
    struct arena arena;

    struct network *network;                   /* As it is now. */
    struct sim_switch *devices;                /* By index. */
    VECTOR(struct sim_port_state) port_states; /* By port index. */
    struct sim_controller controllers[SCENARIO_MAX_CONTROLLERS];
    struct process command; /* Of an event. */

    int64_t now;
    int64_t next_expiry; /* Of any switch. */
    struct event_queue queue;
    model_journal journal;

    /* sim_connection.c */
    uint64_t connection_count;
    size_t dial_count; /* Under way. */
    bool needs_dialling;
    sim_connection_list heard;
    sim_connection_list written;
    sim_connection_list unacknowledged;
    size_t inbox_bytes;
    struct error dial_error;

    /* sim_quiescence.c.  Its times are real. */
    uint64_t receptions;
    bool may_be_busy; /* A controller may have something to do. */
    unsigned int busy_spells;
    int64_t deadline;
    int64_t last_heard;
    int64_t last_unrest; /* Likewise, but for polls and probes. */
    const struct sim_controller *talker; /* That was heard last, or NULL. */
    int64_t longest_start;
    uint64_t rounds; /* Of settling. */

    /* sim_log.c */
    uint64_t clock;
    uint32_t *vectors; /* NULL unless they are kept. */
    size_t node_count;
    struct buffer vector_text;
    char note[sizeof(struct error)];

    /* sim_datapath.c: how often each frame has come to each port. */
    struct map sightings;
    bool is_replaying; /* Hosts are silent: their answers are events. */

    struct checks *checks;        /* NULL if there are none. */
    struct recorded_order *order; /* Likewise. */
    struct sync *sync;
};

static inline struct sim_switch *
sim_switch_of(const struct sim *sim, const struct network_port *port)
{
    return &sim->devices[port->owner->index];
}

static inline bool
sim_is_ok(const struct sim *sim)
{
    return !sim->incident.kind;
}

/* sim.c */

/* Keeps only the first incident.  'culprit' may be NULL.  Returns false. */
bool sim_fail(struct sim *, enum sim_incident_kind,
              const struct process *culprit, const char *format, ...)
    PRINTF_FORMAT(4, 5);

/* sim_log.c: the trace and its vector clocks.  A node is the scenario, a
 * controller or a switch. */

enum { LOG_NODE_SCENARIO };

size_t log_node_of_controller(const struct sim_controller *);
size_t log_node_of_sim_switch(const struct sim *, const struct sim_switch *);

void log_init(struct sim *);

/* Fills in the event's clock and time.  It happens at 'node', which learns what
 * 'cause' knows.  That is a queued event's stamp, or nothing. */
void log_event(struct sim *, struct trace_event *, size_t node,
               struct bytes cause);

/* The same for a note, whose text lasts until the next. */
struct trace_event log_note(struct sim *, size_t node, const char *format, ...)
    PRINTF_FORMAT(3, 4);

/* What a node knows, for a queued event that it sends. */
struct bytes log_stamp(struct sim *, size_t node);

/* Lets a node know what a stamp does, or of the scenario's latest event. */
void log_learn(struct sim *, size_t node, struct bytes stamp);
void log_inform(struct sim *, size_t node);

/* sim_process.c */

/* Expands the placeholders for 'controller'.  'dir' may be NULL. */
bool process_start(struct sim *, struct process *, const char *name,
                   const char *command, size_t controller, const char *dir);
bool process_runs(const struct process *);
void process_end(struct process *, bool gently);

/* For a process that has ended: fails unless it succeeded, and frees it. */
bool process_require_success(struct process *);

bool sim_controllers_prepare(struct sim *, struct error *);
bool sim_controller_start(struct sim *, struct sim_controller *);
void sim_controller_kill(struct sim *, struct sim_controller *);

/* Fails if a controller has ended by itself. */
bool sim_controllers_check(struct sim *);

/* sim_connection.c */

void sim_connections_create(struct sim *, struct sim_switch *);
bool sim_connection_is_wanted(const struct sim_connection *);
void sim_connection_dial(struct sim_connection *);
bool sim_connection_is_open(const struct sim_connection *);

/* Drops the connection, if any, with all that is on its way. */
void sim_connection_close(struct sim_connection *, enum trace_side by);

/* Puts one message for the controller on the event queue. */
void sim_connection_post(struct sim_connection *, struct bytes message);
void sim_connection_send_echo(struct sim_connection *);

/* Puts what has come from controllers on the event queue.  Returns false if
 * there was nothing, and says whether any of it changes a table. */
bool sim_connections_collect(struct sim *, bool *modifies);

/* sim_switch.c */

/* Gives a switch a new model, with no ports yet. */
void sim_switch_reset(struct sim *, struct sim_switch *);
void sim_switch_boot(struct sim *, struct sim_switch *);
void sim_switch_halt(struct sim *, struct sim_switch *);
void sim_switch_install(struct sim *, struct sim_switch *,
                        const struct network_switch *);

/* Brings a port and its peers in line with their cable, switches and
 * settings. */
void sim_switch_refresh_link(struct sim *, struct network_port *);

/* Carries out a controller's message, which the log has as 'event'. */
void sim_switch_answer(struct sim_connection *,
                       const struct trace_event *event);

/* Sends a message to each controller that wants its kind and reason. */
void sim_switch_announce(struct sim *, struct sim_switch *, struct message *,
                         unsigned int kind, unsigned int reason);

/* Removes the flows that have timed out, in one switch or in all. */
void sim_switch_advance(struct sim *, struct sim_switch *);
void sim_switches_expire(struct sim *);

/* When the last flow that is there now would time out, or 0. */
int64_t sim_switches_last_expiry(const struct sim *);

/* sim_datapath.c */

void datapath_inject(struct sim *, const struct network_host *,
                     struct bytes frame);
void datapath_packet_out(void *context, const struct packet_out *);
void datapath_forget_frames(struct sim *);

/* sim_host.c */

void sim_host_ask(struct sim *, const struct network_host *,
                  const struct network_host *target);

/* Sends a ping, or the packet that 'text' describes.  'to' may then be NULL. */
void sim_host_send(struct sim *, const struct network_host *,
                   const struct network_host *to, const char *text);
void sim_host_receive(struct sim *, const struct network_host *,
                      struct bytes frame);

/* sim_quiescence.c: real time. */

/* Takes note that a controller has sent something. */
void quiescence_hear(struct sim *, const struct sim_controller *);

/* Turns the loop once, after waiting at most so long for an event. */
bool quiescence_turn(struct sim *, int64_t wait);

/* Waits until no controller has anything left to do. */
bool quiescence_await(struct sim *);

/* The same, with an echo to each controller to make sure. */
bool quiescence_confirm(struct sim *);

/* Fails past the deadline. */
bool quiescence_check_deadline(struct sim *);

/* sim_loop.c: simulated time. */

/* Exchanges messages until nothing more happens at this time. */
bool sim_settle(struct sim *);

/* The same, after making the connections that are missing. */
bool settle_connections(struct sim *);

/* Lets simulated time pass, alone or along with real time. */
bool settle_skip(struct sim *, int64_t until);
bool settle_wait(struct sim *, int64_t duration, bool ends_when_healed);

/* Runs an event's command, while the controllers are served. */
bool settle_command(struct sim *, const char *command);

/* Goes on with no further events, until the outcome is clear. */
bool settle_for_good(struct sim *);

#endif
