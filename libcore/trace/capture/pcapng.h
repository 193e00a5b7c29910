/* The pcapng format.
 *
 * libpcap cannot write it, and refuses to read a file whose interfaces differ
 * in link type or snap length, as those of mergecap and Wireshark often do. */

#ifndef TRACE_CAPTURE_PCAPNG_H
#define TRACE_CAPTURE_PCAPNG_H

#include <stdio.h>

#include "base/error.h"
#include "base/memory.h"
#include "trace/capture/link_layer.h"

#define PCAPNG_MAGIC 0x0a0d0d0a

/* Does not own the stream. */
struct pcapng_reader *pcapng_reader_create(FILE *);
void pcapng_reader_destroy(struct pcapng_reader *);

/* The frame's bytes last until the next call.  A torn block is an error. */
enum next pcapng_reader_next(struct pcapng_reader *, struct capture_frame *,
                             struct error *);

/* All zeros has written no frame. */
struct pcapng_writer {
    VECTOR(uint32_t) interfaces; /* One for each kind of frame so far. */
};

void pcapng_writer_destroy(struct pcapng_writer *);

/* Appends the start of the file. */
void pcapng_put_header(struct buffer *);

/* Appends a frame, after its interface if that is new.  'comment' may be NULL.
 */
void pcapng_writer_put(struct pcapng_writer *, struct buffer *,
                       const struct capture_frame *, const char *comment);

#endif
