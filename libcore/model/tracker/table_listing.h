/* A tracked switch's tables, for people and for scripts.
 *
 * The text is a file for "ovs-ofctl add-flows", or with 'groups' for
 * "add-groups": whatever else there is to say is in comments. */

#ifndef MODEL_TRACKER_TABLE_LISTING_H
#define MODEL_TRACKER_TABLE_LISTING_H

#include "model/tracker/tracker.h"
#include "trace/selection.h"

struct table_listing {
    bool json;
    bool groups;

    /* Picks each entry as it would the message that adds it.  May be NULL. */
    struct selection *selection;

    /* Gets each piece of the output, and clears the buffer. */
    void (*write)(struct buffer *);

    struct warnings warnings; /* Gets each uncertainty about a switch. */
};

/* Returns the uncertainties that make the tables inconclusive. */
unsigned int table_listing_write(const struct table_listing *,
                                 const struct tracked_switch *);

/* Only the warnings. */
unsigned int table_listing_warn(const struct table_listing *,
                                const struct tracked_switch *);

#endif
