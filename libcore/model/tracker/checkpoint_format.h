/* The framing and the numbers of ofrewind-checkpoint(5).  Private to
 * libcore/model/tracker. */

#ifndef MODEL_TRACKER_CHECKPOINT_FORMAT_H
#define MODEL_TRACKER_CHECKPOINT_FORMAT_H

#include "base/buffer.h"
#include "base/error.h"

enum section_type {
    SECTION_SWITCH = 1,
    SECTION_UNCERTAINTIES = 2,
    SECTION_ENTRY = 3,
    SECTION_CHANGE = 4,
    SECTION_CONNECTION = 5,
    SECTION_ADDRESSES = 6,
    SECTION_BUNDLE = 7,
    SECTION_LAST_KNOWN = SECTION_BUNDLE,
};

#define AGE_NEVER UINT64_MAX

enum {
    SWITCH_SYNTHETIC = 1 << 0,
    SWITCH_HAS_FEATURES = 1 << 1,
    SWITCH_MISS_TO_CONTROLLER = 1 << 2,
    SWITCH_FORGOT_REQUESTS = 1 << 3,
    SWITCH_WAS_MONITORED = 1 << 4,
    SWITCH_BEGAN_EMPTY = 1 << 5,
    SWITCH_UNHEARD = 1 << 6,
    SWITCH_CONTROLLERS_UNHEARD = 1 << 7,
};

enum { CHANGE_TABLE_IN_COMMAND = 1 << 0, CHANGE_OPEN = 1 << 1 };
enum { OPEN_BUNDLE_PARTIAL = 1 << 0 };

enum {
    CONNECTION_TABLE_IN_COMMAND = 1 << 0,
    CONNECTION_ATTACHED = 1 << 1,
    CONNECTION_FROM_START = 1 << 2,
    CONNECTION_MISSED = 1 << 3,
    CONNECTION_LISTED_PORTS = 1 << 4,
    CONNECTION_HAS_REQUESTED = 1 << 5,
    CONNECTION_REPEATS_XIDS = 1 << 6,
    CONNECTION_MONITORS_ALL = 1 << 7,
    CONNECTION_MONITORS_ACTIONS = 1 << 8,
};

struct section {
    enum section_type type;
    struct bytes attributes; /* At least as many as its type has. */
    struct bytes body;
};

/* Checks the header and the framing of every section, and sets the cursor to
 * the first. */
bool sections_open(struct bytes payload, struct cursor *, struct error *);

/* Returns false at the end.  Passes over unknown types and attributes. */
bool sections_next(struct cursor *, struct section *);

/* Writing: the header once; then for each section begin, the attributes, the
 * body and end. */
void sections_put_header(struct buffer *);
size_t section_begin(struct buffer *, enum section_type);
void section_end(struct buffer *, size_t start);

#endif
