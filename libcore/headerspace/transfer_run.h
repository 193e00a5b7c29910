/* The state of transfer_run(), for the files that carry out its actions. */

#ifndef HEADERSPACE_TRANSFER_RUN_H
#define HEADERSPACE_TRANSFER_RUN_H

#include "headerspace/rewrite.h"
#include "headerspace/transfer.h"

/* The lists written to an action set, newest first. */
struct written {
    const struct actions *actions;
    const struct written *previous;
};

enum progress {
    PROGRESS_RUNNING,
    PROGRESS_LIST_ENDED, /* The rest of the current list is skipped. */
    PROGRESS_EXITED,
};

/* Headers that have been treated alike so far. */
struct branch {
    diagram set;
    uint32_t rewrite;
    uint32_t trail;
    uint16_t resubmits;
    uint8_t progress; /* enum progress */
    uint8_t missed;   /* The table if the last lookup missed, or TABLE_NONE. */
    bool sent;        /* Some copy has gone somewhere. */
    const struct written *action_set;
};

typedef VECTOR(struct branch) branches;

/* A relation that holds within a set. */
struct emission {
    diagram set;
    diagram effects;
};

/* Gathers the copies of one alternative. */
struct scope {
    VECTOR(struct emission) emissions;
    diagram aborted; /* Past a limit, a switch discards every copy. */
};

/* A table or group that is being carried out. */
struct call {
    const struct call *caller;
    uint64_t target; /* The table, or EFFECT_IN_GROUP plus the group. */
    uint32_t port;   /* That a resubmit named. */
    uint32_t rewrite;
    const struct written *action_set;
    uint8_t table;
    unsigned int depth;
};

struct run {
    struct transfer *transfer;
    struct space *space;
    const struct network_switch *owner;
    bool counts_hops;
    bool trails;
    transfer_visitor *visit; /* Or NULL. */
    void *visit_context;
    size_t steps_left;
    struct scope *scope;
    const struct call *call;
    struct arena arena;
};

/* A function that takes 'out' appends the branches that go on after it. */

/* transfer.c */

enum lookup_kind { LOOKUP_GOTO, LOOKUP_RESUBMIT, LOOKUP_RECIRCULATE };

/* 'port' stands in for the ingress port, unless it is PORT_IN_PORT. */
void run_lookup(struct run *, struct branch, enum lookup_kind, uint8_t table,
                uint32_t port, branches *out);

void run_action_set(struct run *, struct branch, branches *out);

/* Runs the action set, and then accounts for a packet that went nowhere. */
void run_finish(struct run *, const branches *);

/* Makes 'call' the current one, unless that ends the branch. */
bool run_enter(struct run *, struct branch *, struct call *);

/* Moves the headers of 'branch' whose rewritten form is in 'condition' to a
 * new branch, which it returns.  Either may end up empty. */
struct branch run_split(struct run *, struct branch *, diagram condition);

/* Joins the branches that differ only in their sets. */
void run_merge(struct run *, branches *);

void run_emit(struct run *, struct branch *, enum effect_kind, uint32_t detail);
void run_emit_relation(struct run *, struct branch *, diagram effects);
void run_emit_unknown(struct run *, struct branch *, const char *name);

/* Frees the scope, and returns a relation that holds within 'set'. */
diagram run_close_scope(struct run *, struct scope *, diagram set);

/* transfer_action.c */

void run_actions(struct run *, struct branch, const struct actions *,
                 branches *out);

/* transfer_edit.c */

/* Returns false if the action is not one that changes the header. */
bool run_edit(struct run *, struct branch, const struct action *,
              branches *out);

bool run_keeps_ingress(const struct run *, const struct branch *);

/* Returns the branch, split by ingress port if the subfield is that port, so
 * that no copy of it stays pending.  The caller frees 'items'. */
branches run_before_reading(struct run *, struct branch, struct subfield);

/* transfer_output.c */

void run_output(struct run *, struct branch, uint32_t port, branches *out);
void run_output_field(struct run *, struct branch, struct subfield,
                      branches *out);
void run_group(struct run *, struct branch, uint32_t id, branches *out);

#endif
