/* Options, from flags and from YAML.
 *
 * A table lists the options that fill in one struct.  The same table serves the
 * command line (cmd/common/cli.h), --help, and a YAML map, whose keys are the
 * long flags.  So a value has one parser, wherever it is given. */

#ifndef BASE_OPTION_H
#define BASE_OPTION_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "base/memory.h"

struct document_node;

/* Parses 'value' into 'field'.  A flag without an argument passes NULL.  The
 * value outlives the field.  The caller adds the place to an error. */
typedef bool option_setter(void *field, const char *value, struct error *);

struct option_spec {
    const char *name; /* Without the dashes.  NULL ends a table. */
    char letter;      /* Or 0. */

    /* The value's name in --help, or NULL for a flag that takes none.  If it
     * ends in "...", YAML may give a list, and that adds to the flags. */
    const char *argument;
    const char *help;
    option_setter *set; /* NULL for a key that the caller reads by itself. */
    size_t offset;      /* Of the field, in the group's target. */
};

/* A table and the struct that it fills in.  Commands share a table, such as the
 * selection flags, by listing it as a group. */
struct option_group {
    const char *title; /* For --help.  NULL ends a list. */
    const struct option_spec *options;
    void *target;
};

/* An option as the command line gave it. */
struct option_use {
    const struct option_spec *table; /* That the option is in. */
    const struct option_spec *option;
    const char *value;
};

typedef VECTOR(struct option_use) option_uses;

/* Applies the keys of a YAML map, and refuses any that is not in the table.  An
 * error starts with "file:line: ". */
bool option_read_map(const struct option_spec[], void *target,
                     const struct document_node *map, struct error *);

/* The same for several tables.  A key with a single value is skipped if one of
 * 'flags', which may be NULL, has set its field. */
bool option_read_groups(const struct option_group[], const option_uses *flags,
                        const struct document_node *map, struct error *);

/* The values of an option that may be repeated.  The caller frees 'items'. */
typedef VECTOR(const char *) option_strings;

/* Setters, each with the type of its field. */
option_setter option_set_flag;    /* bool; YAML may also turn it off */
option_setter option_set_string;  /* const char *, which may be given once */
option_setter option_set_output;  /* The same, for a file that is written */
option_setter option_add_string;  /* option_strings */
option_setter option_set_uint;    /* uint64_t */
option_setter option_set_dpid;    /* uint64_t */
option_setter option_set_seconds; /* int64_t nanoseconds; a unit may follow */
option_setter option_set_delay;   /* The same, up to a day */

/* These refuse 0, which in their fields stands for "no limit" or "default". */
option_setter option_set_count;     /* uint64_t, of up to 32 bits */
option_setter option_set_bytes;     /* uint64_t; a unit may follow */
option_setter option_set_megabytes; /* uint64_t bytes; a unit may follow */
option_setter option_set_interval;  /* As option_set_seconds() */

/* For other setters that refuse 0. */
bool option_check_positive(uint64_t value, struct error *);

#endif
