/* The lists within a message. */

#ifndef OPENFLOW_MESSAGE_LIST_H
#define OPENFLOW_MESSAGE_LIST_H

#include <stddef.h>

/* Items that somebody else owns, such as the arena of a decoded message. */
#define LIST_OF(TYPE) \
    struct {          \
        TYPE *items;  \
        size_t count; \
    }

#endif
