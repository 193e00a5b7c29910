/* The names of the segments in a ring directory. */

#ifndef TRACE_FORMAT_RING_H
#define TRACE_FORMAT_RING_H

#include <stdint.h>

#include "base/memory.h"

typedef VECTOR(uint64_t) ring_numbers;

struct ring_name {
    char text[sizeof "segment-18446744073709551615.oft"];
};

struct ring_name ring_segment_name(uint64_t number);

/* Replaces 'numbers' by those of the directory's segments, oldest first.  Any
 * other file is no part of the ring.  Returns 0 or an errno. */
int ring_list(int directory, ring_numbers *numbers);

#endif
