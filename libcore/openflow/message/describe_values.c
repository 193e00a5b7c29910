#include "openflow/message/describe_values.h"

#include "base/timestamp.h"
#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"

struct names
standard_action_names(void)
{
    static const char *const names[] = {
        [0] = "output",        [11] = "copy_ttl_out", [12] = "copy_ttl_in",
        [15] = "set_mpls_ttl", [16] = "dec_mpls_ttl", [17] = "push_vlan",
        [18] = "pop_vlan",     [19] = "push_mpls",    [20] = "pop_mpls",
        [21] = "set_queue",    [22] = "group",        [23] = "mod_nw_ttl",
        [24] = "dec_ttl",      [25] = "set_field",    [26] = "push_pbb",
        [27] = "pop_pbb",      [28] = "copy_field",   [29] = "meter",
    };

    return NAMES(names);
}

static const char *
name_of(struct names names, uint32_t value)
{
    return value < names.count ? names.items[value] : NULL;
}

void
emit_name(struct emitter *emitter, const char *key, struct names names,
          uint32_t value)
{
    if (name_of(names, value)) {
        emit_string(emitter, key, name_of(names, value));
    } else {
        size_t start = emit_formatted_begin(emitter, key);

        buffer_put_decimal(emitter->out, value);
        emit_formatted_end(emitter, start);
    }
}

void
emit_flags(struct emitter *emitter, const char *key, struct names names,
           uint32_t bits)
{
    if (!bits && !emitter->json) {
        return;
    }
    emit_list_begin(emitter, key);
    for (; bits; bits &= bits - 1) {
        unsigned int bit = __builtin_ctz(bits);

        if (name_of(names, bit)) {
            emit_string(emitter, NULL, name_of(names, bit));
        } else {
            emit_hex(emitter, NULL, UINT32_C(1) << bit);
        }
    }
    emit_list_end(emitter);
}

void
emit_opaque(struct emitter *emitter, const char *key, struct bytes bytes)
{
    if (bytes.size) {
        emit_bytes(emitter, key, bytes);
    }
}

void
emit_port(struct emitter *emitter, const char *key, uint32_t port)
{
    if (port < PORT_MAX) {
        emit_uint(emitter, key, port);
    } else {
        size_t start = emit_formatted_begin(emitter, key);

        port_format(emitter->out, port, NULL);
        emit_formatted_end(emitter, start);
    }
}

void
emit_ethernet(struct emitter *emitter, const char *key, const uint8_t *address)
{
    size_t start = emit_formatted_begin(emitter, key);

    ethernet_format(emitter->out, address);
    emit_formatted_end(emitter, start);
}

void
emit_duration(struct emitter *emitter, struct duration duration)
{
    if (duration.seconds == DURATION_UNKNOWN) {
        emit_unless(emitter, "duration", 0, 0);
    } else if (duration.nanoseconds) {
        emit_seconds(emitter, "duration",
                     (uint64_t) duration.seconds * SECOND
                         + duration.nanoseconds);
    } else {
        emit_nonzero(emitter, "duration", duration.seconds);
    }
}

void
emit_match(struct emitter *emitter, const char *key, const struct match *match)
{
    if (emitter->json || match->word_count || match->opaque_size) {
        size_t start = emit_formatted_begin(emitter, key);

        match_format(emitter->out, match, NULL);
        if (match->opaque_size || emitter->out->size == start) {
            emit_formatted_end(emitter, start);
        } else {
            emit_word_end(emitter);
        }
    }
}

void
emit_actions(struct emitter *emitter, const struct actions *actions)
{
    size_t start = emit_formatted_begin(emitter, "actions");

    actions_format(emitter->out, actions, NULL);
    emit_formatted_end(emitter, start);
}
