/* The state of transfer_run(), for the files that carry out its actions. */

#ifndef VERIFY_SYMBOLIC_TRANSFER_RUN_H
#define VERIFY_SYMBOLIC_TRANSFER_RUN_H

#include "model/switch/recirculation.h"
#include "verify/symbolic/rewrite.h"
#include "verify/symbolic/transfer.h"

/* A branch's set has variables for what the tables do not show.  Closing a
 * scope joins the effects of their values. */
enum {
    LEVEL_CHOICES = LEVEL_VARIABLES,    /* A byte for each hash. */
    LEVEL_LEARNED = LEVEL_CHOICES + 12, /* Whether a learnt rule takes it. */
    LEVEL_SIZE,                         /* The packet's, in two bytes. */
    LEVEL_VERSION = LEVEL_SIZE + 2,     /* PIPELINE_CLONE_STARTS_EMPTY */
    LEVEL_HIDDEN,                       /* Handed out by symbolic_hide(). */
};

struct transfer {
    struct space *space;
    const struct network_switch *owner;
    const struct transfer_setting *setting;
    struct transfer_log log;

    bool tracks; /* It has a ct action. */
    bool exits;  /* It has an exit action. */
    bool writes_actions;
    bool resubmits_by_ct;
    bool pops_across_lists; /* Some pop has no push before it in its list. */
    bool gets_vlan_stacks;  /* A link may bring it two VLAN tags. */
    bool is_patched;        /* A patch link may, and they stay parsed. */
    struct switch_view view;

    /* The bits of a connection that some rule reads, from LEVEL_REASSEMBLED. */
    uint8_t connection_reads[LEVEL_CT_END - LEVEL_REASSEMBLED];
    bool reads_connection_tuple;
    struct hash_table cts; /* See symbolic_canonical_ct(). */
    struct arena arena;

    struct table *tables[NETWORK_TABLES + 1]; /* NULL until needed. */
    struct liveness *liveness;                /* Found when first needed. */
    bool altered[LEVEL_COUNT];
};

#define TOO_MUCH_HIDDEN "so much state that tables do not show"

/* The lists written to an action set, newest first.  The space has one of each.
 */
struct written {
    const struct actions *actions;
    const struct written *previous;
};

enum branch_progress {
    PROGRESS_RUNNING,
    PROGRESS_LIST_ENDED, /* The rest of the current list is skipped. */
    PROGRESS_EXITED,

    /* It waits for other branches to go on to its 'next_table' too. */
    PROGRESS_GOTO,
    PROGRESS_RESUBMIT,
};

/* Where the VLAN tags are that hide a payload from the switch. */
enum unparsed {
    UNPARSED_NONE,
    UNPARSED_INNER, /* From the second slot on. */

    /* The same, after the one that the first slot had on arrival.  This spares
     * moving them all for a frame that only passes through. */
    UNPARSED_IN_PLACE,
};

/* Headers that have been treated alike so far. */
struct branch {
    diagram set;
    uint32_t rewrite;
    uint32_t untranslated; /* The rewrite before a TRANSLATION_UNSEEN. */
    uint32_t trail;
    uint16_t fewest_resubmits; /* Of any of its headers. */
    uint16_t max_resubmits;
    uint8_t progress; /* enum progress */
    uint8_t next_table;
    uint8_t missed; /* The table if the last lookup missed, or TABLE_NONE. */
    bool sent;      /* Some copy has gone somewhere. */
    uint8_t translation; /* enum translation */
    uint8_t connections; /* How many of the stated ones it has used. */
    uint8_t hidden;      /* The levels in use from LEVEL_HIDDEN. */
    uint8_t choices;     /* And from LEVEL_CHOICES. */
    uint8_t inherited;   /* How much of the stack is from outside the clone. */
    uint8_t unparsed;    /* enum unparsed */
    struct recirculation recirculation;
    const struct written *action_set;
    state_words overwritten; /* Since the run began. */
};

typedef VECTOR(struct branch) branches;

/* Gathers the copies of one alternative. */
struct scope {
    struct scope *outer;
    struct branch first; /* As it was on opening the scope. */
    VECTOR(struct diagram_piece) emissions; /* Effects, each within a set. */
    diagram aborted; /* Past a limit, a switch discards every copy. */
};

/* A table or group that is being carried out. */
struct call {
    const struct call *caller;
    uint64_t target; /* The table, or EFFECT_IN_GROUP plus the group. */
    uint32_t port;   /* That a resubmit named. */
    uint32_t rewrite;
    uint32_t untranslated;
    const struct written *action_set;
    uint8_t table;
    uint8_t connections;
    bool with_ct;
    unsigned int depth;
};

struct symbolic_run {
    struct transfer *transfer;
    struct space *space;
    const struct network_switch *owner;
    bool trails;
    transfer_visitor *visit; /* Or NULL. */
    void *visit_context;
    size_t steps_left;
    bool meets_unknown;
    struct scope *scope;
    const struct call *call;
    bool header_is_needed; /* By some action after the current one. */
    bool list_is_followed; /* By some action after the current list. */
    bool is_followed;      /* The current clone or bucket is, by some action. */
    bool is_silent; /* A stage makes the copies: see symbolic_call_and_return().
                     */
    const struct transfer_site *site; /* NULL for the ports. */
    struct arena arena;
};

/* A function that takes 'out' appends the branches that go on after it. */

/* transfer.c */

enum lookup_kind {
    LOOKUP_GOTO,
    LOOKUP_RECIRCULATE,
    LOOKUP_RESUBMIT,
    LOOKUP_RESUBMIT_CT, /* By the connection's first packet. */
};

/* 'port' stands in for the ingress port, unless it is PORT_IN_PORT. */
void symbolic_lookup(struct symbolic_run *, struct branch, enum lookup_kind,
                     uint8_t table, uint32_t port, branches *out);

/* Zeroes the registers that do not matter to a branch whose last act is a
 * lookup in the table. */
void symbolic_clear_dead(struct symbolic_run *, struct branch *, uint8_t table);

/* The same for a branch that has only these actions left. */
void symbolic_clear_dead_before(struct symbolic_run *, struct branch *,
                                const struct actions *);

void symbolic_action_set(struct symbolic_run *, struct branch, branches *out);

/* Runs the action set, and then accounts for a packet that went nowhere. */
void symbolic_finish(struct symbolic_run *, const branches *);

bool symbolic_is_in_bucket(const struct symbolic_run *);

/* Counts the resubmits that another stage may make for a branch. */
void symbolic_allow_for_call(struct branch *);

/* Leaves the branch's fate open if it may have made too many. */
void symbolic_check_resubmits(struct symbolic_run *, struct branch *);

/* Makes 'call' the current one, unless that ends the branch. */
bool symbolic_enter(struct symbolic_run *, struct branch *, struct call *);

/* transfer_table.c */

struct rule_choice {
    diagram relation; /* As a classifier's, in the terms of the branch's set. */
    const struct network_rule *rules;
};

/* Looks up, in a table, the header that 'rewrite' gives.  The parts for which
 * no rule can be named end here, or go to 'out' after a learnt rule. */
struct rule_choice symbolic_classify(struct symbolic_run *, struct branch *,
                                     uint8_t number, uint32_t rewrite,
                                     branches *out);

/* Whether the table's rule depends on more than the branch's constants, or goes
 * on to several tables. */
bool symbolic_branches_out(struct symbolic_run *, const struct branch *,
                           uint8_t table);

/* The first ct action of the switch that does the same to a tracked copy. */
const struct action_ct *symbolic_canonical_ct(struct symbolic_run *,
                                              const struct action_ct *);

/* transfer_call.c */

void symbolic_note_reads(struct symbolic_run *, const struct branch *,
                         state_words);

/* rewrite_preimage() for a lookup, which notes the state that it reads. */
diagram symbolic_look_through(struct symbolic_run *, const struct branch *,
                              uint32_t key, diagram);

/* Whether what goes on from here may pop what the branch has pushed. */
bool symbolic_passes_stack(const struct symbolic_run *, const struct branch *);

/* Emits a call.  The site needs only its table, its kind and perhaps its ct. */
void symbolic_call(struct symbolic_run *, struct branch *,
                   struct transfer_site);

/* Does so in place of a lookup, if a stage should start there. */
bool symbolic_call_table(struct symbolic_run *, struct branch *,
                         const struct call *, enum lookup_kind);

/* The same for a resubmit of a flood, after which the branch goes on.  Returns
 * false if it leaves the resubmit to the caller. */
bool symbolic_call_and_return(struct symbolic_run *, struct branch,
                              uint8_t table, branches *out);

/* transfer_branch.c */

/* Moves the headers of 'branch' whose rewritten form is in 'condition' to a
 * new branch, which it returns.  Either may end up empty. */
struct branch symbolic_split(struct symbolic_run *, struct branch *,
                             diagram condition);

/* The same for a set in the terms of the branch's own. */
struct branch symbolic_separate(struct symbolic_run *, struct branch *,
                                diagram set);

/* Gives a branch the packet that an earlier one had. */
void symbolic_restore_packet(struct branch *, const struct branch *saved);

/* Joins the branches that differ only in their sets. */
void symbolic_merge(struct symbolic_run *, branches *);

void symbolic_emit(struct symbolic_run *, struct branch *,
                   enum pipeline_outcome, uint32_t detail);
void symbolic_emit_relation(struct symbolic_run *, struct branch *,
                            diagram effects);
void symbolic_emit_unknown(struct symbolic_run *, struct branch *,
                           const char *name);

/* Makes the scope the current one, for a branch and all that comes of it. */
void symbolic_open_scope(struct symbolic_run *, struct scope *,
                         const struct branch *);

/* Ends the current scope.  Returns a relation that holds within the first
 * branch's set, and tests no variable that was made since. */
diagram symbolic_close_scope(struct symbolic_run *, struct scope *);

/* The same, but leaves the variables in and 'aborted' out. */
diagram symbolic_leave_scope(struct symbolic_run *, struct scope *);

/* Ends the branch in a loop, and discards its other copies. */
void symbolic_abort(struct symbolic_run *, const struct branch *,
                    uint32_t detail);

/* transfer_variable.c */

/* Returns the level of a new variable.  If there is no room, the branch ends as
 * unknown and is left empty. */
unsigned int symbolic_hide(struct symbolic_run *, struct branch *,
                           unsigned int size);

/* Moves to a new branch what happens from Open vSwitch 3.2 on. */
struct branch symbolic_split_version(struct symbolic_run *, struct branch *);

void symbolic_multipath(struct symbolic_run *, struct branch,
                        const struct action_multipath *, branches *out);
void symbolic_bundle(struct symbolic_run *, struct branch,
                     const struct action_bundle *, branches *out);
void symbolic_learn(struct symbolic_run *, struct branch,
                    const struct action_learn *, branches *out);

/* Writes the result of a check_pkt_larger, for each size apart. */
void symbolic_check_size(struct symbolic_run *, struct branch,
                         const struct action *, branches *larger,
                         branches *smaller);

/* transfer_ct.c */

void symbolic_ct(struct symbolic_run *, struct branch, const struct action_ct *,
                 branches *out);
void symbolic_tracker(struct symbolic_run *, struct branch,
                      const struct transfer_site *);
void symbolic_untrack(struct symbolic_run *, struct branch *);
void symbolic_resubmit_ct(struct symbolic_run *, struct branch, uint8_t table,
                          uint32_t port, branches *out);
uint32_t symbolic_swap_tuples(struct symbolic_run *, uint32_t rewrite);

/* A packet with a TRANSLATION_UNSEEN goes to another stage as its lookups see
 * it, with the translated addresses and ports in its connection's fields. */
uint32_t symbolic_stash_translation(struct symbolic_run *,
                                    const struct branch *);
void symbolic_resume_translation(struct symbolic_run *, struct branch *);

/* Gives a rewrite the addresses and ports of another. */
uint32_t symbolic_take_tuple(struct symbolic_run *, uint32_t rewrite,
                             uint32_t other);

/* transfer_nat.c */

/* Gives the packet an address and a port from the nat's ranges. */
void symbolic_translate(struct symbolic_run *, struct branch,
                        const struct action_nat *, branches *out);

/* Which of a branch's headers go the way of their connection's first packet,
 * and which are replies. */
struct nat_cases {
    diagram requests;
    diagram replies;

    /* Prepares a branch that is about to get this CT_STATE_ bit. */
    struct branch (*note)(struct symbolic_run *, struct branch, uint8_t state);
};

/* Passes the packet on as it is, and with each translation that fits it. */
void symbolic_translate_existing(struct symbolic_run *, struct branch,
                                 uint32_t zone, const struct nat_cases *,
                                 branches *out);

/* transfer_action.c */

void symbolic_actions(struct symbolic_run *, struct branch,
                      const struct actions *, branches *out);

/* The same for a list after which the header is restored or not used. */
void symbolic_last_actions(struct symbolic_run *, struct branch,
                           const struct actions *, branches *out);

/* The same for a rule's.  If they end by going on to a later table, it leaves
 * that to the caller: see PROGRESS_GOTO. */
void symbolic_rule_actions(struct symbolic_run *, struct branch,
                           const struct actions *, branches *out);

/* transfer_edit.c */

/* Carries out one of CASE_ACTIONS_THAT_EDIT. */
void symbolic_edit(struct symbolic_run *, struct branch, const struct action *,
                   branches *out);

void symbolic_push_field(struct symbolic_run *, struct branch, struct subfield,
                         branches *out);
void symbolic_pop_field(struct symbolic_run *, struct branch, struct subfield,
                        branches *out);
unsigned int symbolic_stack_depth(const struct symbolic_run *,
                                  const struct branch *);

/* Passes on the headers that lack a field, and returns those that have it. */
struct branch symbolic_split_present(struct symbolic_run *, struct branch,
                                     enum field_id, branches *out);

void symbolic_write_number(struct symbolic_run *, struct branch,
                           struct subfield, uint64_t value, branches *out);

bool symbolic_keeps_ingress(const struct symbolic_run *, const struct branch *);

/* Returns the branch, split by ingress port if the subfield is that port, so
 * that no copy of it stays pending.  The caller frees 'items'. */
branches symbolic_before_reading(struct symbolic_run *, struct branch,
                                 struct subfield);

/* transfer_tag.c */

void symbolic_push_vlan(struct symbolic_run *, struct branch, branches *out);
void symbolic_pop_vlan(struct symbolic_run *, struct branch, branches *out);
void symbolic_push_mpls(struct symbolic_run *, struct branch, uint16_t eth_type,
                        branches *out);
void symbolic_pop_mpls(struct symbolic_run *, struct branch, uint16_t eth_type,
                       branches *out);

/* Hides the payload of the headers that have more VLAN tags than the switch
 * parses: on arrival, and again when it recirculates. */
void symbolic_parse(struct symbolic_run *, struct branch, branches *out);
void symbolic_parse_again(struct symbolic_run *, struct branch, branches *out);

/* Gives an 'unparsed' branch the form in which it leaves by a port. */
void symbolic_reveal(struct symbolic_run *, struct branch, uint32_t number,
                     branches *out);

/* The part of a parsed branch's rewrite that leaves by a port. */
uint32_t symbolic_departing_rewrite(struct symbolic_run *, uint32_t rewrite);

/* Prepares a rewrite's tags for another stage, and says if it may have two. */
uint32_t symbolic_hand_over_vlans(struct symbolic_run *, uint32_t rewrite,
                                  bool *stacked);

/* transfer_ttl.c */

void symbolic_decrement_ttl(struct symbolic_run *, struct branch, enum field_id,
                            branches *out);
void symbolic_copy_ttl(struct symbolic_run *, struct branch, bool inwards,
                       branches *out);

/* Notes that a field was written, in case it is a TTL that may run out. */
uint32_t symbolic_note_ttl(struct symbolic_run *, uint32_t rewrite,
                           enum field_id);

/* Copies one TTL to another, with what is noted of it. */
uint32_t symbolic_move_ttl(struct symbolic_run *, uint32_t rewrite,
                           enum field_id to, enum field_id from);

/* Ends the headers for which a field that is about to be read is a spare TTL.
 */
void symbolic_split_off_spare_ttl(struct symbolic_run *, struct branch *,
                                  enum field_id);

/* The headers whose spare TTL stands for one that a rule may ask for. */
diagram symbolic_ttls_asked(struct diagram_store *, const struct rule *);

/* transfer_output.c */

void symbolic_output(struct symbolic_run *, struct branch, uint32_t port,
                     branches *out);
void symbolic_output_field(struct symbolic_run *, struct branch,
                           struct subfield, branches *out);

/* transfer_group.c */

void symbolic_group(struct symbolic_run *, struct branch, uint32_t id,
                    branches *out);

/* Loses the packet for want of a live port, which it names if that is down. */
void symbolic_lose(struct symbolic_run *, struct branch *, uint32_t port);

#endif
