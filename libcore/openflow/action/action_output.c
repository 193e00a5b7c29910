/* The codecs of actions that send a packet somewhere. */

#include "openflow/action/action_codec.h"
#include "openflow/match/oxm.h"

enum { REASON_ACTION = 1, PROPERTY_HEADER_SIZE = 4 };

enum {
    PROPERTY_MAX_LENGTH,
    PROPERTY_ID,
    PROPERTY_REASON,
    PROPERTY_USERDATA,
    PROPERTY_PAUSE,
    PROPERTY_METER,
};

/* The last two are Open vSwitch's own, and show in its hidden flows. */
static const char *const reasons[] = {
    "no_match", "action", "invalid_ttl", "action_set", "group", "packet_out",
    "",         "",
};

/* output:PORT */

bool
action_decode_output(struct decoder *decoder, struct action *action)
{
    struct cursor *body = &decoder->body;

    action->output.port = decoder->code == CODE_10_OUTPUT
                              ? port_from_16(cursor_u16(body))
                              : cursor_u32(body);
    action->output.max_length = cursor_u16(body);
    return true;
}

bool
action_encode_output(struct encoder *encoder, const struct action *action)
{
    if (encoder->version == OPENFLOW_1_0) {
        encoder_begin(encoder, CODE_10_OUTPUT);
        if (!encoder_port_16(encoder, action->output.port)) {
            return false;
        }
    } else {
        encoder_begin(encoder, CODE_13_OUTPUT);
        buffer_put_u32(encoder->out, action->output.port);
    }
    buffer_put_u16(encoder->out, action->output.max_length);
    return true;
}

void
action_format_output(const struct printer *printer, const struct action *action)
{
    if (action->output.port < PORT_MAX) {
        buffer_put_string(printer->out, "output:");
    }
    port_format(printer->out, action->output.port, printer->ports);
    if (action->output.port == PORT_CONTROLLER) {
        text_put_decimal(printer->out, ":", action->output.max_length);
    }
}

bool
action_parse_output(struct parser *parser, struct token *token,
                    struct action *action)
{
    const char *text = token->value;
    bool may_be_field = *text != '"' && (*text < '0' || *text > '9');

    if (may_be_field && strchr(text, '=')) {
        return action_parse_truncate(parser, token, action);
    }
    if (may_be_field && strchr(text, '[')) {
        return action_parse_output_field(parser, token, action);
    }

    /* Open vSwitch would quote a port whose name is like "NXM_NX_REG0". */
    if (may_be_field && (parser_find_field(parser, text) || strstr(text, "XM_"))
        && !port_name_is_known(parser->ports, text)) {
        return action_parse_output_field(parser, token, action);
    }
    if (!parser_port(parser, text, &action->output.port)) {
        return false;
    }
    action->output.max_length =
        action->output.port == PORT_CONTROLLER ? MAX_LENGTH_ALL : 0;
    return true;
}

/* output:FIELD */

bool
action_decode_output_field(struct decoder *decoder, struct action *action)
{
    uint16_t range = cursor_u16(&decoder->body);

    if (decoder->code == CODE_OUTPUT_REG2) {
        action->output_field.max_length = cursor_u16(&decoder->body);
    }
    action->output_field.source =
        subfield_unpack(decoder_field(decoder), range);
    if (decoder->code == CODE_OUTPUT_REG) {
        action->output_field.max_length = cursor_u16(&decoder->body);
    }
    return decoder_check_source(decoder, action->output_field.source);
}

bool
action_encode_output_field(struct encoder *encoder, const struct action *action)
{
    struct subfield source = action->output_field.source;
    bool is_long = oxm_code_is_long(field_get(source.field), OPENFLOW_1_0);

    encoder_begin(encoder, is_long ? CODE_OUTPUT_REG2 : CODE_OUTPUT_REG);
    buffer_put_u16(encoder->out, subfield_pack(source));
    if (is_long) {
        buffer_put_u16(encoder->out, action->output_field.max_length);
    }
    encoder_field(encoder, source.field);
    if (!is_long) {
        buffer_put_u16(encoder->out, action->output_field.max_length);
    }
    return true;
}

void
action_format_output_field(const struct printer *printer,
                           const struct action *action)
{
    buffer_put_string(printer->out, "output:");
    subfield_format(printer->out, action->output_field.source);
}

bool
action_parse_output_field(struct parser *parser, struct token *token,
                          struct action *action)
{
    action->type = ACTION_OUTPUT_FIELD;
    action->output_field.max_length = MAX_LENGTH_ALL;
    return subfield_parse(parser, token->value, &action->output_field.source)
           && parser_check_packable(parser, action->output_field.source);
}

/* output(port=PORT,max_len=N) */

bool
action_decode_truncate(struct decoder *decoder, struct action *action)
{
    action->output.port = port_from_16(cursor_u16(&decoder->body));
    action->output.max_length = cursor_u32(&decoder->body);
    return true;
}

bool
action_encode_truncate(struct encoder *encoder, const struct action *action)
{
    bool ok = encoder_begin_type(encoder, action->type)
              && encoder_port_16(encoder, action->output.port);

    buffer_put_u32(encoder->out, action->output.max_length);
    return ok;
}

void
action_format_truncate(const struct printer *printer,
                       const struct action *action)
{
    buffer_put_string(printer->out, "output(port=");
    port_format(printer->out, action->output.port, printer->ports);
    text_put_decimal(printer->out, ",max_len=", action->output.max_length);
    buffer_put_char(printer->out, ')');
}

static bool
visit_truncate(struct parser *parser, struct token *token, void *context)
{
    struct action *action = context;

    if (token_is(token, "port")) {
        return parser_port(parser, token->value, &action->output.port);
    }
    return token_is(token, "max_len")
               ? parser_u32(parser, token->value, &action->output.max_length)
               : parser_refuse(parser, token);
}

bool
action_parse_truncate(struct parser *parser, struct token *token,
                      struct action *action)
{
    action->type = ACTION_OUTPUT_TRUNCATE;
    action->output.port = PORT_ANY;
    if (!parser_visit(parser, token->value, visit_truncate, action)) {
        return false;
    }
    return action->output.port != PORT_ANY
           || parser_fail(parser, "write output(port=PORT,max_len=BYTES)");
}

/* enqueue:PORT:QUEUE */

bool
action_decode_enqueue(struct decoder *decoder, struct action *action)
{
    action->output.port = port_from_16(cursor_u16(&decoder->body));
    cursor_skip(&decoder->body, 6);
    action->output.queue = cursor_u32(&decoder->body);
    return true;
}

bool
action_encode_enqueue(struct encoder *encoder, const struct action *action)
{
    if (encoder->version != OPENFLOW_1_0) {
        const struct action steps[] = {
            {.type = ACTION_SET_QUEUE, .id = action->output.queue},
            {.type = ACTION_OUTPUT, .output = action->output},
            {.type = ACTION_POP_QUEUE},
        };

        return encoder_nested(encoder,
                              &(struct actions){steps, ARRAY_SIZE(steps)});
    }
    encoder_begin(encoder, CODE_10_ENQUEUE);

    bool ok = encoder_port_16(encoder, action->output.port);
    buffer_put_zeros(encoder->out, 6);
    buffer_put_u32(encoder->out, action->output.queue);
    return ok;
}

void
action_format_enqueue(const struct printer *printer,
                      const struct action *action)
{
    buffer_put_string(printer->out, "enqueue:");
    port_format(printer->out, action->output.port, printer->ports);
    text_put_decimal(printer->out, ":", action->output.queue);
}

bool
action_parse_enqueue(struct parser *parser, struct token *token,
                     struct action *action)
{
    char *queue = token->value + strlen(token->value);

    /* Old versions wrote "enqueue:1q2". */
    while (queue > token->value && !strchr(":,q", queue[-1])) {
        queue--;
    }
    if (queue == token->value) {
        return parser_fail(parser, "write enqueue:PORT:QUEUE");
    }
    queue[-1] = '\0';
    return parser_port(parser, token->value, &action->output.port)
           && parser_u32(parser, parser_argument(&queue),
                         &action->output.queue);
}

/* controller(...) */

static struct action_controller *
new_controller(struct arena *arena, struct action *action)
{
    struct action_controller *controller =
        arena_allocate(arena, sizeof *controller);

    controller->max_length = MAX_LENGTH_ALL;
    controller->reason = REASON_ACTION;
    action->controller = controller;
    return controller;
}

static void
decode_property(struct decoder *decoder, struct action_controller *controller)
{
    uint16_t type = cursor_u16(&decoder->body);
    size_t size = cursor_u16(&decoder->body);
    struct cursor value =
        cursor_sub(&decoder->body, size - PROPERTY_HEADER_SIZE);

    switch (type) {
    case PROPERTY_MAX_LENGTH:
        controller->max_length = cursor_u16(&value);
        break;
    case PROPERTY_ID:
        controller->id = cursor_u16(&value);
        break;
    case PROPERTY_REASON:
        controller->reason = cursor_u8(&value);
        break;
    case PROPERTY_USERDATA:
        controller->userdata = cursor_rest(&value);
        break;
    case PROPERTY_PAUSE:
        controller->pause = true;
        break;
    case PROPERTY_METER:
        controller->meter = cursor_u32(&value);
        break;
    default:
        decoder->unknown = true;
        break;
    }
    cursor_skip(&decoder->body, ROUND_UP(size, 8) - size);
}

bool
action_decode_controller(struct decoder *decoder, struct action *action)
{
    struct action_controller *controller =
        new_controller(decoder->arena, action);

    if (decoder->code == CODE_CONTROLLER) {
        controller->max_length = cursor_u16(&decoder->body);
        controller->id = cursor_u16(&decoder->body);
        controller->reason = cursor_u8(&decoder->body);
    } else {
        cursor_skip(&decoder->body, 6);
        while (decoder->body.left) {
            decode_property(decoder, controller);
        }
    }
    decoder->unknown |= controller->reason >= ARRAY_SIZE(reasons);
    return true;
}

/* Starts a property whose value has 'size' bytes. */
static void
begin_property(struct encoder *encoder, uint16_t type, size_t size)
{
    buffer_pad(encoder->out, encoder->start, 8);
    buffer_put_u16(encoder->out, type);
    buffer_put_u16(encoder->out, PROPERTY_HEADER_SIZE + size);
}

static void
encode_properties(struct encoder *encoder,
                  const struct action_controller *controller)
{
    if (controller->max_length != MAX_LENGTH_ALL) {
        begin_property(encoder, PROPERTY_MAX_LENGTH, 2);
        buffer_put_u16(encoder->out, controller->max_length);
    }
    if (controller->id) {
        begin_property(encoder, PROPERTY_ID, 2);
        buffer_put_u16(encoder->out, controller->id);
    }
    if (controller->reason != REASON_ACTION) {
        begin_property(encoder, PROPERTY_REASON, 1);
        buffer_put_u8(encoder->out, controller->reason);
    }
    if (controller->userdata.size) {
        begin_property(encoder, PROPERTY_USERDATA, controller->userdata.size);
        buffer_put(encoder->out, controller->userdata.data,
                   controller->userdata.size);
    }
    if (controller->pause) {
        begin_property(encoder, PROPERTY_PAUSE, 0);
    }
    if (controller->meter) {
        begin_property(encoder, PROPERTY_METER, 4);
        buffer_put_u32(encoder->out, controller->meter);
    }
}

static bool
needs_properties(const struct action_controller *controller)
{
    return controller->userdata.size || controller->pause || controller->meter;
}

/* Whether a standard output to the controller says the same. */
static bool
is_plain(const struct action_controller *controller)
{
    return controller->reason == REASON_ACTION && !controller->id
           && !needs_properties(controller);
}

bool
action_encode_controller(struct encoder *encoder, const struct action *action)
{
    const struct action_controller *controller = action->controller;

    if (needs_properties(controller)) {
        encoder_begin(encoder, CODE_CONTROLLER2);
        encode_properties(encoder, controller);
    } else {
        encoder_begin(encoder, CODE_CONTROLLER);
        buffer_put_u16(encoder->out, controller->max_length);
        buffer_put_u16(encoder->out, controller->id);
        buffer_put_u8(encoder->out, controller->reason);
    }
    return true;
}

void
action_format_controller(const struct printer *printer,
                         const struct action *action)
{
    const struct action_controller *controller = action->controller;
    struct buffer *out = printer->out;

    if (is_plain(controller)) {
        text_put_decimal(out, "CONTROLLER:", controller->max_length);
        return;
    }
    buffer_put_string(out, "controller(");
    if (controller->reason != REASON_ACTION) {
        buffer_put_string(out, "reason=");
        buffer_put_string(out, reasons[controller->reason]);
        buffer_put_char(out, ',');
    }
    if (controller->max_length != MAX_LENGTH_ALL) {
        text_put_decimal(out, "max_len=", controller->max_length);
        buffer_put_char(out, ',');
    }
    if (controller->id) {
        text_put_decimal(out, "id=", controller->id);
        buffer_put_char(out, ',');
    }
    if (controller->userdata.size) {
        buffer_put_string(out, "userdata=");
        text_put_bytes(out, controller->userdata);
        buffer_put_char(out, ',');
    }
    buffer_put_string(out, controller->pause ? "pause," : "");
    if (controller->meter) {
        text_put_decimal(out, "meter_id=", controller->meter);
    }
    text_chomp(out, ',');
    buffer_put_char(out, ')');
}

static bool
visit_controller(struct parser *parser, struct token *token, void *context)
{
    struct action_controller *controller = context;

    if (token_is(token, "reason")) {
        uint16_t reason = 0;
        bool ok = parser_choice(parser, token->value, reasons,
                                ARRAY_SIZE(reasons), &reason);

        controller->reason = reason;
        return ok;
    }
    if (token_is(token, "max_len")) {
        return parser_u16(parser, token->value, &controller->max_length);
    }
    if (token_is(token, "id")) {
        return parser_u16(parser, token->value, &controller->id);
    }
    if (token_is(token, "userdata")) {
        return parser_bytes(parser, token->value, &controller->userdata);
    }
    if (token_is(token, "meter_id")) {
        return parser_u32(parser, token->value, &controller->meter);
    }
    controller->pause = true;
    return token_is(token, "pause") || parser_refuse(parser, token);
}

bool
action_parse_controller(struct parser *parser, struct token *token,
                        struct action *action)
{
    struct action_controller *controller =
        new_controller(parser->arena, action);
    bool ok =
        *token->value >= '0' && *token->value <= '9'
            ? parser_u16(parser, token->value, &controller->max_length)
            : parser_visit(parser, token->value, visit_controller, controller);

    if (is_plain(controller)) {
        *action = (struct action){
            .type = ACTION_OUTPUT,
            .output = {PORT_CONTROLLER, controller->max_length, 0}};
    }
    return ok;
}
