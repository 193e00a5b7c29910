#include "mirror/filter.h"

#include <strings.h>

#include "base/parse.h"
#include "flow/match_strict.h"
#include "flow/match_text.h"
#include "packet/flow_hash.h"

#define EVERYTHING "all"

void
mirror_filter_destroy(struct mirror_filter *filter)
{
    free(filter->matches.items);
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

bool
mirror_filter_add(struct mirror_filter *filter, const char *text,
                  struct error *error)
{
    struct match match = {0};

    if (filter->matches.count == FILTER_MOST_MATCHES) {
        return error_set(error, "more than %d matches", FILTER_MOST_MATCHES);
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
    return true;
}

static bool
is_sampled(const struct mirror_filter *filter, const struct header *header)
{
    return filter->flow_rate <= 1 || flow_hash(header) % filter->flow_rate == 0;
}

bool
mirror_filter_keeps(const struct mirror_filter *filter,
                    const struct header *header)
{
    bool port_is_known = header_get(header, FIELD_IN_PORT);

    for (size_t i = 0; i < filter->matches.count; i++) {
        struct match match = filter->matches.items[i];

        /* A condition on the port comes after all others. */
        if (!port_is_known && match.word_count
            && match.words[match.word_count - 1].offset >= HEADER_FRAME_SIZE) {
            match.word_count--;
        }
        if (match_accepts(&match, header)) {
            return is_sampled(filter, header);
        }
    }
    return false;
}

static bool
may_be_sampled(const struct mirror_filter *filter, const struct match *match)
{
    struct match_builder spread;

    if (filter->flow_rate <= 1) {
        return true;
    }
    match_expand(match, &spread);
    return !flow_hash_is_fixed(&spread.value, &spread.mask)
           || is_sampled(filter, &spread.value);
}

bool
mirror_filter_may_keep(const struct mirror_filter *filter,
                       const struct match *match)
{
    for (size_t i = 0; i < filter->matches.count; i++) {
        if (match_overlaps(&filter->matches.items[i], match)) {
            return may_be_sampled(filter, match);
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
