/* What a packet carries for later: its action set and its stack.  Private to
 * libcore/model/switch.
 *
 * Both are lists in an arena that grow only at the front, so saving one is
 * copying a pointer.  NULL is an empty one. */

#ifndef MODEL_SWITCH_ACTION_SET_H
#define MODEL_SWITCH_ACTION_SET_H

#include "openflow/action/action.h"

struct action_writes;
struct stack_item;

const struct action_writes *action_writes_add(const struct action_writes *,
                                              struct actions, struct arena *);

/* The actions that the set runs. */
struct actions action_writes_order(const struct action_writes *,
                                   struct arena *);

/* The value of the actset_output field. */
uint32_t action_writes_output(const struct action_writes *);

/* Each returns the new stack.  Popping an empty one does nothing. */
const struct stack_item *stack_push(const struct stack_item *, struct subfield,
                                    const struct header *, struct arena *);
const struct stack_item *stack_pop(const struct stack_item *, struct subfield,
                                   struct header *);

#endif
