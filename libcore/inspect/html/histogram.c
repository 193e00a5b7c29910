#include "inspect/html/histogram.h"

#include "base/timestamp.h"
#include "model/switch/model.h"

static enum pulse_series
series_of(const struct trace_event *event)
{
    enum message_type type;

    switch (event->kind) {
    case TRACE_MESSAGE:
        type = message_classify(event->bytes).type;
        return type == MESSAGE_PACKET_IN    ? PULSE_PACKET_INS
               : type == MESSAGE_PACKET_OUT ? PULSE_PACKET_OUTS
               : model_is_modification(type)
                       || type == MESSAGE_BUNDLE_ADD_MESSAGE
                   ? PULSE_CHANGES
                   : PULSE_OTHER_MESSAGES;
    case TRACE_PACKET:
        return PULSE_FRAMES;
    case TRACE_CONNECT:
        return PULSE_CONNECTS;
    case TRACE_DISCONNECT:
        return PULSE_DISCONNECTS;
    case TRACE_GAP:
        return PULSE_GAPS;
    default:
        return PULSE_SERIES;
    }
}

uint64_t
pulse_offset(const struct pulse *pulse, int64_t time)
{
    return time > pulse->start ? (uint64_t) time - (uint64_t) pulse->start : 0;
}

static void
widen(struct pulse *pulse)
{
    for (size_t i = 0; i < PULSE_BINS; i++) {
        for (size_t j = 0; j < PULSE_SERIES; j++) {
            pulse->bins[i][j] =
                i < PULSE_BINS / 2
                    ? pulse->bins[2 * i][j] + pulse->bins[2 * i + 1][j]
                    : 0;
        }
    }
    pulse->width *= 2;
    pulse->count = (pulse->count + 1) / 2;
}

void
pulse_add(struct pulse *pulse, const struct trace_event *event)
{
    enum pulse_series series = series_of(event);

    if (!pulse->width) {
        pulse->start = event->time;
        pulse->width = MICROSECOND;
    }

    uint64_t offset = pulse_offset(pulse, event->time);
    while (offset / pulse->width >= PULSE_BINS) {
        widen(pulse);
    }
    pulse->count = MAX(pulse->count, offset / pulse->width + 1);
    if (series != PULSE_SERIES) {
        pulse->bins[offset / pulse->width][series]++;
    }
}
