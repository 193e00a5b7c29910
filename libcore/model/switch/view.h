/* What a pipeline reads of a switch: its ports, groups, rules and settings.
 *
 * Both pipelines read a switch through this, in place, whether it is a model
 * that requests keep changing or a network's switch with its flat arrays. */

#ifndef MODEL_SWITCH_VIEW_H
#define MODEL_SWITCH_VIEW_H

#include "base/memory.h"
#include "openflow/group.h"
#include "openflow/rule.h"

struct switch_model;

/* All is false of a port that does not exist. */
struct switch_view_port {
    uint32_t number;
    bool passes_watch; /* A bucket that watches it, or a bundle, may use it. */
    bool can_send;
    bool no_flood;
    bool no_receive;
    bool is_patch; /* A packet that comes by it is not parsed again. */
};

/* The caller frees 'items'. */
typedef VECTOR(struct switch_view_port) switch_view_ports;
typedef VECTOR(const struct rule *) switch_view_rules;

struct switch_view {
    const struct switch_view_class *class;
    const void *owner;
    struct rule_index *index; /* Of a network's switch, for select_rules(). */
    uint8_t fragments;        /* A FRAGMENTS_ value. */
};

struct switch_view_class {
    struct switch_view_port (*find_port)(const void *owner, uint32_t number);
    switch_view_ports (*list_ports)(const void *owner); /* By rising number. */
    const struct group *(*find_group)(const void *owner, uint32_t id);

    /* Returns a TABLE_MISS_ value. */
    uint8_t (*miss)(const void *owner, uint8_t table);

    /* Returns the table's rules that the header passes, in no order. */
    switch_view_rules (*select_rules)(const struct switch_view *, uint8_t table,
                                      const struct header *);

    /* Whether some rule's learn action adds to the table. */
    bool (*learns_into)(const struct switch_view *, uint8_t table);
};

/* The view lasts until the model changes. */
struct switch_view switch_view_of_model(const struct switch_model *);

static inline struct switch_view_port
switch_view_port(const struct switch_view *view, uint32_t number)
{
    return view->class->find_port(view->owner, number);
}

/* Returns NULL if there is none. */
static inline const struct group *
switch_view_group(const struct switch_view *view, uint32_t id)
{
    return view->class->find_group(view->owner, id);
}

#endif
