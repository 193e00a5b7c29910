/* The targets for traces and captures, whose events also go through what the
 * commands do with them. */

#include <config.h>

#include "fuzz/fuzz.h"
#include "inspect/anonymize/anonymize.h"
#include "model/tracker/checkpoint.h"
#include "trace/event_describe.h"
#include "trace/format/columns.h"
#include "trace/trace_reader.h"

struct consumers {
    struct buffer out;
    struct event_describer describer;
    struct tracker *tracker;
    struct anonymizer *anonymizer;
};

static void
consumers_init(struct consumers *all)
{
    static struct pseudonyms *pseudonyms; /* Slow to make, on purpose. */
    struct error error;

    if (!pseudonyms) {
        pseudonyms = pseudonyms_create(
            (struct bytes){(const uint8_t *) "key", 3}, &error);
    }
    *all = (struct consumers){
        .describer = {.emitter = {.out = &all->out}},
        .tracker = tracker_create(NULL),
        .anonymizer = anonymizer_create(pseudonyms),
    };
}

static void
consume(struct consumers *all, const struct trace_event *event)
{
    buffer_clear(&all->out);
    event_describe(&all->describer, event);
    tracker_apply(all->tracker, event);
    anonymizer_survey(all->anonymizer, event);
    anonymizer_end_survey(all->anonymizer);

    struct trace_event copy = anonymizer_convert(all->anonymizer, event);
    anonymizer_search(all->anonymizer, event, &copy, &(struct error){0});
}

/* Whatever state the events led to must survive a checkpoint. */
static void
consumers_finish(struct consumers *all)
{
    struct tracker *restored = tracker_create(NULL);

    buffer_clear(&all->out);
    checkpoint_write(all->tracker, &all->out);
    tracker_apply(restored,
                  &(struct trace_event){.kind = TRACE_CHECKPOINT,
                                        .bytes = buffer_bytes(&all->out)});
    REQUIRE(tracker_switch_count(restored)
            == tracker_switch_count(all->tracker));
    tracker_destroy(restored);

    anonymizer_destroy(all->anonymizer);
    tracker_destroy(all->tracker);
    event_describer_destroy(&all->describer);
    buffer_destroy(&all->out);
}

void
fuzz_trace(struct bytes input)
{
    struct error error;
    struct trace_reader *reader =
        trace_reader_open(fuzz_file(input), NULL, &error);

    if (reader) {
        const struct trace_event *event;
        struct consumers all;

        consumers_init(&all);
        while (trace_reader_next(reader, &event, &error) == NEXT_ITEM) {
            consume(&all, event);
        }
        consumers_finish(&all);
        trace_reader_close(reader);
    }
}

/* Checksums keep a mutated trace from its chunks' content, so this starts
 * there: the number of events and the last clock value, and then the content.
 */
void
fuzz_chunk(struct bytes input)
{
    struct cursor in = cursor_open(input.data, input.size);
    struct chunk_header header = {.first_clock = 1};
    struct chunk chunk = {0};
    struct trace_event event;
    struct consumers all;

    header.event_count = cursor_u16(&in);
    header.last_clock = cursor_u16(&in);
    input = cursor_rest(&in);
    buffer_put(&chunk.payload, input.data, input.size);
    consumers_init(&all);
    if (input.size && columns_parse(&chunk, &header)) {
        for (size_t i = 0;
             i < chunk.records.count && chunk_get(&chunk, i, &event); i++) {
            struct cursor run = cursor_open(event.bytes.data, event.bytes.size);

            do {
                if (event.kind == TRACE_MESSAGE) {
                    event.bytes = trace_next_message(&run);
                }
                consume(&all, &event);
            } while (event.kind == TRACE_MESSAGE && run.left);
        }
    }
    consumers_finish(&all);
    chunk_destroy(&chunk);
}
