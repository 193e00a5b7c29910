/* Which buckets of a group, and which members of a bundle, can get a packet.
 * The concrete pipeline and the symbolic one both go by this. */

#ifndef MODEL_SWITCH_BUCKET_H
#define MODEL_SWITCH_BUCKET_H

#include "model/switch/view.h"

struct bucket_choice {
    const struct bucket **items;
    size_t count;
    bool by_hash; /* A hash picks one of them.  Otherwise each gets a copy. */

    /* The group was meant to send the packet and cannot: no bucket is live, or
     * their actions send it nowhere.  Then there are no items. */
    bool is_lost;
};

/* The items live in the arena. */
struct bucket_choice bucket_choose(const struct switch_view *,
                                   const struct group *, struct arena *);

/* Gives the ports among which a hash picks, and returns their number.  If no
 * member is live, that is the one port PORT_ANY. */
size_t bucket_choose_members(const struct switch_view *,
                             const struct action_bundle *, struct arena *,
                             const uint32_t **ports);

/* How many lookups a list starts, by itself and by the buckets of the groups
 * that it names. */
size_t bucket_fan_out(const struct switch_view *, const struct actions *);

#endif
