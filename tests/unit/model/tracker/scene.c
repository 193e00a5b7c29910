#include "unit/model/tracker/scene.h"

#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"
#include "unit/openflow/message/samples.h"

void
scene_open_empty(struct scene *scene, uint8_t version,
                 const struct tracker_observer *observer)
{
    *scene = (struct scene){
        .tracker = tracker_create(observer),
        .connection = {.id = 1, .version = version},
        .xid = 1,
        .xid_step = 1,
        .time = 1700000000 * SECOND,
    };
}

void
scene_open(struct scene *scene, uint8_t version)
{
    scene_open_empty(scene, version, NULL);
    scene_hello(scene, 1);
    scene_features(scene, 1, 0);
    scene_flow(scene, "delete");
}

void
scene_close(struct scene *scene)
{
    for (size_t i = 0; i < scene->events.count; i++) {
        free(scene->events.items[i]);
    }
    free(scene->events.items);
    tracker_destroy(scene->tracker);
    arena_destroy(&scene->arena);
}

void
scene_event(struct scene *scene, struct trace_event event)
{
    event.clock = scene->events.count + 1;
    event.time = scene->time += MICROSECOND;
    if (event.kind != TRACE_GAP) {
        event.connection = scene->connection;
    }
    VECTOR_PUSH(&scene->events, trace_event_clone(&event));
    tracker_apply(scene->tracker, &event);
}

void
scene_hello(struct scene *scene, uint64_t connection_id)
{
    scene->connection.id = connection_id;
    scene_send(scene, (struct message){.type = MESSAGE_HELLO});
}

void
scene_features(struct scene *scene, uint64_t dpid, uint32_t buffer_count)
{
    scene_send(scene, (struct message){
                          .type = MESSAGE_FEATURES_REPLY,
                          .features = {.dpid = dpid,
                                       .buffer_count = buffer_count,
                                       .table_count = MODEL_TABLES},
                      });
}

void
scene_wait(struct scene *scene, int64_t duration)
{
    scene->time += duration;
    scene_event(scene, (struct trace_event){.kind = TRACE_NOTE});
}

static struct bytes
keep(struct scene *scene, struct buffer *buffer)
{
    const char *data = buffer_string(buffer);
    struct bytes kept = {arena_copy(&scene->arena, data, buffer->size + 1),
                         buffer->size};

    buffer_destroy(buffer);
    return kept;
}

struct bytes
scene_encode(struct scene *scene, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = scene->connection.version;
    if (!message.xid) {
        message.xid = scene->xid;
        scene->xid += scene->xid_step;
    }
    assert_ok(message_encode(&wire, &message, &error), error);
    return keep(scene, &wire);
}

struct bytes
scene_send_bytes(struct scene *scene, struct bytes wire)
{
    struct message_class class = message_classify(wire);
    bool from_switch =
        class.sender == SENDER_SWITCH || class.type == MESSAGE_ERROR;

    scene_event(scene, (struct trace_event){
                           .kind = TRACE_MESSAGE,
                           .from = from_switch ? TRACE_FROM_SWITCH
                                               : TRACE_FROM_CONTROLLER,
                           .bytes = wire,
                       });
    return wire;
}

struct bytes
scene_send(struct scene *scene, struct message message)
{
    return scene_send_bytes(scene, scene_encode(scene, message));
}

struct message
scene_flow_mod(struct scene *scene, const char *text)
{
    struct message message = {.type = MESSAGE_FLOW_MOD,
                              .flow_mod = sample_flow_mod(text, &scene->arena)};
    struct flow_mod *mod = &message.flow_mod;

    if (mod->command < FLOW_DELETE && mod->rule.table == TABLE_NONE
        && scene->connection.version != OPENFLOW_1_0) {
        mod->rule.table = 0;
    }
    return message;
}

struct message
scene_group_mod(struct scene *scene, const char *text)
{
    struct message message = {.type = MESSAGE_GROUP_MOD};
    struct error error;

    assert_ok(
        group_mod_parse(text, NULL, &scene->arena, &message.group_mod, &error),
        error);
    return message;
}

struct bytes
scene_flow(struct scene *scene, const char *text)
{
    return scene_send(scene, scene_flow_mod(scene, text));
}

struct bytes
scene_bundle_control(struct scene *scene, enum bundle_command command)
{
    return scene_send(
        scene, (struct message){.type = MESSAGE_BUNDLE_CONTROL,
                                .bundle = {.id = 7, .command = command}});
}

struct bytes
scene_bundle_add(struct scene *scene, struct message inner)
{
    inner.version = scene->connection.version;
    inner.xid = scene->xid;
    return scene_send(scene,
                      (struct message){.type = MESSAGE_BUNDLE_ADD_MESSAGE,
                                       .bundle = {.id = 7, .message = &inner}});
}

void
scene_refuse(struct scene *scene, struct bytes request,
             enum protocol_error error)
{
    struct buffer wire = {0};

    message_put_error(&wire, error, request);
    scene_send_bytes(scene, keep(scene, &wire));
}

void
scene_flow_removed(struct scene *scene, const char *flow,
                   enum flow_removed_reason reason, uint32_t seconds)
{
    scene_send(scene, (struct message){
                          .type = MESSAGE_FLOW_REMOVED,
                          .flow_removed = {
                              .reason = reason,
                              .rule = scene_flow_mod(scene, flow).flow_mod.rule,
                              .counts.duration.seconds = seconds,
                          }});
}

uint32_t
scene_request_flows(struct scene *scene, const char *filter)
{
    struct flow_mod mod = scene_flow_mod(scene, filter).flow_mod;
    struct message request = {
        .type = MESSAGE_FLOW_STATS_REQUEST,
        .flow_request = {mod.rule.match, mod.cookie, mod.rule.table,
                         mod.out_port, mod.out_group},
    };

    return framing_header(scene_send(scene, request)).xid;
}

void
scene_reply_flows(struct scene *scene, uint32_t xid, const char *flows,
                  bool more)
{
    struct message reply = {
        .type = MESSAGE_FLOW_STATS_REPLY, .xid = xid, .more = more};
    char *rest = arena_string(&scene->arena, flows);

    for (char *flow; (flow = strtok_r(rest, ";", &rest));) {
        reply.flows.items =
            arena_extend(&scene->arena, reply.flows.items, reply.flows.count,
                         sizeof *reply.flows.items);
        reply.flows.items[reply.flows.count++].rule =
            scene_flow_mod(scene, flow).flow_mod.rule;
    }
    scene_send(scene, reply);
}

static const char *
list_flows(struct scene *scene, const struct switch_model *model,
           const struct tracked_switch *tracked)
{
    entry_list flows = model_list(model, ENTRY_FLOW);
    struct buffer text = {0};

    for (size_t i = 0; i < flows.count; i++) {
        const struct rule *rule = flows.items[i]->is.rule;

        buffer_printf(&text, "%s%u/%u/",
                      tracked && uncertainties_of_entry(tracked, flows.items[i])
                          ? "?"
                          : "",
                      rule->table, rule->priority);
        match_format(&text, &rule->match, NULL);
        buffer_put_char(&text, ':');
        actions_format(&text, &rule->actions, NULL);
        buffer_put_char(&text, ' ');
    }
    free(flows.items);
    return (const char *) keep(scene, &text).data;
}

const char *
scene_model_text(struct scene *scene, const struct switch_model *model)
{
    return list_flows(scene, model, NULL);
}

const char *
scene_flows(struct scene *scene)
{
    const struct tracked_switch *tracked = tracker_switch(scene->tracker, 0);

    return list_flows(scene, tracked->model, tracked);
}

unsigned int
scene_uncertainties(const struct scene *scene)
{
    return uncertainties_of_table(tracker_switch(scene->tracker, 0),
                                  TABLE_NONE);
}
