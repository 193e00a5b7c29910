/* How ports, rules, packets and sets of headers are shown, as text and JSON. */

#ifndef VERIFY_SYMBOLIC_FORMAT_H
#define VERIFY_SYMBOLIC_FORMAT_H

#include "base/emitter.h"
#include "verify/symbolic/path.h"

/* Text. */

/* Writes lines such as "  from     h1", escaped for a terminal.  Fill 'line',
 * and end it.  Set 'out'; the rest starts as zeros, and 'line' is the caller's
 * to destroy. */
struct labelled_lines {
    struct buffer *out;
    struct buffer line;
    bool indented; /* Under a label. */
};

/* A null label continues the one before, if there was one. */
void format_end_line(struct labelled_lines *, const char *label);

/* Ends a line that starts at the margin. */
void format_end_heading(struct labelled_lines *);

void format_put_port(struct buffer *, const struct network_port *);
void format_put_rule(struct buffer *, const struct step *);

/* Appends "s1:2  line 7: " and the rule. */
void format_put_step(struct buffer *, const struct step *);

/* Appends "1 host" or "2 hosts". */
void format_put_count(struct buffer *, size_t count, const char *one,
                      const char *many);

/* Each lists at most 'limit' items, and says if there are more.  Here and
 * below, the names of ports may be NULL. */
void format_write_hosts(struct labelled_lines *, const char *label,
                        const struct network_host *const *, size_t count,
                        size_t limit);
void format_write_headers(struct labelled_lines *, struct diagram_store *,
                          diagram set, const struct port_names *, size_t limit);

/* A long path loses its middle, unless the limit is SIZE_MAX. */
void format_write_path(struct labelled_lines *, const char *name,
                       const step_list *, size_t limit);

/* Says so if the packet is no ordinary one. */
void format_write_example(struct labelled_lines *, struct diagram_store *,
                          const struct network_host *, const struct point *);

/* JSON. */

/* The keys "switch" and "in_port". */
void format_emit_ingress(struct emitter *, const struct network_port *);

/* A step that cites a rule, and no packet, has no ingress port. */
void format_emit_step(struct emitter *, const char *key, const struct step *,
                      bool has_ingress);
void format_emit_path(struct emitter *, const step_list *);
void format_emit_packet(struct emitter *, const struct header *);
void format_emit_example(struct emitter *, struct diagram_store *,
                         const struct network_host *, const struct point *);

/* The key "headers".  Returns false if the limit cut the list. */
bool format_emit_headers(struct emitter *, struct diagram_store *, diagram set,
                         const struct port_names *, size_t limit);

/* The keys "sources", "source_count", "headers" and "complete". */
void format_emit_affected(struct emitter *, struct diagram_store *,
                          const struct network_host *const *sources,
                          size_t count, diagram set, const struct port_names *,
                          size_t limit);

#endif
