/* Matches and packets in the syntax of ovs-ofctl.  'ports' and 'warnings' may
 * be NULL. */

#ifndef OPENFLOW_MATCH_MATCH_TEXT_H
#define OPENFLOW_MATCH_MATCH_TEXT_H

#include "openflow/match/match.h"
#include "openflow/match/port.h"

/* Appends "tcp,in_port=1,tp_dst=80"; nothing if everything matches. */
void match_format(struct buffer *, const struct match *,
                  const struct port_names *ports);

/* A field whose prerequisites are missing is left out with a warning. */
bool match_parse(const char *text, const struct port_names *ports,
                 const struct warnings *, struct arena *, struct match *,
                 struct error *);

/* One packet.  Formatting leaves out the fields that are zero or that the
 * packet lacks.  Parsing refuses masks and missing prerequisites. */
void header_format(struct buffer *, const struct header *,
                   const struct port_names *ports);
bool header_parse(const char *text, const struct port_names *ports,
                  struct header *, struct error *);

/* With the names that "ovs-appctl ofproto/trace" insists on, such as udp_dst.
 */
void header_format_for_trace(struct buffer *, const struct header *);

/* Appends only the conditions that make the match opaque. */
void match_format_opaque(struct buffer *, const struct match *);

#endif
