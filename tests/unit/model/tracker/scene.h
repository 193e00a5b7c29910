/* Stages a conversation for a tracker, and reads its tables back as text.
 *
 * What these functions return lasts as long as the scene. */

#ifndef UNIT_MODEL_TRACKER_SCENE_H
#define UNIT_MODEL_TRACKER_SCENE_H

#include "base/timestamp.h"
#include "model/tracker/uncertainty.h"
#include "unit/unit.h"

struct scene {
    struct tracker *tracker;
    struct trace_connection connection; /* Of the next events. */
    uint32_t xid;                       /* The next one. */
    uint32_t xid_step;
    int64_t time;
    VECTOR(struct trace_event *) events; /* All so far. */
    struct arena arena;
};

/* Opens a scene with no events.  The observer may be NULL. */
void scene_open_empty(struct scene *, uint8_t version,
                      const struct tracker_observer *);

/* Opens one in which switch 1 has connected and its tables were emptied. */
void scene_open(struct scene *, uint8_t version);
void scene_close(struct scene *);

/* Fills in the clock, the time and, if 'kind' is no gap, the connection. */
void scene_event(struct scene *, struct trace_event);
void scene_hello(struct scene *, uint64_t connection_id);
void scene_features(struct scene *, uint64_t dpid, uint32_t buffer_count);
void scene_wait(struct scene *, int64_t duration);

/* A message with no xid gets the next one.  Each returns the wire bytes. */
struct bytes scene_encode(struct scene *, struct message);
struct bytes scene_send(struct scene *, struct message);
struct bytes scene_send_bytes(struct scene *, struct bytes);

/* The text is a line of a flow file, or of a group file. */
struct message scene_flow_mod(struct scene *, const char *text);
struct message scene_group_mod(struct scene *, const char *text);
struct bytes scene_flow(struct scene *, const char *text);

struct bytes scene_bundle_control(struct scene *, enum bundle_command);
struct bytes scene_bundle_add(struct scene *, struct message);

void scene_refuse(struct scene *, struct bytes request, enum protocol_error);
void scene_flow_removed(struct scene *, const char *flow,
                        enum flow_removed_reason, uint32_t seconds);

/* Asks for the flows that 'filter' would delete, and returns the xid. */
uint32_t scene_request_flows(struct scene *, const char *filter);

/* The flows are separated by semicolons. */
void scene_reply_flows(struct scene *, uint32_t xid, const char *flows,
                       bool more);

/* Flows as "table/priority/match:actions", with a space after each. */
const char *scene_model_text(struct scene *, const struct switch_model *);

/* The same for the first switch; a flow in doubt starts with "?". */
const char *scene_flows(struct scene *);
unsigned int scene_uncertainties(const struct scene *);

#endif
