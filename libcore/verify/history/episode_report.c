#include <inttypes.h>

#include "base/timestamp.h"
#include "trace/event_describe.h"
#include "verify/history/episode.h"

/* A list of flows would fill the screen. */
enum { MAX_EVENT_CHARACTERS = 400 };

/* Appends the event as "oftrace dump" does, without the line's end. */
static void
put_event(struct buffer *out, const struct trace_event *event, bool json)
{
    struct buffer line = {0};
    struct event_describer describer = {
        .emitter = {.out = &line, .json = json}};

    event_describe(&describer, event);

    const char *text = buffer_string(&line);
    text += strspn(text, " ");

    size_t length = strcspn(text, "\n");
    bool cut = !json && length > MAX_EVENT_CHARACTERS;
    if (cut) {
        for (length = MAX_EVENT_CHARACTERS; length && text[length] != ' ';) {
            length--;
        }
    }
    buffer_put(out, text, length);
    buffer_put_string(out, cut ? " ..." : "");
    event_describer_destroy(&describer);
    buffer_destroy(&line);
}

static double
seconds_of(const struct episode *episode, int64_t now)
{
    return (double) episode_duration(episode, now) / (double) SECOND;
}

void
episode_report_text(struct buffer *out, const struct episode *episode,
                    int64_t now)
{
    size_t headline = strcspn(episode->text, "\n");

    buffer_put(out, episode->text, headline);
    buffer_printf(out, "\n  lasted   from clock %" PRIu64,
                  episode->trigger->clock);
    if (episode->cure) {
        buffer_printf(out, " to clock %" PRIu64, episode->cure->clock);
    } else {
        buffer_put_string(out, episode->persistent ? " to the end" : " so far");
    }
    buffer_printf(out, ", %.6f s\n  trigger  ", seconds_of(episode, now));
    put_event(out, episode->trigger, false);
    if (episode->cure) {
        buffer_put_string(out, "\n  healed   ");
        put_event(out, episode->cure, false);
    }
    buffer_put_string(out, episode->text + headline);
}

void
episode_report_json(struct buffer *out, const struct episode *episode,
                    int64_t now)
{
    struct emitter emitter = {.out = out, .json = true};

    emit_line_begin(&emitter);
    buffer_put_string(out, episode->json);
    emitter.follows_value = true;
    emit_uint(&emitter, "onset", episode->trigger->clock);
    if (episode->cure) {
        emit_uint(&emitter, "healed", episode->cure->clock);
    } else {
        emit_null(&emitter, "healed");
    }
    emit_real(&emitter, "duration", seconds_of(episode, now));
    emit_bool(&emitter, "persistent", episode->persistent);
    buffer_put_string(out, ",\"trigger\":");
    put_event(out, episode->trigger, true);
    if (episode->cure) {
        buffer_put_string(out, ",\"cure\":");
        put_event(out, episode->cure, true);
    }
    emit_line_end(&emitter);
}
