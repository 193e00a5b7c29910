/* Lets oracle.py drive the switch model, from stdin to stdout.
 *
 *     probe encode VERSION     lines "flow ..." and "group ..." to messages
 *     probe answer             a controller's messages to the model's replies
 */

#include "common/output.h"
#include "model/switch/switch_answer.h"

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
    output_write(&out);
    buffer_destroy(&in);
    buffer_destroy(&out);
    model_destroy(model);
    return output_finish(STATUS_CLEAN);
}
