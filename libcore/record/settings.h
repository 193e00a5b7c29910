/* Reads a YAML map into a struct, as a table of its keys says. */

#ifndef RECORD_SETTINGS_H
#define RECORD_SETTINGS_H

#include "base/document.h"
#include "channel/channel_address.h"
#include "trace/selection.h"

/* Reads one of a key's values, which are scalars, into the field. */
typedef bool setting_reader(const struct document_node *, void *field,
                            struct error *);

/* A table ends with a null key. */
struct setting {
    const char *key;
    setting_reader *read; /* If NULL and no 'add', the caller reads the key. */
    size_t offset;
    bool repeats;
    selection_adder *add; /* In place of 'read', for a selection. */
};

/* Refuses a key that is not in the table. */
bool settings_read(const struct setting[], const struct document_node *map,
                   void *object, struct error *);

/* Each of these leaves a field alone that is already set. */
setting_reader setting_read_flag;    /* bool */
setting_reader setting_read_string;  /* const char * */
setting_reader setting_read_count;   /* uint64_t, more than 0 */
setting_reader setting_read_size;    /* Likewise; megabytes by default. */
setting_reader setting_read_bytes;   /* Likewise; bytes by default. */
setting_reader setting_read_seconds; /* int64_t, in nanoseconds */

bool setting_read_address(const struct document_node *, enum channel_use,
                          struct channel_address *, struct error *);

#endif
