/* Follows sets of headers through a network, to their outcomes.
 *
 * Each switch has a relation from the header that arrives to the outcome, which
 * is worked out for a header when it is first asked for and then kept.  Ports
 * share it unless the tables tell them apart.  So the work grows with the
 * switches, not with the pairs of hosts or the paths between them.
 *
 * A host sends any Ethernet header with at most one VLAN tag and two MPLS
 * labels. */

#ifndef VERIFY_SYMBOLIC_PROPAGATION_H
#define VERIFY_SYMBOLIC_PROPAGATION_H

#include "verify/symbolic/outcome.h"
#include "verify/symbolic/stage.h"

struct propagation;

/* The space and the network must outlive it.  For 'brief', see outcome_make().
 */
struct propagation *propagation_create(struct space *, const struct network *,
                                       bool brief);
void propagation_destroy(struct propagation *);

/* Marks the diagrams that it holds.  Sweep only between calls. */
void propagation_mark(const struct propagation *);

/* The relation from the headers in 'set' that arrive at a port to outcomes. */
diagram propagation_outcomes(struct propagation *, const struct network_port *,
                             diagram set);

/* The same, except for the headers in '*own'.  Like ports give one relation,
 * so what is worked out from it for one of them is remembered for the others.
 */
diagram propagation_shared_outcomes(struct propagation *,
                                    const struct network_port *, diagram set,
                                    diagram *own);

/* Returns a set that holds every header that may loop, be lost or be left
 * undecided once it arrives at the port.  Where pipelines are large, that is
 * much quicker than its outcomes.  What learnt rules may take is left out, and
 * propagation_learned_end() lists those ends, and then 0. */
diagram propagation_screen(struct propagation *, const struct network_port *);
uint32_t propagation_learned_end(const struct propagation *, size_t index);

/* Until it is called with NULL, lets screening call 'collect' to sweep. */
void propagation_allow_sweeps(struct propagation *,
                              void (*collect)(void *context), void *context);

/* The outcome of one packet that lies on the path of a header that was asked
 * for.  For any other it may be 0. */
uint32_t propagation_recall(struct propagation *, const struct network_port *,
                            const struct point *);

/* The same for all headers that have been asked of a stage.  They hold an
 * in_port and the stage's inputs. */
diagram propagation_stage_outcomes(struct propagation *, const struct stage *);

/* A switch's stages, or NULL. */
const struct stage_graph *propagation_stages(struct propagation *,
                                             const struct network_switch *);

/* Visits every lookup that the headers of 'set' can come to from the switch's
 * ports; with stages, see stage_graph_visit().  Returns false if some packets
 * could not be followed to their end. */
bool propagation_visit_lookups(struct propagation *,
                               const struct network_switch *, diagram set,
                               transfer_visitor *, void *context);

/* The relation from headers, with their ingress port, to a switch's effects:
 * for all headers, and for those in the forwarding's focus. */
diagram propagation_all_effects(struct propagation *,
                                const struct network_switch *);
diagram propagation_switch_effects(struct propagation *,
                                   const struct network_switch *);

/* The relation from the headers that arrive at a port to its switch's effects.
 * With a point it holds only for that packet, and has trails. */
diagram propagation_effects(struct propagation *, const struct network_port *,
                            const struct point *);

/* Where a leaf of an effect takes a packet that arrived at 'ingress': returns
 * the port at which it arrives next, or else NULL and its end. */
const struct network_port *
propagation_follow(const struct space *, const struct network_port *ingress,
                   const struct effect *leaf, struct end *);

/* The same for a leaf of a stage, other than a call.  For 'returns', see
 * effect_returns(), and for the end, END_IN_STAGE. */
const struct network_port *propagation_step(const struct space *,
                                            const struct network_switch *,
                                            const struct effect *leaf,
                                            bool returns, struct end *);

/* Finds, among the headers asked for so far, those that go on to arrive at a
 * port within 'set'.  propagation_upstream() gives the answer for each port,
 * until the next search. */
void propagation_search_upstream(struct propagation *,
                                 const struct network_port *, diagram set);

/* The same, adding to the answers of the present search. */
void propagation_search_more(struct propagation *, const struct network_port *,
                             diagram set);

/* New searches: for a stage, and for the headers that meet a switch's rule. */
void propagation_search_stage(struct propagation *, const struct stage *,
                              diagram set);
void propagation_search_rule(struct propagation *,
                             const struct network_switch *,
                             const struct network_rule *);

/* The same for any of several rules of one table. */
void propagation_search_rules(struct propagation *,
                              const struct network_switch *,
                              const struct network_rule *const *, size_t count);

/* Sets the flag, by index, of each switch that the search has come to. */
void propagation_flag_upstream(const struct propagation *, bool *switches);

diagram propagation_upstream(struct propagation *, const struct network_port *);

#endif
