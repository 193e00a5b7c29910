/* Reads a file of flows or of groups: whatever ovs-ofctl's dump-flows and
 * dump-groups print or its add-flows and add-groups read.
 *
 * Reply headers, comments, shell prompts, line numbers and Mininet's
 * separators are passed over.  Any other line is an entry or an error, so none
 * is lost silently.  Errors and warnings start with "file:line: ". */

#ifndef OPENFLOW_FLOW_FILE_H
#define OPENFLOW_FLOW_FILE_H

#include "openflow/rule.h"

struct flow_file;

/* The path "-" is standard input.  'ports' and 'warnings' may be NULL, and
 * otherwise must outlive the file. */
struct flow_file *flow_file_open(const char *path,
                                 const struct port_names *ports,
                                 const struct warnings *, struct error *);
void flow_file_close(struct flow_file *);

/* For what a switch printed, which may be newer than this program: makes a
 * field or an action with an unknown word opaque, rather than an error.  The
 * function hears of each, with its text and the cause. */
void flow_file_keep_unknown(struct flow_file *,
                            void (*report)(void *context, struct bytes text,
                                           const char *cause),
                            void *context);

/* The entry lives in the arena.  The command is an add unless the line starts
 * with another.  A flow with no table is in table 0; a modify or delete with
 * none has TABLE_NONE. */
enum next flow_file_next(struct flow_file *, struct arena *, struct flow_mod *,
                         struct error *);
enum next flow_file_next_group(struct flow_file *, struct arena *,
                               struct group_mod *, struct error *);

/* The line of the last entry. */
size_t flow_file_line_number(const struct flow_file *);

/* Whether the last flow's counters show that it has met no packet. */
bool flow_file_never_hit(const struct flow_file *);

/* At the end of the file: says where and why it seems to have been cut short,
 * or returns NULL. */
const char *flow_file_cut(const struct flow_file *);

/* Whether a separator so far has named the switch. */
bool flow_file_has_section(const struct flow_file *, const char *name);

/* The switch that the last "*** s1 ---" separator named, or NULL.  A file with
 * several holds several switches' tables. */
const char *flow_file_section(const struct flow_file *);

#endif
