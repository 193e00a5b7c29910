/* Messages for tests: made here, from the corpus, and as Open vSwitch reads
 * them.  All that is returned lives in the arena. */

#ifndef UNIT_OPENFLOW_MESSAGE_SAMPLES_H
#define UNIT_OPENFLOW_MESSAGE_SAMPLES_H

#include "base/random.h"
#include "openflow/message/message.h"

struct sample {
    const char *name;
    struct bytes wire;
    const char *ovs_text; /* Part of what ovs-ofctl prints, or NULL. */
    bool ovs_accepts;
};

typedef LIST_OF(struct sample) samples;

/* Most types, each in every version and dialect that has it. */
samples samples_make(struct arena *);
samples samples_from_corpus(struct arena *);

/* Returns what "ovs-ofctl ofp-parse" prints for each. */
const char **samples_print(samples, struct arena *);

/* These fail the test on any error. */
struct bytes sample_encode(const struct message *, struct arena *);
struct message sample_decode(struct bytes, struct arena *);
struct flow_mod sample_flow_mod(const char *text, struct arena *);

/* Returns what message_describe() emits. */
const char *sample_describe(struct bytes, bool json, struct arena *);

/* Returns a copy with a few random faults, whose length is mostly right. */
struct bytes sample_mutate(struct bytes, struct random *, struct arena *);

#endif
