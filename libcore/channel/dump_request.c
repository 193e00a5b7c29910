#include "channel/dump_request.h"

#include "channel/error_quote.h"
#include "openflow/match/version.h"

struct message
dump_request(enum message_type type, enum message_dialect dialect)
{
    struct message request = {.type = type, .dialect = dialect};

    if (type == MESSAGE_FLOW_STATS_REQUEST) {
        request.flow_request = (struct flow_request){
            .table = TABLE_NONE, .out_port = PORT_ANY, .out_group = GROUP_ANY};
    } else if (type == MESSAGE_GROUP_DESC_REQUEST) {
        request.id = GROUP_ALL;
    } else if (type == MESSAGE_METER_CONFIG_REQUEST) {
        request.id = METER_ALL;
    } else if (type == MESSAGE_PORT_DESC_REQUEST
               || type == MESSAGE_PORT_STATS_REQUEST) {
        request.port = PORT_ANY;
    }
    return request;
}

struct message
dump_request_ports(uint8_t version)
{
    return dump_request(version == OPENFLOW_1_0 ? MESSAGE_FEATURES_REQUEST
                                                : MESSAGE_PORT_DESC_REQUEST,
                        DIALECT_STANDARD);
}

/* An administrator may have changed either string. */
bool
dump_request_is_open_vswitch(const struct switch_description *description)
{
    return description->hardware
           && (strstr(description->hardware, "Open vSwitch")
               || strstr(description->manufacturer, "Nicira"));
}

enum message_dialect
dump_request_dialect(uint8_t version,
                     const struct switch_description *description)
{
    return version == OPENFLOW_1_0 && dump_request_is_open_vswitch(description)
               ? DIALECT_NICIRA
               : DIALECT_STANDARD;
}

void
dump_request_put(struct buffer *requests, uint8_t version,
                 struct message request)
{
    struct error error;

    request.version = version;
    message_encode(requests, &request, &error);
}

static void
put_standard(struct buffer *requests, uint8_t version, enum message_type type)
{
    dump_request_put(requests, version, dump_request(type, DIALECT_STANDARD));
}

static void
put_tables(struct buffer *requests, uint8_t version,
           enum message_dialect dialect)
{
    if (version != OPENFLOW_1_0 || dialect == DIALECT_NICIRA) {
        dump_request_put(requests, version,
                         dump_request(MESSAGE_GROUP_DESC_REQUEST, dialect));
    }
    dump_request_put(requests, version,
                     dump_request(MESSAGE_FLOW_STATS_REQUEST, dialect));
}

void
dump_request_begin(struct buffer *requests, uint8_t version)
{
    put_standard(requests, version, MESSAGE_FEATURES_REQUEST);
    put_standard(requests, version, MESSAGE_GET_CONFIG_REQUEST);
    if (version == OPENFLOW_1_0) {
        put_standard(requests, version, MESSAGE_DESC_REQUEST);
    } else {
        put_standard(requests, version, MESSAGE_PORT_DESC_REQUEST);
        put_tables(requests, version, DIALECT_STANDARD);
    }
}

/* A switch that refuses to describe itself gets the standard request. */
void
dump_request_continue(struct buffer *requests, struct bytes answer)
{
    if (framing_header(answer).version != OPENFLOW_1_0) {
        return;
    }

    enum message_type type = message_classify(answer).type;
    if (type == MESSAGE_DESC_REPLY) {
        struct arena arena = {0};
        struct message reply;
        struct error error;

        put_tables(requests, OPENFLOW_1_0,
                   message_decode(answer, NULL, &arena, &reply, &error)
                           == DECODE_OK
                       ? dump_request_dialect(OPENFLOW_1_0, &reply.description)
                       : DIALECT_STANDARD);
        arena_destroy(&arena);
    } else if (type == MESSAGE_ERROR
               && error_quote_read(answer).type == MESSAGE_DESC_REQUEST) {
        put_tables(requests, OPENFLOW_1_0, DIALECT_STANDARD);
    }
}
