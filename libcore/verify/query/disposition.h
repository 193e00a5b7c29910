/* The ways in which a copy of a packet can end, as users know them. */

#ifndef VERIFY_QUERY_DISPOSITION_H
#define VERIFY_QUERY_DISPOSITION_H

enum disposition {
    DISPOSITION_DELIVERED,
    DISPOSITION_CONTROLLER,
    DISPOSITION_DROPPED,
    DISPOSITION_LOST,
    DISPOSITION_LOOP,
    DISPOSITION_UNKNOWN,
};

static inline const char *
disposition_name(enum disposition disposition)
{
    static const char *const names[] = {
        "delivered", "controller", "dropped", "lost", "loop", "unknown",
    };

    return names[disposition];
}

#endif
