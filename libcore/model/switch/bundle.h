/* The bundles that one connection has begun and not finished.  Private to
 * libcore/model/switch. */

#ifndef MODEL_SWITCH_BUNDLE_H
#define MODEL_SWITCH_BUNDLE_H

#include "base/memory.h"
#include "openflow/message/message.h"

enum {
    BUNDLES_MAX_OPEN = 256,
    BUNDLES_MAX_BYTES = 256 << 20, /* Of all open bundles together. */
};

struct open_bundle {
    uint32_t id;
    uint16_t flags;
    bool closed;
    bool partial;           /* It may hold more than 'messages'. */
    struct buffer messages; /* The inner ones, end to end. */
};

/* All zeros is none.  A bundle moves when another is opened or discarded. */
typedef VECTOR(struct open_bundle) bundle_set;

void bundles_destroy(bundle_set *);

/* Returns NULL if there is none. */
struct open_bundle *bundles_find(const bundle_set *, uint32_t id);

/* The id must be free.  Returns NULL if too many are open. */
struct open_bundle *bundles_open(bundle_set *, uint32_t id, uint16_t flags);

/* Returns false if there is no room. */
bool bundles_add(bundle_set *, struct open_bundle *, struct bytes message);

/* Removes a message, given by its place, from a run of messages. */
void bundle_cut(struct buffer *messages, struct bytes message);

/* NULL is ignored. */
void bundles_discard(bundle_set *, struct open_bundle *);

#endif
