/* The one folder in which an agent reads and writes, and the user that it runs
 * as.  While a store is open it is the process's working directory. */

#ifndef RECORD_AGENT_AGENT_STORE_H
#define RECORD_AGENT_AGENT_STORE_H

#include "base/buffer.h"
#include "base/error.h"

#define AGENT_STORE_DEFAULT_PATH "datastore"

enum { AGENT_STORE_MAX_NAME_LENGTH = 128 };

struct agent_store_options {
    /* NULL for AGENT_STORE_DEFAULT_PATH, which only a writer needs to find. */
    const char *path;

    /* NULL for the folder's owner.  Root stays root only if this says so. */
    const char *user;
    bool writes; /* Creates the folder if it is missing. */
};

/* Also gives up root for good, so open all else first. */
struct agent_store *agent_store_open(const struct agent_store_options *,
                                     struct error *);
void agent_store_close(struct agent_store *); /* NULL is ignored. */

/* Turns a name from the network into a path, unless it leads elsewhere. */
bool agent_store_path(struct bytes name,
                      char path[AGENT_STORE_MAX_NAME_LENGTH + 1],
                      struct error *);

/* The bytes of a stored file, or of a ring's segments one after another. */
struct stored_trace *stored_trace_open(const struct agent_store *,
                                       struct bytes name, struct error *);
void stored_trace_close(struct stored_trace *); /* NULL is ignored. */

/* The part lasts until the next call. */
enum next stored_trace_read(struct stored_trace *, struct bytes *part,
                            struct error *);

#endif
