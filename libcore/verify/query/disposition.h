/* The ways in which a copy of a packet can end, as users know them. */

#ifndef VERIFY_QUERY_DISPOSITION_H
#define VERIFY_QUERY_DISPOSITION_H

enum ending {
    ENDING_DELIVERED,
    ENDING_CONTROLLER,
    ENDING_DROPPED,
    ENDING_LOST,
    ENDING_LOOP,
    ENDING_UNKNOWN,
};

static inline const char *
ending_name(enum ending ending)
{
    static const char *const names[] = {
        "delivered", "controller", "dropped", "lost", "loop", "unknown",
    };

    return names[ending];
}

#endif
