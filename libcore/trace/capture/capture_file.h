/* Reads frames from pcap and pcapng, in a file or a pipe. */

#ifndef TRACE_CAPTURE_CAPTURE_FILE_H
#define TRACE_CAPTURE_CAPTURE_FILE_H

#include "base/error.h"
#include "base/input_stream.h"
#include "trace/capture/link_layer.h"

/* Whether a file that starts with 'head' is pcap or pcapng. */
bool capture_file_recognize(struct bytes head);

/* Takes over the stream, even if it fails.  Errors and warnings start with
 * 'name'.  The other arguments are copied. */
struct capture_file *capture_file_open(struct input_stream *, const char *name,
                                       const struct warnings *, struct error *);
void capture_file_close(struct capture_file *);

/* The frame's bytes last until the next call.  A torn or damaged file ends
 * early, with a warning; only a failed read is an error. */
enum next capture_file_next(struct capture_file *, struct capture_frame *,
                            struct error *);

/* Waits up to that long for a pipe to have more.  Returns false if it has not,
 * which tells the reader of a running capture to stop holding events back. */
bool capture_file_wait(struct capture_file *, int milliseconds);

/* Whether the file ended early. */
bool capture_file_is_damaged(const struct capture_file *);

#endif
