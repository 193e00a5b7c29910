/* When bytes were captured. */

#ifndef TRACE_CAPTURE_CAPTURE_STAMP_H
#define TRACE_CAPTURE_CAPTURE_STAMP_H

#include <stdint.h>

struct stamp {
    uint64_t frame; /* From 1.  This gives the order: times may go backwards. */
    int64_t time;
};

#endif
