/* Keeps a copy of a pipe, for a command that must read its input more than
 * once. */

#ifndef COMMON_REREAD_H
#define COMMON_REREAD_H

#include "base/error.h"

bool reread_is_pipe(const char *path);

/* Returns a path that can be opened again, also by children: for a pipe, that
 * of a copy which lasts as long as the process.  The caller frees it. */
char *reread_hold(const char *path, struct error *);

#endif
