#include "record/dump_requests.h"

#include "openflow/match/version.h"
#include "openflow/message/message.h"

static void
put_request(struct buffer *requests, const struct message *request)
{
    struct error impossible;

    message_encode(requests, request, &impossible);
}

static void
put_flow_request(struct buffer *requests, uint8_t version,
                 enum message_dialect dialect)
{
    put_request(requests, &(struct message){
                              .type = MESSAGE_FLOW_STATS_REQUEST,
                              .dialect = dialect,
                              .version = version,
                              .flow_request = {.table = TABLE_NONE,
                                               .out_port = PORT_ANY,
                                               .out_group = GROUP_ANY},
                          });
}

void
dump_requests_identify(struct buffer *requests, uint8_t version)
{
    put_request(requests, &(struct message){.type = MESSAGE_FEATURES_REQUEST,
                                            .version = version});
}

static void
put_group_request(struct buffer *requests, uint8_t version,
                  enum message_dialect dialect)
{
    put_request(requests, &(struct message){.type = MESSAGE_GROUP_DESC_REQUEST,
                                            .dialect = dialect,
                                            .version = version,
                                            .id = GROUP_ALL});
}

void
dump_requests_begin(struct buffer *requests, uint8_t version)
{
    struct message request = {.type = MESSAGE_GET_CONFIG_REQUEST,
                              .version = version};

    dump_requests_identify(requests, version);
    put_request(requests, &request);
    if (version == OPENFLOW_1_0) {
        request.type = MESSAGE_DESC_REQUEST;
        put_request(requests, &request);
        return;
    }

    request.type = MESSAGE_PORT_DESC_REQUEST;
    request.port = PORT_ANY;
    put_request(requests, &request);
    put_group_request(requests, version, DIALECT_STANDARD);
    put_flow_request(requests, version, DIALECT_STANDARD);
}

static bool
answers_description_request(struct bytes answer)
{
    enum { QUOTATION_OFFSET = MESSAGE_HEADER_SIZE + 4 };
    enum message_type type = message_classify(answer).type;
    struct cursor cursor = cursor_open(answer.data, answer.size);

    cursor_skip(&cursor, QUOTATION_OFFSET);
    return type == MESSAGE_DESC_REPLY
           || (type == MESSAGE_ERROR
               && message_classify(cursor_rest(&cursor)).type
                      == MESSAGE_DESC_REQUEST);
}

/* In 1.0 the standard dump of an Open vSwitch silently leaves out the fields
 * that 1.0 lacks, and there are no groups, while another switch may take a
 * vendor's request badly.  So the switch's description decides what to send,
 * and one that refuses to describe itself gets the standard request. */
void
dump_requests_continue(struct buffer *requests, struct bytes answer)
{
    if (framing_header(answer).version != OPENFLOW_1_0
        || !answers_description_request(answer)) {
        return;
    }

    struct arena arena = {0};
    struct message reply;
    struct error error;
    bool is_open_vswitch =
        message_decode(answer, NULL, &arena, &reply, &error) == DECODE_OK
        && reply.type == MESSAGE_DESC_REPLY
        && strstr(reply.description.hardware, "Open vSwitch");

    if (is_open_vswitch) {
        put_group_request(requests, OPENFLOW_1_0, DIALECT_NICIRA);
    }
    put_flow_request(requests, OPENFLOW_1_0,
                     is_open_vswitch ? DIALECT_NICIRA : DIALECT_STANDARD);
    arena_destroy(&arena);
}
