/* Outputs that appear whole or not at all.
 *
 * A draft is written in a hidden scratch folder beside its destination, and is
 * renamed when it is committed.  Until then what it would replace is untouched,
 * however the process ends.  Files are private (0600), and so are folders
 * (0700).  No draft replaces one of the process's inputs (see inputs.h), or a
 * file that a recorder has locked.
 *
 * Errors name the destination.  Committing and discarding free the draft. */

#ifndef BASE_DRAFT_H
#define BASE_DRAFT_H

#include "base/buffer.h"
#include "base/error.h"

/* Files.  "-", a pipe, a device and /dev/fd/N have no name to take, and get
 * each write at once. */

enum draft_flags {
    DRAFT_REPLACE = 1 << 0, /* The user gave --force. */
    DRAFT_BINARY = 1 << 1,  /* Refuses a terminal as standard output. */
};

struct draft *draft_open(const char *path, unsigned int flags, struct error *);

/* For a caller that writes by itself.  The draft closes the descriptor. */
int draft_descriptor(const struct draft *);

/* Returns false once a write has failed, and draft_commit() then says why. */
bool draft_write(struct draft *, struct bytes);

bool draft_commit(struct draft *, struct error *);
void draft_discard(struct draft *); /* Takes NULL too. */

/* Opens, writes and commits. */
bool draft_save(const char *path, unsigned int flags, struct bytes,
                struct error *);

/* Whether draft_open() would succeed, to find out before long work. */
bool draft_check(const char *path, unsigned int flags, struct error *);

/* Folders.  A new one appears in one step.  In one that exists, the new files
 * replace those of an earlier output, and other files stay. */

struct draft_folder_options {
    bool replace; /* Without it, an earlier output is an error. */

    /* Whether a file that is in the folder belongs to an earlier output.
     * It is asked only while the draft is opened. */
    bool (*is_output)(const void *context, const char *name);
    const void *context;

    /* If not NULL, the file without which readers refuse the folder.  It goes
     * first and comes last, so that old and new are never read as one. */
    const char *index;
};

struct draft_folder *draft_folder_open(const char *path,
                                       const struct draft_folder_options *,
                                       struct error *);

/* Where the files are until the commit, for a caller that writes by itself. */
const char *draft_folder_path(const struct draft_folder *);

/* Adds a file.  Returns false once that has failed, and draft_folder_commit()
 * then says why. */
bool draft_folder_add(struct draft_folder *, const char *name, struct bytes);

bool draft_folder_commit(struct draft_folder *, struct error *);
void draft_folder_discard(struct draft_folder *); /* Takes NULL too. */

/* Writes all of 'bytes', also to a descriptor that does not block, and moves it
 * past what was written.  Returns 0 or an errno. */
int write_fully(int descriptor, struct bytes *bytes);

/* Writes a new private file in place, as in a scratch folder.  Returns 0 or an
 * errno. */
int write_new_file(const char *path, struct bytes);

#endif
