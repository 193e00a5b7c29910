/* Counts through every combination of the choices that a pipeline asks for,
 * although which it asks for depends on the earlier ones. */

#ifndef VERIFY_QUERY_CHOICE_ITERATOR_H
#define VERIFY_QUERY_CHOICE_ITERATOR_H

#include "model/network/network.h"
#include "model/switch/pipeline.h"
#include "openflow/action/conntrack.h"

struct choice_iterator_choice {
    size_t position;
    size_t count;
};

struct choice_iterator {
    const struct conntrack_states *fixed;
    VECTOR(struct pipeline_connection) connections; /* That rules tell apart. */
    bool switch_translates;

    /* The current case. */
    VECTOR(struct choice_iterator_choice) choices;
    size_t choices_read;
    size_t connections_read;
    struct buffer description; /* Of the choices that were read. */
    bool meets_translation;
};

void choice_iterator_init(struct choice_iterator *,
                          const struct network_switch *,
                          const struct conntrack_states *);
void choice_iterator_destroy(struct choice_iterator *);

/* Goes to the first case, and returns the choices for pipeline_run(). */
struct pipeline_choices choice_iterator_start(struct choice_iterator *);

/* After a run, goes to the next case.  Returns false if there is none. */
bool choice_iterator_advance(struct choice_iterator *);

#endif
