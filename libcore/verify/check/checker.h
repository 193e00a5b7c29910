/* What the checks share during one verify_network(). */

#ifndef VERIFY_CHECK_CHECKER_H
#define VERIFY_CHECK_CHECKER_H

#include "verify/check/layer.h"
#include "verify/check/verify.h"
#include "verify/symbolic/sender.h"

/* The packets that come to one end. */
struct tally {
    uint32_t end;
    struct violation *violation;

    /* For the example: the surest headers so far, and their fate's flags. */
    diagram witnesses;
    uint32_t flags;
    enum sender_grade grade;
};

/* The headers that one host sends into loops between switches. */
struct looping {
    diagram all;
    diagram certain;
    diagram explained; /* They belong to a violation. */
};

struct checker {
    struct space *space;
    const struct network *network;
    const struct verify_request *request;
    diagram headers; /* What hosts send. */
    struct propagation *propagation;
    struct layer layer; /* The same, for the checks that follow deliveries. */
    struct sender sender;
    struct verdict verdict;

    VECTOR(struct tally) tallies; /* By end. */
    struct looping *looping;      /* By host. */

    /* From destination addresses to their owners: see blackhole_count(). */
    diagram owners;
};

/* Another layer, whose diagrams outlast sweeps while it is open. */
struct held_layer {
    struct layer layer;
    struct diagram_keeper keeper;
};

/* checker.c */

/* For 'brief', see outcome_make().  The verdict outlasts checker_destroy(). */
void checker_init(struct checker *, struct space *, const struct network *,
                  const struct verify_request *, bool brief);
void checker_destroy(struct checker *);

/* Set the layer's name first. */
void checker_open_layer(struct checker *, struct held_layer *,
                        const struct network *);
void checker_close_layer(struct held_layer *);

/* Adds a network's uncertainties to the verdict, each after 'prefix'. */
void checker_copy_uncertainties(struct checker *, const struct network *,
                                const char *prefix);

/* Packets are explained in passes, so that each cause gets the surest and most
 * ordinary example that any host has for it. */
enum { CHECKER_PASSES = 2 * GRADE_COUNT };

static inline bool
checker_pass_is_sure(int pass)
{
    return pass < GRADE_COUNT;
}

/* Those of a host's headers in 'all' that a pass takes. */
diagram checker_sift(const struct checker *, const struct network_host *,
                     diagram all, diagram certain, int pass);

/* Frees the diagrams that the checker does not hold, if it is time to. */
void checker_collect(struct checker *);

/* Counts a host's headers toward the violation of their fate's end. */
void checker_tally(struct checker *, enum violation_kind,
                   const struct network_host *, struct fate, diagram headers);

/* Finds an example and its path for a tally, blames the path's last rule, and
 * gives up the violation to the caller.  */
struct violation *checker_close_tally(struct checker *, struct tally *);

/* Makes a violation uncertain unless the fate is sure and nothing on its path
 * is uncertain. */
void checker_judge(const struct checker *, struct violation *, bool is_sure);

/* reach_pass.c */

/* Sends every header from every host, notes what is left undecided, and reports
 * the loops and black holes that 'checks' ask for. */
void reach_pass_run(struct checker *, unsigned int checks);

/* blackhole.c */

/* Takes the relation from what a host sends to outcomes. */
void blackhole_count(struct checker *, const struct network_host *,
                     diagram outcomes);

/* loop.c */

void loop_count(struct checker *, const struct network_host *,
                diagram outcomes);

#endif
