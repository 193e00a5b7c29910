/* Follows the switches for a ring's checkpoints, in bounded memory.  All the
 * work is done on the thread of the trace's writer. */

#ifndef RECORD_CHECKPOINTER_H
#define RECORD_CHECKPOINTER_H

#include "trace/trace_writer.h"

enum { KEEPER_DEFAULT_FLOWS = 100000 };

/* 'most_flows' is for all switches together, or 0 for the default. */
struct keeper *keeper_create(size_t most_flows, const struct warnings *);
void keeper_destroy(struct keeper *); /* NULL is ignored. */

struct trace_observer keeper_observer(struct keeper *);

#endif
