#include "inspect/html/histogram.h"

#include "base/timestamp.h"
#include "model/switch/model.h"

static enum histogram_series
series_of(const struct trace_event *event)
{
    enum message_type type;

    switch (event->kind) {
    case TRACE_MESSAGE:
        type = message_classify(event->bytes).type;
        return type == MESSAGE_PACKET_IN    ? HISTOGRAM_PACKET_INS
               : type == MESSAGE_PACKET_OUT ? HISTOGRAM_PACKET_OUTS
               : message_type_is_change(type)
                       || type == MESSAGE_BUNDLE_ADD_MESSAGE
                   ? HISTOGRAM_CHANGES
                   : HISTOGRAM_OTHER_MESSAGES;
    case TRACE_PACKET:
        return HISTOGRAM_FRAMES;
    case TRACE_CONNECT:
        return HISTOGRAM_CONNECTS;
    case TRACE_DISCONNECT:
        return HISTOGRAM_DISCONNECTS;
    case TRACE_GAP:
        return HISTOGRAM_GAPS;
    case TRACE_CHECKPOINT:
    case TRACE_MARKER:
    case TRACE_NOTE:
    case TRACE_SIMULATION:
        break;
    }
    return HISTOGRAM_SERIES;
}

uint64_t
histogram_offset(const struct histogram *histogram, int64_t time)
{
    return time > histogram->start
               ? (uint64_t) time - (uint64_t) histogram->start
               : 0;
}

static void
widen(struct histogram *histogram)
{
    for (size_t i = 0; i < HISTOGRAM_BINS; i++) {
        for (size_t j = 0; j < HISTOGRAM_SERIES; j++) {
            histogram->bins[i][j] =
                i < HISTOGRAM_BINS / 2
                    ? histogram->bins[2 * i][j] + histogram->bins[2 * i + 1][j]
                    : 0;
        }
    }
    histogram->width *= 2;
    histogram->count = (histogram->count + 1) / 2;
}

void
histogram_add(struct histogram *histogram, const struct trace_event *event)
{
    enum histogram_series series = series_of(event);

    if (!histogram->width) {
        histogram->start = event->time;
        histogram->width = MICROSECOND;
    }

    uint64_t offset = histogram_offset(histogram, event->time);
    while (offset / histogram->width >= HISTOGRAM_BINS) {
        widen(histogram);
    }
    histogram->count = MAX(histogram->count, offset / histogram->width + 1);
    if (series != HISTOGRAM_SERIES) {
        histogram->bins[offset / histogram->width][series]++;
    }
}
