/* Removes what any recorder's mirroring has left in one switch, over a
 * connection of its own. */

#ifndef RECORD_CLEANER_H
#define RECORD_CLEANER_H

#include "channel/channel_address.h"
#include "record/mirror/mirror.h"

struct event_base;
struct tls;

struct cleaner_options {
    struct channel_address address;
    enum channel_use use; /* CHANNEL_LISTEN waits there for the switch. */
    struct tls *tls;      /* Used if the address needs it. */
    const struct mirrored_switch *only; /* Or NULL for whichever answers. */
    struct warnings warnings;
    struct warnings news;
};

/* The cleaner works while the loop runs.  The mirror must outlive it. */
struct cleaner *cleaner_start(struct event_base *, struct mirror *,
                              const struct cleaner_options *);
bool cleaner_is_done(const struct cleaner *);

/* Frees the cleaner.  Fails unless the switch was seen to be clean. */
bool cleaner_finish(struct cleaner *, struct error *);

/* Runs a cleaner in a loop of its own, and counts the rules that it restores.
 * The configuration only tells the DataStores' ports, and may be all zeros. */
bool cleaner_run(const struct mirror_config *, const struct cleaner_options *,
                 uint64_t *restored, struct error *);

#endif
