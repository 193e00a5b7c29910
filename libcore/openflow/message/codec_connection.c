/* Reads and writes the messages that set up and steer a connection. */

#include "openflow/message/body_codecs.h"

enum {
    ERROR_TYPE_NICIRA_1_0 = 0xb0c2,
    ERROR_TYPE_EXPERIMENTER = 0xffff,
    CONTROLLER_PROPERTY_URI = 0,
};

void
layout_hello(struct codec *codec, struct message *message)
{
    if (codec_reads(codec)) {
        message->versions = hello_read(codec->wire).bitmap;
        cursor_rest(codec->in);
    } else if (message->versions) {
        hello_put_bitmap(codec->out, message->versions);
    }
}

static void
layout_error_code(struct codec *codec, struct error_code *code)
{
    uint16_t escape =
        codec_is_1_0(codec) ? ERROR_TYPE_NICIRA_1_0 : ERROR_TYPE_EXPERIMENTER;
    uint16_t type = code->experimenter ? escape : code->type;

    CODEC_UINT(codec, 2, type);
    if (type != escape) {
        code->type = type;
        CODEC_UINT(codec, 2, code->code);
    } else if (codec_is_1_0(codec)) {
        codec_pad(codec, 2);
        CODEC_UINT(codec, 4, code->experimenter);
        CODEC_UINT(codec, 2, code->type);
        CODEC_UINT(codec, 2, code->code);
    } else {
        CODEC_UINT(codec, 2, code->type);
        CODEC_UINT(codec, 4, code->experimenter);
    }
}

void
layout_error(struct codec *codec, struct message *message)
{
    struct error_report *report = &message->error;
    struct error_code code =
        report->error ? protocol_error_to_code(report->error, codec->version)
                      : report->code;

    layout_error_code(codec, &code);
    codec_rest(codec, &report->data);
    if (codec_reads(codec)) {
        report->code = code;
        report->error = protocol_error_from_code(code, codec->version);
    }
}

void
layout_echo(struct codec *codec, struct message *message)
{
    codec_payload(codec, &message->payload);
}

void
layout_features(struct codec *codec, struct message *message)
{
    struct switch_features *features = &message->features;

    CODEC_UINT(codec, 8, features->dpid);
    CODEC_UINT(codec, 4, features->buffer_count);
    CODEC_UINT(codec, 1, features->table_count);
    if (codec_is_1_0(codec)) {
        codec_pad(codec, 3);
        CODEC_UINT(codec, 4, features->capabilities);
        CODEC_UINT(codec, 4, features->actions);
        layout_port_list(codec, &features->ports);
    } else {
        CODEC_UINT(codec, 1, features->auxiliary_id);
        codec_pad(codec, 2);
        CODEC_UINT(codec, 4, features->capabilities);
        codec_pad(codec, 4);
    }
}

void
layout_config(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 2, message->config.flags);
    CODEC_UINT(codec, 2, message->config.miss_send_length);
}

static void
layout_string(struct codec *codec, const char **string, size_t size)
{
    if (codec_reads(codec)) {
        char *text = arena_allocate(codec->arena, size + 1);

        codec_text(codec, text, size);
        *string = text;
    } else {
        codec_text(codec, (char *) (*string ? *string : ""), size);
    }
}

void
layout_description(struct codec *codec, struct message *message)
{
    struct switch_description *description = &message->description;

    layout_string(codec, &description->manufacturer, DESCRIPTION_SIZE);
    layout_string(codec, &description->hardware, DESCRIPTION_SIZE);
    layout_string(codec, &description->software, DESCRIPTION_SIZE);
    layout_string(codec, &description->serial_number, SERIAL_NUMBER_SIZE);
    layout_string(codec, &description->datapath, DESCRIPTION_SIZE);
}

/* Nicira's roles start at ROLE_EQUAL. */
static void
layout_role_number(struct codec *codec, enum controller_role *role)
{
    unsigned int first = codec_is_nicira(codec) ? ROLE_EQUAL : ROLE_NO_CHANGE;
    uint32_t number = *role - first;

    CODEC_UINT(codec, 4, number);
    codec_limit(codec, number, ROLE_SLAVE - first, OFPRRFC_BAD_ROLE, "role");
    CODEC_DEFAULT(codec, *role, number + first);
}

void
layout_role(struct codec *codec, struct message *message)
{
    struct role *role = &message->role;

    layout_role_number(codec, &role->role);
    if (codec_is_nicira(codec)) {
        return;
    }
    if (codec->version >= OPENFLOW_1_5) {
        CODEC_UINT(codec, 2, role->short_id);
        codec_pad(codec, 2);
    } else {
        codec_pad(codec, 4);
    }
    CODEC_UINT(codec, 8, role->generation);
    CODEC_DEFAULT(codec, role->has_generation, true);
}

void
layout_role_status(struct codec *codec, struct message *message)
{
    struct role *role = &message->role;

    layout_role_number(codec, &role->role);
    CODEC_UINT(codec, 1, role->reason);
    codec_pad(codec, 3);
    CODEC_UINT(codec, 8, role->generation);
    CODEC_DEFAULT(codec, role->has_generation, true);
    codec_opaque_properties(codec, &role->opaque);
}

static void
layout_async_property(struct codec *codec, unsigned int type, void *object)
{
    struct async_config *async = object;

    CODEC_UINT(codec, 4, async->masks[type]);
}

void
layout_async(struct codec *codec, struct message *message)
{
    struct async_config *async = &message->async;

    if (codec->row->min_sizes[message_table_column(codec->version)]) {
        /* In the fixed form, the master's mask comes before the slave's. */
        for (size_t i = 0; i < ASYNC_MASKS_1_3; i++) {
            CODEC_UINT(codec, 4, async->masks[i ^ 1]);
        }
        CODEC_DEFAULT(codec, async->present, PROPERTY_BIT(ASYNC_MASKS_1_3) - 1);
        return;
    }

    struct properties properties = {PROPERTY_BIT(ASYNC_MASKS) - 1,
                                    async->present, layout_async_property,
                                    async};
    codec_properties(codec, &properties, &async->opaque);
    CODEC_DEFAULT(codec, async->present, properties.present);
}

static void
layout_uri(struct codec *codec, UNUSED unsigned int type, void *uri)
{
    codec_payload(codec, uri);
}

static void
layout_controller(struct codec *codec, struct controller_status *status)
{
    uint32_t uri = PROPERTY_BIT(CONTROLLER_PROPERTY_URI);
    struct properties properties = {uri, uri, layout_uri, &status->uri};
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    CODEC_UINT(codec, 2, status->short_id);
    layout_role_number(codec, &status->role);
    CODEC_UINT(codec, 1, status->reason);
    CODEC_UINT(codec, 1, status->channel_status);
    codec_pad(codec, 6);
    codec_properties(codec, &properties, &status->opaque);
    span_close(codec, &record);
}

void
layout_controllers(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->controllers, layout_controller);
}

void
layout_forward(struct codec *codec, struct message *message)
{
    codec_inner_message(codec, &message->forwarded);
}

void
layout_bundle_control(struct codec *codec, struct message *message)
{
    struct bundle *bundle = &message->bundle;

    CODEC_UINT(codec, 4, bundle->id);
    CODEC_UINT(codec, 2, bundle->command);
    codec_limit(codec, bundle->command, BUNDLE_DISCARD_REPLY, OFPBFC_BAD_TYPE,
                "bundle command");
    CODEC_UINT(codec, 2, bundle->flags);
    codec_opaque_properties(codec, &bundle->opaque);
}

void
layout_bundle_add(struct codec *codec, struct message *message)
{
    struct bundle *bundle = &message->bundle;

    CODEC_UINT(codec, 4, bundle->id);
    codec_pad(codec, 2);
    CODEC_UINT(codec, 2, bundle->flags);
    codec_inner_message(codec, &bundle->message);

    /* There is padding only if properties follow. */
    if (codec_reads(codec) && codec->in->left) {
        codec_align(codec, codec->wire.size - codec->in->left);
    } else if (!codec_reads(codec) && bundle->opaque.size && !codec->blanked) {
        codec_align(codec, codec->out->size - codec->start);
    }
    codec_opaque_properties(codec, &bundle->opaque);
}

void
layout_bundle_features(struct codec *codec, struct message *message)
{
    size_t size = message->type == MESSAGE_BUNDLE_FEATURES_REQUEST ? 4 : 2;

    CODEC_UINT(codec, size, message->bundle_features.flags);
    codec_align(codec, size);
    codec_opaque_properties(codec, &message->bundle_features.opaque);
}
