/* The packets whose fate differs between two networks.
 *
 * A fate is where a packet's copies end, not how they get there, so a new route
 * to the same host is no change.  Hosts correspond by name: see
 * verify/check/counterpart.h. */

#ifndef VERIFY_QUERY_CHANGE_H
#define VERIFY_QUERY_CHANGE_H

#include "verify/check/verdict_report.h"
#include "verify/symbolic/sender.h"

enum { CHANGE_BEFORE, CHANGE_AFTER, CHANGE_SIDES };

/* All packets that had one fate and now have one other. */
struct change {
    char *fates[CHANGE_SIDES]; /* "delivered to h2", "dropped" */
    const struct field *field; /* One that differs, if nothing else does. */
    bool certain;

    VECTOR(const struct network_host *) sources; /* Of the later network. */
    diagram headers;                             /* As they are sent. */

    const struct network_host *sender; /* Of the example. */
    struct point example;
    enum sender_grade grade;
    step_list paths[CHANGE_SIDES];
};

typedef VECTOR(struct change) change_list;

/* Returns false if some packets could not be compared.  The changes point
 * into the networks, and their sets last until the space is next swept. */
bool changes_find(struct space *, const struct network *const[CHANGE_SIDES],
                  const struct warnings *notes, change_list *);
void changes_destroy(change_list *);

void change_report_text(const struct report *, const struct change *);
void change_report_json(const struct report *, const struct change *);

#endif
