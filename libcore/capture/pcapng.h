/* The pcapng format.
 *
 * libpcap cannot write it, and refuses to read a file whose interfaces differ
 * in link type or snap length, as those of mergecap and Wireshark often do. */

#ifndef CAPTURE_PCAPNG_H
#define CAPTURE_PCAPNG_H

#include <stdio.h>

#include "base/error.h"
#include "capture/link.h"

#define PCAPNG_MAGIC 0x0a0d0d0a

/* Does not own the stream. */
struct pcapng_reader *pcapng_reader_create(FILE *);
void pcapng_reader_destroy(struct pcapng_reader *);

/* The frame's bytes last until the next call.  A torn block is an error. */
enum next pcapng_reader_next(struct pcapng_reader *, struct capture_frame *,
                             struct error *);

/* Appends the start of a file, for Ethernet frames with nanosecond times. */
void pcapng_put_header(struct buffer *);

/* Appends an Ethernet frame.  'comment' may be NULL. */
void pcapng_put_frame(struct buffer *, const struct capture_frame *,
                      const char *comment);

#endif
