/* Follows the switches for a ring's checkpoints, in bounded memory.  All the
 * work is done on the thread of the trace's writer. */

#ifndef RECORD_CHECKPOINTER_H
#define RECORD_CHECKPOINTER_H

#include "trace/trace_writer.h"

enum { CHECKPOINTER_DEFAULT_FLOWS = 100000 };

/* 'max_flows' is for all switches together, or 0 for the default. */
struct checkpointer *checkpointer_create(size_t max_flows,
                                         const struct warnings *);
void checkpointer_destroy(struct checkpointer *); /* NULL is ignored. */

struct trace_observer checkpointer_observer(struct checkpointer *);

#endif
