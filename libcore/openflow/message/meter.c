#include "openflow/message/meter.h"

static void
put_number(struct buffer *out, const char *key, uint32_t value)
{
    buffer_put_string(out, key);
    buffer_put_decimal(out, value);
}

static void
format_id(struct buffer *out, uint32_t id)
{
    if (id == METER_SLOWPATH) {
        buffer_put_string(out, "meter=slowpath");
    } else if (id == METER_CONTROLLER) {
        buffer_put_string(out, "meter=controller");
    } else if (id == METER_ALL) {
        buffer_put_string(out, "meter=all");
    } else {
        put_number(out, "meter=", id);
    }
}

static void
format_band(struct buffer *out, const struct meter_band *band, uint16_t flags)
{
    if (band->type == BAND_DROP) {
        buffer_put_string(out, "type=drop");
    } else if (band->type == BAND_DSCP_REMARK) {
        buffer_put_string(out, "type=dscp_remark");
    } else {
        put_number(out, "type=", band->type);
    }
    put_number(out, " rate=", band->rate);
    if (flags & METER_BURST) {
        put_number(out, " burst_size=", band->burst_size);
    }
    if (band->type == BAND_DSCP_REMARK) {
        put_number(out, " prec_level=", band->precedence);
    }
}

void
meter_format(struct buffer *out, const struct meter *meter)
{
    static const char *const flags[] = {" kbps", " pktps", " burst", " stats"};

    format_id(out, meter->id);
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (meter->flags >> i & 1) {
            buffer_put_string(out, flags[i]);
        }
    }
    for (size_t i = 0; i < meter->bands.count; i++) {
        buffer_put_string(out, i ? " " : " bands=");
        format_band(out, &meter->bands.items[i], meter->flags);
    }
}
