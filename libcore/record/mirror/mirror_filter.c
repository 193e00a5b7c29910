#include "record/mirror/mirror_filter.h"

#include <strings.h>

#include "base/parse.h"
#include "openflow/match/match_strict.h"
#include "openflow/match/match_text.h"
#include "packet/flow_hash.h"

#define EVERYTHING "all"

void
mirror_filter_destroy(struct mirror_filter *filter)
{
    free(filter->matches.items);
    free(filter->fragments.items);
    free(filter->portless.items);
    arena_destroy(&filter->arena);
    *filter = (struct mirror_filter){0};
}

/* Whether a DataStore can judge the match by a frame and its port. */
static bool
is_about_frames(const struct match *match)
{
    for (size_t i = 0; i < match->word_count; i++) {
        if (match->words[i].offset > offsetof(struct header, in_port)) {
            return false;
        }
    }
    return !match->opaque_size;
}

static bool
is_ip(const struct header *header)
{
    uint64_t type = header_get(header, FIELD_ETH_TYPE);

    return type == ETH_TYPE_IPV4 || type == ETH_TYPE_IPV6;
}

static void
clear_transport(struct header *header)
{
    size_t start = offsetof(struct header, tp_src);

    memset((uint8_t *) header + start, 0,
           offsetof(struct header, mpls_lse) - start);
    header->nd_options_type[0] = 0;
}

/* 'bits' are conditions on nw_frag, which the match may already rule out. */
static void
add_fragment_match(struct mirror_filter *filter, struct match_builder *spread,
                   uint8_t bits)
{
    if (!(spread->mask.nw_frag[0] & ~spread->value.nw_frag[0] & bits)) {
        spread->value.nw_frag[0] |= bits;
        spread->mask.nw_frag[0] |= bits;
        VECTOR_PUSH(&filter->fragments, match_build(spread, &filter->arena));
    }
}

static void
provide_for_fragments(struct mirror_filter *filter, const struct match *match)
{
    struct match_builder spread;

    match_expand(match, &spread);

    struct header whole_mask = spread.mask;
    bool hides_protocol =
        header_get(&spread.value, FIELD_ETH_TYPE) == ETH_TYPE_IPV6
        && spread.mask.nw_proto[0]
        && spread.value.nw_proto[0] != IP_PROTOCOL_FRAGMENT;
    if (is_ip(&spread.value)) {
        clear_transport(&spread.value);
        clear_transport(&spread.mask);
    }
    if (memcmp(&whole_mask, &spread.mask, sizeof whole_mask) != 0) {
        add_fragment_match(filter, &spread, FRAGMENT_ANY);
    } else {
        VECTOR_PUSH(&filter->portless, *match);
    }
    if (hides_protocol) {
        filter->needs_first_ipv6_fragment = true;
        spread.value.nw_proto[0] = IP_PROTOCOL_FRAGMENT;
        add_fragment_match(filter, &spread, FRAGMENT_ANY | FRAGMENT_LATER);
    }
}

bool
mirror_filter_add(struct mirror_filter *filter, const char *text,
                  struct error *error)
{
    struct match match = {0};

    if (filter->matches.count == FILTER_MAX_MATCHES) {
        return error_set(error, "more than %d matches", FILTER_MAX_MATCHES);
    }
    if (strcasecmp(text, EVERYTHING) != 0
        && !match_parse_strictly(text, &filter->arena, &match, error)) {
        return false;
    }
    if (!is_about_frames(&match)) {
        return error_set(error, "traffic is selected as it arrives, by its "
                                "header fields and in_port: registers, tunnel "
                                "fields and connection state cannot be used");
    }
    VECTOR_PUSH(&filter->matches, match);
    provide_for_fragments(filter, &match);
    return true;
}

static bool
is_sampled(const struct mirror_filter *filter, const struct header *header)
{
    return filter->flow_rate <= 1 || flow_hash(header) % filter->flow_rate == 0;
}

static bool
any_accepts(const filter_matches *matches, const struct header *header)
{
    bool port_is_known = header_get(header, FIELD_IN_PORT);

    for (size_t i = 0; i < matches->count; i++) {
        struct match match = matches->items[i];

        /* A condition on the port comes after all others. */
        if (!port_is_known && match.word_count
            && match.words[match.word_count - 1].offset >= HEADER_FRAME_SIZE) {
            match.word_count--;
        }
        if (match_accepts(&match, header)) {
            return true;
        }
    }
    return false;
}

enum filter_verdict
mirror_filter_judge(const struct mirror_filter *filter,
                    const struct header *header)
{
    if (!(header->nw_frag[0] & FRAGMENT_LATER)) {
        return any_accepts(&filter->matches, header)
                       && is_sampled(filter, header)
                   ? FILTER_KEEP
                   : FILTER_DROP;
    }
    if (any_accepts(&filter->portless, header)) {
        return filter->flow_rate > 1 ? FILTER_AS_FIRST : FILTER_KEEP;
    }
    return any_accepts(&filter->fragments, header) ? FILTER_AS_FIRST
                                                   : FILTER_DROP;
}

static bool
any_overlaps(const filter_matches *matches, const struct match *match)
{
    for (size_t i = 0; i < matches->count; i++) {
        if (match_overlaps(&matches->items[i], match)) {
            return true;
        }
    }
    return false;
}

bool
mirror_filter_may_keep(const struct mirror_filter *filter,
                       const struct match *match)
{
    bool overlaps = any_overlaps(&filter->matches, match);
    struct match_builder spread;

    if (overlaps ? filter->flow_rate <= 1
                 : !any_overlaps(&filter->fragments, match)) {
        return overlaps;
    }

    /* A switch takes a fragment's ports for 0. */
    match_expand(match, &spread);
    if (is_ip(&spread.value) && !header_get(&spread.value, FIELD_TCP_SRC)
        && !header_get(&spread.value, FIELD_TCP_DST)) {
        return true;
    }
    return overlaps
           && (!flow_hash_is_fixed(&spread.value, &spread.mask)
               || is_sampled(filter, &spread.value));
}

bool
mirror_filter_keeps_all(const struct mirror_filter *filter,
                        const struct match *match)
{
    for (size_t i = 0; i < filter->matches.count; i++) {
        if (match_subsumes(&filter->matches.items[i], match)) {
            return filter->flow_rate <= 1;
        }
    }
    return false;
}

void
mirror_filter_format(struct buffer *text, const struct mirror_filter *filter)
{
    buffer_put_decimal(text, filter->flow_rate);
    for (size_t i = 0; i < filter->matches.count; i++) {
        const struct match *match = &filter->matches.items[i];

        buffer_put_char(text, '\n');
        if (match->word_count) {
            match_format(text, match, NULL);
        } else {
            buffer_put_string(text, EVERYTHING);
        }
    }
}

bool
mirror_filter_parse(struct mirror_filter *filter, const char *text,
                    struct error *error)
{
    char *rest = arena_string(&filter->arena, text);
    bool ok =
        parse_uint(strsep(&rest, "\n"), UINT32_MAX, &filter->flow_rate, error);

    while (ok && rest) {
        ok = mirror_filter_add(filter, strsep(&rest, "\n"), error);
    }
    return ok;
}
