/* Snapshots: a network as a folder of text files.  See ofrewind-snapshot(5). */

#ifndef MODEL_NETWORK_SNAPSHOT_H
#define MODEL_NETWORK_SNAPSHOT_H

#include "model/network/network.h"

/* 'topology' is a file to use in place of the folder's own, or NULL. */
struct network *snapshot_read(const char *folder, const char *topology,
                              const struct warnings *, struct error *);

/* Reads a lone flow dump.  Unless 'topology' says more, each of its switches
 * has a host on every port and no links. */
struct network *snapshot_read_dump(const char *path, const char *topology,
                                   const struct warnings *, struct error *);

/* Carries out one line of a file of flows.  The model's clock is its number. */
struct switch_model;
bool snapshot_apply_flow(struct switch_model *, const struct flow_mod *,
                         const char *path, const struct warnings *,
                         struct error *);

/* Makes the folder if need be.  A snapshot that is already there is replaced
 * only with 'force'. */
bool snapshot_write(const struct network *, const char *folder, bool force,
                    struct error *);

/* The same up to the commit, for a caller that adds files. */
struct draft_folder *snapshot_draft(const struct network *, const char *folder,
                                    bool force, struct error *);

/* Writes a new file into a scratch folder, and empties 'text'. */
bool snapshot_write_file(const char *folder, const char *name,
                         const char *suffix, struct buffer *text,
                         struct error *);

#endif
