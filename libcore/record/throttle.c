#include "record/throttle.h"

#include "base/hash.h"

bool
throttle_admits(struct throttle *throttle, const char *cause, int64_t now)
{
    uint64_t hash = hash_string(cause, 0);
    struct throttle_slot *vacant = NULL;

    for (size_t i = 0; i < THROTTLE_MAX_CAUSES; i++) {
        struct throttle_slot *slot = &throttle->slots[i];

        if (slot->expiry <= now) {
            vacant = slot;
        } else if (slot->cause == hash) {
            return false;
        }
    }
    if (vacant) {
        *vacant = (struct throttle_slot){hash, now + THROTTLE_INTERVAL};
    }
    return vacant != NULL;
}
