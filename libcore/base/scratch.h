/* A private temporary folder, which goes however the process ends. */

#ifndef BASE_SCRATCH_H
#define BASE_SCRATCH_H

#include "base/error.h"
#include "base/memory.h"

/* All zeros is one that has not been created, and may be destroyed. */
struct scratch {
    char *folder;
    VECTOR(char *) paths;
};

/* Makes it in $TMPDIR or else /tmp.  Its name starts with 'prefix'. */
bool scratch_create(struct scratch *, const char *prefix, struct error *);

/* Makes it in 'parent', or sets errno. */
bool scratch_create_in(struct scratch *, const char *parent,
                       const char *prefix);

/* Removes the folder with all that is in it, without following links, and
 * leaves all zeros. */
void scratch_destroy(struct scratch *);

/* The path of a name in the folder.  It lasts until scratch_destroy(). */
const char *scratch_path(struct scratch *, const char *format, ...)
    PRINTF_FORMAT(2, 3) RETURNS_NONNULL;

#endif
