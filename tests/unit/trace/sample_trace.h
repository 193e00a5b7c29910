/* Traces to test with, and what reading them gave. */

#ifndef UNIT_TRACE_SAMPLE_TRACE_H
#define UNIT_TRACE_SAMPLE_TRACE_H

#include "base/memory.h"
#include "base/timestamp.h"
#include "trace/trace_reader.h"
#include "trace/trace_writer.h"
#include "unit/unit.h"

#define SAMPLE_START (1700000000 * SECOND)
#define SAMPLE_STEP MILLISECOND

enum { SAMPLE_SIZE = 72, SAMPLE_CONNECTIONS = 3 };

/* Returns an echo request that does not compress, and that only 'number'
 * gives, with its time and labels.  Its xid is 'number'. */
struct trace_event sample_event(uint32_t number, uint8_t bytes[SAMPLE_SIZE]);

/* Returns a message from hex, on a connection that has no labels yet. */
struct trace_event sample_message(uint64_t connection, enum trace_side,
                                  const char *hex);

struct trace_writer *sample_open(struct trace_writer_options);
struct trace_writer_counts sample_close(struct trace_writer *);

/* Appends the events from 'first' to 'last'. */
void sample_append(struct trace_writer *, uint32_t first, uint32_t last);

/* Both return the path of a new trace.  The first has events from 1. */
const char *sample_file(const char *name, uint32_t chunks, uint32_t per_chunk);
const char *sample_file_of(const char *name, const struct trace_event *,
                           size_t count);

struct reading {
    VECTOR(struct trace_event *) events;
    struct trace_summary summary;
    char warnings[4096]; /* One a line, as far as they fit. */
};

/* It lasts until the next call. */
const struct reading *sample_read(const char *path,
                                  struct trace_reader_options);

/* Asserts that the events from 'index' on start with the samples from 'first'
 * to 'last', and returns the index after them. */
size_t sample_expect(const struct reading *, size_t index, uint32_t first,
                     uint32_t last);

uint32_t sample_number(const struct trace_event *);
bool sample_bytes_equal(struct bytes, struct bytes);

/* Returns where a trace's chunk starts, counting from 0. */
size_t sample_chunk_offset(struct bytes trace, size_t chunk);

/* Pauses briefly, within a wait for another thread. */
void sample_pause(void);

#endif
