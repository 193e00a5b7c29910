/* The requests that mirroring itself makes of a switch.  Each function appends
 * whole messages, whose xids are 0. */

#ifndef RECORD_MIRROR_MIRROR_REQUESTS_H
#define RECORD_MIRROR_MIRROR_REQUESTS_H

#include "openflow/message/message.h"
#include "record/mirror/copier.h"

/* Gives the message the copier's version.  Fails if that cannot express it. */
bool mirror_requests_put(struct buffer *, const struct copier *,
                         struct message);
void mirror_requests_barrier(struct buffer *, const struct copier *);

/* Asks for the dpid, the description and the ports. */
void mirror_requests_identify(struct buffer *, const struct copier *);
void mirror_requests_dump(struct buffer *, const struct copier *, uint8_t table,
                          enum message_dialect);

/* Asks for the rules that any recorder has added, in whatever table. */
void mirror_requests_dump_own_rules(struct buffer *, const struct copier *,
                                    enum message_dialect);
void mirror_requests_count_port(struct buffer *, const struct copier *,
                                uint32_t port);

/* Adds and deletes a rule with the copier's actions.  A switch that refuses
 * them would otherwise refuse the controller's rules for their sake. */
void mirror_requests_probe(struct buffer *, struct copier *);

void mirror_requests_set_flooding(struct buffer *, const struct copier *,
                                  const struct port_description *, bool floods);
void mirror_requests_send_marker(struct buffer *, const struct copier *,
                                 struct bytes);

/* These add and delete the rules of the recorder's table.  Pruning deletes one
 * rule of any recorder's, unless the selection still calls for it. */
void mirror_requests_fill_table(struct buffer *, struct copier *);
void mirror_requests_clear_table(struct buffer *, const struct copier *);
void mirror_requests_prune_table(struct buffer *, const struct copier *,
                                 const struct rule *);

/* Whether a rule that does not copy can be made to without harm. */
bool mirror_requests_may_modify(const struct copier *, const struct rule *,
                                enum message_dialect);

/* Makes a rule that is in the switch copy packets, or cease to, as a new one
 * would.  Returns false if that is needed but not safe. */
bool mirror_requests_update_rule(struct buffer *, struct copier *,
                                 const struct rule *, enum message_dialect,
                                 struct arena *);

#endif
