/* The targets for what arrives from a network. */

#include <config.h>

#include <string.h>

#include "fuzz/fuzz.h"
#include "openflow/message/describe.h"
#include "openflow/message/message.h"
#include "packet/frame.h"
#include "record/agent/agent_protocol.h"
#include "record/mirror/marker.h"
#include "record/mirror/post_filter.h"
#include "record/sflow/sflow_translator.h"
#include "trace/event_describe.h"

/* Whatever is decoded and can be encoded again must decode again. */
void
fuzz_message(struct bytes input)
{
    struct buffer out = {0};
    struct arena arena = {0};
    struct message message;
    struct error error;

    message_describe(&(struct emitter){.out = &out, .json = input.size % 16},
                     input, NULL, &arena);
    buffer_clear(&out);
    if (message_decode(input, NULL, &arena, &message, &error) == DECODE_OK
        && message_encode(&out, &message, &error)) {
        REQUIRE(
            message_decode(buffer_bytes(&out), NULL, &arena, &message, &error)
            == DECODE_OK);
    }
    arena_destroy(&arena);
    buffer_destroy(&out);
}

void
fuzz_frame(struct bytes input)
{
    struct frame_layout layout;
    struct buffer out = {0};
    struct header header;
    struct marker marker;

    frame_parse(input, &header, &layout);
    REQUIRE(layout.payload <= input.size && layout.end <= input.size);
    REQUIRE(marker_read(&(struct marker_reader){0}, input, &marker)
            != MARKER_AUTHENTIC);
    describe_frame(&(struct emitter){.out = &out}, input);
    buffer_destroy(&out);

    /* As a copy that was cut, and that may be a fragment. */
    struct post_filter *post_filter = post_filter_create(NULL, NULL);
    struct trace_event copy = {.bytes = input, .packet.length = input.size};
    struct error error;
    REQUIRE(post_filter_select(post_filter, "2\nall", &error));
    post_filter_hear(
        post_filter,
        &(struct marker){.cuts = true, .max_frame_size = input.size}, false);
    post_filter_apply(post_filter, &copy);
    REQUIRE(copy.packet.length >= input.size);
    post_filter_destroy(post_filter);
}

/* The second time, the translator knows the ports that the datagram names. */
void
fuzz_sflow(struct bytes input)
{
    struct sflow_translator *translator = sflow_translator_create();
    const struct trace_event *event;
    struct buffer out = {0};
    struct error error;

    for (int i = 0; i < 2; i++) {
        if (sflow_translator_feed(translator, input, i, &error)) {
            while ((event = sflow_translator_next(translator))) {
                event_describe_briefly(&out, event);
            }
        }
    }
    buffer_destroy(&out);
    sflow_translator_destroy(translator);
}

void
fuzz_agent(struct bytes input)
{
    struct agent_message message;
    struct buffer out = {0};
    struct error error;

    while (agent_message_next(&input, &message, &error) == NEXT_ITEM) {
        if (message.type >= AGENT_HELLO && message.type <= AGENT_DATA) {
            buffer_clear(&out);
            agent_message_encode(&out, &message);

            struct bytes again = buffer_bytes(&out);

            REQUIRE(agent_message_next(&again, &message, &error) == NEXT_ITEM);
            REQUIRE(!again.size);
        }
    }
    buffer_destroy(&out);
}
