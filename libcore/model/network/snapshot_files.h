/* The names of a snapshot's files.  Private to its reader and its writer. */

#ifndef MODEL_NETWORK_SNAPSHOT_FILES_H
#define MODEL_NETWORK_SNAPSHOT_FILES_H

#include <string.h>

#include "base/memory.h"

static const char topology_name[] = "topology.yaml";
static const char flows_suffix[] = ".flows";
static const char groups_suffix[] = ".groups";

static inline char *
path_in(const char *folder, const char *name, const char *suffix)
{
    size_t length = strlen(folder);

    return xasprintf("%s%s%s%s", folder,
                     length && folder[length - 1] == '/' ? "" : "/", name,
                     suffix);
}

/* Returns the length of the switch's name if this is one of its files. */
static inline size_t
table_file_stem(const char *name)
{
    const char *dot = strrchr(name, '.');

    return dot && (!strcmp(dot, flows_suffix) || !strcmp(dot, groups_suffix))
               ? (size_t) (dot - name)
               : 0;
}

#endif
