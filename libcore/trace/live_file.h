/* A trace of one segment that a recorder writes in place: a regular file or a
 * FIFO.  It is made or opened anew whenever that is needed, without waiting.
 *
 * Functions that return an int return 0 or an errno. */

#ifndef TRACE_LIVE_FILE_H
#define TRACE_LIVE_FILE_H

#include <sys/stat.h>

#include "base/buffer.h"
#include "base/error.h"

/* Whether 'path' is for this module, unlike standard output or a device. */
bool live_file_suits(const char *path);

/* Creates nothing yet.  Fails if something that must stay is at the path. */
struct live_file *live_file_open(const char *path, bool force, struct error *);
int live_file_close(struct live_file *);
void live_file_discard(struct live_file *);

/* A FIFO that nobody reads gives ENXIO, and must then begin again. */
int live_file_begin(struct live_file *, struct bytes header);
int live_file_write(struct live_file *, struct bytes *);
bool live_file_truncate(struct live_file *, uint64_t size);

/* Whether the file was removed, replaced or emptied.  It must begin again. */
bool live_file_is_gone(struct live_file *);

/* Functions that ring_output.c uses for its segments too. */

/* Returns a descriptor that appends to a new, private, locked file, or -1. */
int live_file_create_at(int directory, const char *name);

/* False only if that file, of at least that size, is surely not at 'path'. */
bool live_file_is_at(const char *path, const struct stat *, uint64_t size);

bool live_file_lock(int fd, const char *path, struct error *);
bool live_file_refuse_to_replace(const char *path, struct error *);

#endif
