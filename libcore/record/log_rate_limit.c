#include "record/log_rate_limit.h"

#include "base/hash.h"

bool
log_rate_limit_admits(struct log_rate_limit *rate_limit, const char *cause,
                      int64_t now)
{
    uint64_t hash = hash_string(cause, 0);
    struct log_rate_limit_slot *vacant = NULL;

    for (size_t i = 0; i < LOG_RATE_LIMIT_MAX_CAUSES; i++) {
        struct log_rate_limit_slot *slot = &rate_limit->slots[i];

        if (slot->expiry <= now) {
            vacant = slot;
        } else if (slot->cause == hash) {
            return false;
        }
    }
    if (vacant) {
        *vacant =
            (struct log_rate_limit_slot){hash, now + LOG_RATE_LIMIT_INTERVAL};
    }
    return vacant != NULL;
}
