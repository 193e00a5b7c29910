/* The state of pipeline_run(), for the files that carry out its actions. */

#ifndef MODEL_SWITCH_PIPELINE_RUN_H
#define MODEL_SWITCH_PIPELINE_RUN_H

#include "model/switch/action_set.h"
#include "model/switch/pipeline.h"
#include "model/switch/recirculation.h"
#include "openflow/action/conntrack.h"

/* What a clone saves and restores. */
struct passage_state {
    struct pipeline_packet packet;
    const struct stack_item *stack;
    const struct stack_item *inherited; /* The stack as a clone found it. */
    const struct action_writes *action_set;
    const struct pipeline_step *path;
    struct recirculation recirculation;
    bool certain;
    bool tracked; /* It is the copy that a ct action sent on. */
    enum translation translation;
    const struct header *untranslated; /* If there is one. */
};

enum passage_progress {
    PASSAGE_RUNNING,
    PASSAGE_LIST_ENDED, /* The rest of the current list is skipped. */
    PASSAGE_EXITING,    /* Up to the end of the bucket or the pipeline. */
};

/* One packet's way through a switch. */
struct pipeline_passage {
    struct pipeline_choices choices;
    struct switch_view view;
    struct arena *arena;
    pipeline_copies copies;
    size_t first_copy; /* Of the current tracked copy. */

    struct passage_state state;
    struct passage_state last_lookup; /* For a packet that has no other end. */
    uint8_t table;
    unsigned int depth;
    unsigned int bucket_depth;
    unsigned int resubmits;
    unsigned int steps; /* Lookups and buckets. */
    uint8_t asked;      /* A bit for each enum pipeline_question. */
    uint8_t answers;

    enum passage_progress progress;
    bool expired;  /* A TTL has run out. */
    bool halted;   /* Nothing more can be said. */
    bool is_trial; /* Only whether it exits is wanted. */
};

/* pipeline.c */

size_t passage_choose(const struct pipeline_passage *, const struct action *,
                      size_t count);
bool passage_ask(struct pipeline_passage *, enum pipeline_question);

struct pipeline_copy *passage_add_copy(struct pipeline_passage *,
                                       enum pipeline_outcome, uint32_t port);
void passage_give_up(struct pipeline_passage *, const char *unknown);

/* Ends the packet in a loop, and discards its other copies. */
void passage_abort(struct pipeline_passage *, enum pipeline_limit);

/* Returns false, and halts, if a limit keeps the packet from going deeper. */
bool passage_may_descend(struct pipeline_passage *);

/* Parses the frame anew, as after a trip through the datapath. */
void passage_parse_again(struct pipeline_passage *);

void passage_go_to_table(struct pipeline_passage *, uint8_t table);
void passage_resubmit(struct pipeline_passage *, const struct action *);
void passage_run_ct(struct pipeline_passage *, const struct action_ct *);

/* pipeline_action.c */

void passage_run_actions(struct pipeline_passage *, const struct actions *);
void passage_run_action_set(struct pipeline_passage *);

/* pipeline_output.c */

void passage_output(struct pipeline_passage *, uint32_t port);
void passage_output_to_field(struct pipeline_passage *, struct subfield);
void passage_run_bundle(struct pipeline_passage *, const struct action *);
void passage_run_group(struct pipeline_passage *, const struct action *);

#endif
