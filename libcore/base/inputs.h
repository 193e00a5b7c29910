/* The files that this process was told to read, which no output may destroy.
 *
 * The list belongs to the process, as its command line does.  It is filled
 * before any thread starts. */

#ifndef BASE_INPUTS_H
#define BASE_INPUTS_H

#include <sys/stat.h>

#include "base/error.h"

/* "-" is standard input.  A folder stands for the files in it too.  The path is
 * copied, and may be NULL. */
void inputs_add(const char *path);

/* Fails if 'path' is an input under any name.  "-" is standard output. */
bool inputs_spare(const char *path, struct error *);

static inline bool
is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

#endif
