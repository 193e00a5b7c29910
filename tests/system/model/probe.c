/* Lets oracle.py drive the switch model, from stdin to stdout.
 *
 *     probe encode VERSION     lines "flow ..." and "group ..." to messages
 *     probe answer             a controller's messages to the model's replies
 *     probe send PORTS         messages, then packets on the command line, to
 *                              a line for each packet: the copies that leave
 */

#include <inttypes.h>

#include "common/output.h"
#include "flow/match_text.h"
#include "switch/answer.h"
#include "switch/pipeline.h"

static void
require(bool done, const char *what, const struct error *error)
{
    if (!done) {
        output_fatal("%s: %s", what, error->message);
    }
}

static void
encode_line(char *line, uint8_t version, struct buffer *out)
{
    struct message message = {.version = version, .table_in_command = true};
    struct flow_mod *mod = &message.flow_mod;
    const char *kind = strtok_r(line, " ", &line);
    struct arena arena = {0};
    struct error error;

    if (!strcmp(kind, "group")) {
        message.type = MESSAGE_GROUP_MOD;
        require(group_mod_parse(line, NULL, &arena, &message.group_mod, &error),
                line, &error);
    } else {
        message.type = MESSAGE_FLOW_MOD;
        message.dialect = !strcmp(kind, "nicira") ? DIALECT_NICIRA : 0;
        require(flow_mod_parse(line, NULL, NULL, &arena, mod, &error), line,
                &error);
    }
    require(message_encode(out, &message, &error), line, &error);
    arena_destroy(&arena);
}

static void
print_copy(struct buffer *out, const struct pipeline_copy *copy)
{
    const struct header *header = &copy->packet.header;
    bool labelled = field_is_present(field_get(FIELD_MPLS_LABEL), header);

    if (copy->outcome == PIPELINE_LOOP) {
        buffer_put_string(out, "loop ");
    } else if (copy->outcome == PIPELINE_OUTPUT) {
        buffer_printf(
            out,
            "%" PRIu32 "/%" PRIu64 "/%" PRIu64 "/%" PRIu64 "/%" PRIu64
            "/%d/%" PRIu64 " ",
            copy->port, header_get(header, FIELD_ETH_DST) & UINT8_MAX,
            header_get(header, FIELD_NW_TTL), header_get(header, FIELD_TP_DST),
            header_get(header, FIELD_VLAN_TCI), copy->packet.vlan_count,
            labelled ? header_get(header, FIELD_MPLS_TTL) : 0);
    }
}

static void
send_packet(const struct switch_model *model, const char *text,
            struct buffer *out)
{
    struct pipeline_packet packet = {0};
    struct arena arena = {0};
    struct error error;

    require(header_parse(text, NULL, &packet.header, &error), text, &error);

    pipeline_copies copies = pipeline_run(model, &packet, NULL, &arena);

    for (size_t i = 0; i < copies.count; i++) {
        print_copy(out, &copies.items[i]);
    }
    buffer_put_char(out, '\n');
    arena_destroy(&arena);
}

static void
answer_all(struct switch_model *model, struct bytes messages,
           struct buffer *out)
{
    struct switch_peer *peer = switch_peer_create(model);

    for (struct bytes one; framing_next(&messages, &one) == FRAMING_WHOLE;) {
        switch_answer(peer, one, out);
    }
    switch_peer_destroy(peer);
}

int
main(int argc, char *argv[])
{
    struct switch_model *model = model_create(1);
    const char *mode = argc > 1 ? argv[1] : "";
    uint32_t number = argc > 2 ? strtoul(argv[2], NULL, 0) : 0;
    struct buffer in = {0};
    struct buffer out = {0};

    for (int c; (c = getchar()) != EOF;) {
        buffer_put_u8(&in, c);
    }
    if (!strcmp(mode, "encode")) {
        char *rest = buffer_string(&in);

        for (char *line; (line = strtok_r(rest, "\n", &rest));) {
            encode_line(line, number, &out);
        }
    } else {
        answer_all(model, buffer_bytes(&in), &out);
    }
    if (!strcmp(mode, "send")) {
        buffer_clear(&out);
        for (uint32_t port = 1; port <= number; port++) {
            model_set_port(model, &(struct port_description){.number = port});
        }
        for (int i = 3; i < argc; i++) {
            send_packet(model, argv[i], &out);
        }
    }
    output_write(&out);
    buffer_destroy(&in);
    buffer_destroy(&out);
    model_destroy(model);
    return output_finish(STATUS_CLEAN);
}
