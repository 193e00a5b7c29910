/* How a copy of a packet ends in a network, for a packet trace and for the
 * checks alike. */

#ifndef MODEL_NETWORK_END_KIND_H
#define MODEL_NETWORK_END_KIND_H

enum end_kind {
    END_DELIVERED,
    END_UNLISTED, /* At LOCAL, or at another port whose host is not stated. */
    END_CONTROLLER,
    END_DROPPED,
    END_LEARNED, /* In a table where a learnt rule may take it. */
    END_UNKNOWN, /* At something that is not modelled. */
    END_LOOP,    /* Between switches, and so at none of them. */
    END_PIPELINE_LOOP,

    /* The ways to be lost. */
    END_DEAD_PORT,   /* At a port that is down or unknown. */
    END_MISS,        /* In a table where no rule matches. */
    END_OWN_INGRESS, /* At the port that it came in by. */
    END_REFUSED,     /* One of the last two, at the sender's own switch. */
};

/* Returns the word that users know the end by, which several kinds share. */
static inline const char *
end_kind_name(enum end_kind kind)
{
    static const char *const names[] = {
        [END_DELIVERED] = "delivered",
        [END_UNLISTED] = "delivered",
        [END_CONTROLLER] = "controller",
        [END_DROPPED] = "dropped",
        [END_LEARNED] = "unknown",
        [END_UNKNOWN] = "unknown",
        [END_LOOP] = "loop",
        [END_PIPELINE_LOOP] = "loop",
        [END_DEAD_PORT] = "lost",
        [END_MISS] = "lost",
        [END_OWN_INGRESS] = "lost",
        [END_REFUSED] = "lost",
    };

    return names[kind];
}

#endif
