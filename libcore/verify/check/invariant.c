#include "verify/check/invariant.h"

#include <fnmatch.h>
#include <strings.h>

#include "openflow/match/match_text.h"

enum { FORMAT_VERSION = 1, MAX_PATTERNS = 1 << 22, MAX_NAMED = 3 };

static const char *const kind_keys[] = {
    [INVARIANT_REACHABLE] = "reachable",
    [INVARIANT_ISOLATED] = "isolated",
    [INVARIANT_WAYPOINT] = "waypoint",
    NULL,
};

struct invariant_reader {
    struct invariants *invariants;
    const struct document_node *groups; /* Or NULL. */
    size_t pattern_count;
};

/* One name stands for a list of it. */
static size_t
count_names(const struct document_node *names)
{
    return names->type == DOCUMENT_LIST ? names->child_count : 1;
}

static const struct document_node *
name_at(const struct document_node *names, size_t index)
{
    return names->type == DOCUMENT_LIST ? &names->children[index] : names;
}

static bool
expect_names(const struct document_node *names, struct error *error)
{
    if (names->type == DOCUMENT_EMPTY || !count_names(names)) {
        return document_error(names, error, "a name is missing");
    }
    for (size_t i = 0; i < count_names(names); i++) {
        if (!document_expect(name_at(names, i), DOCUMENT_SCALAR, error)) {
            return false;
        }
    }
    return true;
}

static const struct document_node *
find_group(const struct invariant_reader *reader, const char *name)
{
    for (size_t i = 0; reader->groups && i < reader->groups->child_count; i++) {
        if (!strcmp(reader->groups->children[i].key, name)) {
            return &reader->groups->children[i];
        }
    }
    return NULL;
}

/* A group may name the groups before it, so none can hold itself. */
static bool
add_patterns(struct invariant_reader *reader, const struct document_node *names,
             const struct document_node *within, struct patterns *patterns,
             struct error *error)
{
    for (size_t i = 0; i < count_names(names); i++) {
        const struct document_node *name = name_at(names, i);
        const struct document_node *group = find_group(reader, name->text);

        if (++reader->pattern_count > MAX_PATTERNS) {
            return document_error(name, error,
                                  "the groups come to more than %d names",
                                  MAX_PATTERNS);
        }
        if (!group || (within && group >= within)) {
            patterns->items =
                arena_extend(&reader->invariants->arena, patterns->items,
                             patterns->count, sizeof(void *));
            patterns->items[patterns->count++] = name;
        } else if (!add_patterns(reader, group, group, patterns, error)) {
            return false;
        }
    }
    return true;
}

/* Adds the names to the patterns, to the description and to the id. */
static bool
read_names(struct invariant_reader *reader, const struct document_node *names,
           struct invariant *invariant, struct patterns *patterns,
           struct buffer *words, struct error *error)
{
    if (!expect_names(names, error)) {
        return false;
    }
    for (size_t i = 0; i < count_names(names); i++) {
        const char *text = name_at(names, i)->text;

        invariant->id = hash_string(text, invariant->id);
        if (i <= MAX_NAMED) {
            buffer_printf(words, "%s%s", i ? ", " : "",
                          i < MAX_NAMED ? text : "...");
        }
    }
    invariant->id = hash_uint(count_names(names), invariant->id);
    return add_patterns(reader, names, NULL, patterns, error);
}

static const struct document_node *
require_key(const struct document_node *map, const char *key,
            struct error *error)
{
    const struct document_node *value = document_get(map, key);

    if (!value) {
        error_format(error, 0, "%s:%zu: '%s' needs '%s'", map->file, map->line,
                     map->key, key);
    }
    return value;
}

static void
keep_warning(void *context, const char *message)
{
    error_format(context, 0, "%s", message);
}

/* A condition that a switch would leave out with a warning is an error here,
 * since the invariant would say something else without it. */
static bool
read_match(struct invariant_reader *reader, const struct document_node *text,
           struct invariant *invariant, struct buffer *words,
           struct error *error)
{
    struct warnings warnings = {keep_warning, error};

    if (!document_expect(text, DOCUMENT_SCALAR, error)) {
        return false;
    }
    error->message[0] = '\0';
    if (!match_parse(text->text, NULL, &warnings, &reader->invariants->arena,
                     &invariant->match, error)
        || error->message[0]) {
        return document_locate(text, error);
    }

    struct match_builder fields;
    match_expand(&invariant->match, &fields);
    for (size_t i = HEADER_FRAME_SIZE; i < HEADER_SIZE; i++) {
        if (((const uint8_t *) &fields.mask)[i]
            || invariant->match.opaque_size) {
            return document_error(text, error,
                                  "a match may name only fields of the packet, "
                                  "not in_port, registers or other state");
        }
    }
    invariant->has_match = true;
    invariant->id = match_hash(&invariant->match, invariant->id);
    buffer_printf(words, " for %s", text->text);
    return true;
}

/* Reads what follows the hosts, and adds the invariant to the list. */
static bool
finish_invariant(struct invariant_reader *reader, struct invariant *invariant,
                 struct buffer *words, struct error *error)
{
    const struct document_node *map = invariant->place;
    const struct document_node *match = document_get(map, "match");
    const struct document_node *name = document_get(map, "name");

    if (invariant->kind == INVARIANT_WAYPOINT) {
        const struct document_node *via = require_key(map, "via", error);

        buffer_put_string(words, " via ");
        if (!via
            || !read_names(reader, via, invariant, &invariant->via, words,
                           error)) {
            return false;
        }
    }
    if ((match && !read_match(reader, match, invariant, words, error))
        || (name && !document_expect(name, DOCUMENT_SCALAR, error))) {
        return false;
    }
    invariant->name =
        name ? name->text
             : arena_string(&reader->invariants->arena, buffer_string(words));
    VECTOR_PUSH(&reader->invariants->list, *invariant);
    return true;
}

static bool
read_direction(struct invariant_reader *reader, struct invariant invariant,
               const struct document_node *from, const struct document_node *to,
               struct error *error)
{
    struct buffer words = {0};
    bool ok =
        read_names(reader, from, &invariant, &invariant.from, &words, error);

    buffer_put_string(&words, " to ");
    ok = ok && read_names(reader, to, &invariant, &invariant.to, &words, error)
         && finish_invariant(reader, &invariant, &words, error);
    buffer_destroy(&words);
    return ok;
}

/* "between" stands for a direction from each of its items to each other. */
static bool
read_between(struct invariant_reader *reader, struct invariant invariant,
             const struct document_node *between, struct error *error)
{
    enum { MAX_SIDES = 100 };
    size_t count = between->child_count;

    if (document_get(invariant.place, "from")
        || document_get(invariant.place, "to")) {
        return document_error(between, error,
                              "give 'between', or 'from' and 'to', not both");
    }
    if (between->type != DOCUMENT_LIST || count < 2 || count > MAX_SIDES) {
        return document_error(between, error,
                              "'between' takes a list of 2 to %d hosts or "
                              "groups",
                              MAX_SIDES);
    }
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++) {
            if (i != j
                && !read_direction(reader, invariant, &between->children[i],
                                   &between->children[j], error)) {
                return false;
            }
        }
    }
    return true;
}

static bool
read_invariant(struct invariant_reader *reader,
               const struct document_node *item, struct error *error)
{
    if (!document_expect_keys(item, kind_keys, error)) {
        return false;
    }
    if (item->child_count != 1) {
        return document_error(item, error,
                              "each item is one of reachable, isolated and "
                              "waypoint; start the next with '-'");
    }

    const struct document_node *map = item->children;
    struct invariant invariant = {.place = map};
    while (invariant.kind < INVARIANT_WAYPOINT
           && strcasecmp(kind_keys[invariant.kind], map->key) != 0) {
        invariant.kind++;
    }
    invariant.id = hash_string(kind_keys[invariant.kind], 0);

    const char *via = invariant.kind == INVARIANT_WAYPOINT ? "via" : NULL;
    const char *const keys[] = {"name",  "from", "to", "between",
                                "match", via,    NULL};
    if (!document_expect_keys(map, keys, error)) {
        return false;
    }
    if (document_get(map, "between")) {
        return read_between(reader, invariant, document_get(map, "between"),
                            error);
    }

    const struct document_node *from = require_key(map, "from", error);
    const struct document_node *to =
        from ? require_key(map, "to", error) : NULL;
    return to && read_direction(reader, invariant, from, to, error);
}

static bool
read_root(struct invariant_reader *reader, const struct document_node *root,
          struct error *error)
{
    static const char *const keys[] = {"version", "groups", "invariants", NULL};

    if (!document_expect_keys(root, keys, error)) {
        return false;
    }

    const struct document_node *version = document_get(root, "version");
    const struct document_node *list = document_get(root, "invariants");
    const struct document_node *groups = document_get(root, "groups");
    uint64_t number = FORMAT_VERSION;
    if ((version && !document_uint(version, UINT64_MAX, &number, error))
        || (groups && !document_expect(groups, DOCUMENT_MAP, error))
        || (list && !document_expect(list, DOCUMENT_LIST, error))) {
        return false;
    }
    if (number != FORMAT_VERSION) {
        return document_error(version, error,
                              "this release reads only version %d",
                              FORMAT_VERSION);
    }
    if (!list || !list->child_count) {
        return document_error(root, error, "there are no 'invariants'");
    }

    bool ok = true;
    reader->groups = groups;
    for (size_t i = 0; ok && groups && i < groups->child_count; i++) {
        ok = expect_names(&groups->children[i], error);
    }
    for (size_t i = 0; ok && i < list->child_count; i++) {
        ok = read_invariant(reader, &list->children[i], error);
    }
    return ok;
}

static bool
check_names(const struct invariants *invariants, const struct network *network,
            struct error *error)
{
    bool *flags = xcalloc(network->hosts.count + network->switches.count + 1,
                          sizeof *flags);
    bool ok = true;

    for (size_t i = 0; ok && i < invariants->list.count; i++) {
        const struct invariant *invariant = &invariants->list.items[i];

        ok = invariant_select_hosts(&invariant->from, network, flags, error)
             && invariant_select_hosts(&invariant->to, network, flags, error)
             && invariant_select_switches(&invariant->via, network, flags,
                                          error);
    }
    free(flags);
    return ok;
}

struct invariants *
invariants_read(const char *path, const struct network *network,
                struct error *error)
{
    struct invariants *invariants = xcalloc(1, sizeof *invariants);
    struct invariant_reader reader = {.invariants = invariants};
    const struct document_node *root =
        document_load(path, &invariants->arena, error);

    if (!root || !read_root(&reader, root, error)
        || (network && !check_names(invariants, network, error))) {
        invariants_destroy(invariants);
        return NULL;
    }
    return invariants;
}

void
invariants_destroy(struct invariants *invariants)
{
    if (invariants) {
        free(invariants->list.items);
        arena_destroy(&invariants->arena);
        free(invariants);
    }
}

/* Returns whether the pattern matches any host, or with 'switches' any switch.
 */
static bool
select_matching(const char *pattern, const struct network *network,
                bool switches, bool *flags)
{
    const struct network_switch *owner = network_find_switch(network, pattern);
    const struct network_host *host = network_find_host(network, pattern);
    size_t count = switches ? network->switches.count : network->hosts.count;
    bool any = false;

    if (switches ? owner != NULL : host != NULL) {
        flags[switches ? owner->index : host->index] = true;
        return true;
    }
    for (size_t i = 0; i < count; i++) {
        if (!fnmatch(pattern,
                     switches ? network->switches.items[i]->name
                              : network->hosts.items[i]->name,
                     0)) {
            any = flags[i] = true;
        }
    }
    return any;
}

static bool
select_all(const struct patterns *patterns, const struct network *network,
           bool switches, bool *flags, struct error *error)
{
    bool ok = true;

    for (size_t i = 0; i < patterns->count; i++) {
        const struct document_node *pattern = patterns->items[i];

        if (!select_matching(pattern->text, network, switches, flags) && ok) {
            ok = document_error(pattern, error, "no %s or group is called '%s'",
                                switches ? "switch" : "host", pattern->text);
        }
    }
    return ok;
}

bool
invariant_select_hosts(const struct patterns *patterns,
                       const struct network *network, bool *flags,
                       struct error *error)
{
    return select_all(patterns, network, false, flags, error);
}

bool
invariant_select_switches(const struct patterns *patterns,
                          const struct network *network, bool *flags,
                          struct error *error)
{
    return select_all(patterns, network, true, flags, error);
}

const char *
invariant_find_idle(const struct patterns *patterns,
                    const struct network *network, const bool *flags)
{
    for (size_t i = 0; i < patterns->count; i++) {
        const char *pattern = patterns->items[i]->text;
        const struct network_host *named = network_find_host(network, pattern);
        bool matches = named;
        bool is_used = named && flags[named->index];

        for (size_t j = 0; !named && !is_used && j < network->hosts.count;
             j++) {
            if (!fnmatch(pattern, network->hosts.items[j]->name, 0)) {
                matches = true;
                is_used = flags[j];
            }
        }
        if (matches && !is_used) {
            return pattern;
        }
    }
    return NULL;
}
