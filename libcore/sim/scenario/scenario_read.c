#include <errno.h>
#include <libgen.h>

#include "base/inputs.h"
#include "base/option.h"
#include "model/network/topology.h"
#include "openflow/match/version.h"
#include "sim/scenario/placeholder.h"
#include "sim/scenario/situation.h"

enum { FORMAT_VERSION = 1 };

/* Settings. */

static bool
check_format(void *field UNUSED, const char *value, struct error *error)
{
    uint64_t number;

    return option_set_uint(&number, value, error)
           && (number == FORMAT_VERSION
               || error_set(error, "this release reads only version %d",
                            FORMAT_VERSION));
}

static bool
set_openflow(void *field, const char *value, struct error *error)
{
    for (int version = OPENFLOW_1_0; version <= OPENFLOW_1_5; version++) {
        if (version_is_supported(version)
            && !strcmp(value, version_name(version))) {
            *(uint8_t *) field = version;
            return true;
        }
    }
    return error_set(error, "the version is 1.0, 1.3, 1.4 or 1.5");
}

#define FIELD(MEMBER) .offset = offsetof(struct scenario, MEMBER)

static const struct option_spec settings[] = {
    {"version", .set = check_format},
    {.name = "folder"},
    {.name = "topology"},
    {"excerpt", .set = option_set_flag, FIELD(is_excerpt)},
    {"tables", .set = option_set_string, FIELD(tables)},
    {"openflow", .set = set_openflow, FIELD(version)},
    {.name = "controllers"},
    {"policy", .set = option_set_string, FIELD(policy)},
    {"invariants", .set = option_set_string, FIELD(invariants)},
    {.name = "check"},
    {.name = "ignore-fields"},
    {"seed", .set = option_set_uint, FIELD(seed)},
    {"warm-up", .set = option_set_delay, FIELD(warm_up)},
    {"quiet", .set = option_set_delay, FIELD(quiet)},
    {"linger", .set = option_set_delay, FIELD(linger)},
    {"timeout", .set = option_set_interval, FIELD(timeout)},
    {"keep-recoveries", .set = option_set_flag, FIELD(keeps_recoveries)},
    {.name = "events"},
    {0},
};

/* Returns a list, or a single value, as text with commas. */
static const char *
join(struct scenario *scenario, const struct document_node *node)
{
    struct buffer text = {0};

    buffer_put_string(&text, node->text);
    for (size_t i = 0; i < node->child_count; i++) {
        buffer_printf(&text, "%s%s", i ? "," : "", node->children[i].text);
    }

    const char *joined = arena_string(&scenario->arena, buffer_string(&text));
    buffer_destroy(&text);
    return joined;
}

static bool
read_checks(struct scenario *scenario, const struct document_node *root,
            struct error *error)
{
    const struct document_node *checks = document_get(root, "check");
    const struct document_node *fields = document_get(root, "ignore-fields");
    struct verify_request request = {0};

    if (checks) {
        scenario->checks = join(scenario, checks);
        if ((*scenario->checks || checks->child_count)
            && !request_parse_checks(scenario->checks, &request.checks,
                                     error)) {
            return document_locate(checks, error);
        }
    }
    if (fields && (*fields->text || fields->child_count)) {
        scenario->ignored_fields = join(scenario, fields);
        if (!request_parse_fields(scenario->ignored_fields, &request.ignored,
                                  error)) {
            return document_locate(fields, error);
        }
    }
    return true;
}

static bool
read_folder(struct scenario *scenario, const struct document_node *node,
            struct error *error)
{
    if (!node) {
        return true;
    }
    if (!document_expect(node, DOCUMENT_SCALAR, error)) {
        return false;
    }

    char *path = scenario_path(scenario, node->text);
    char *absolute = realpath(path, NULL);
    bool ok = absolute || error_set_errno(error, errno, "%s", path);
    if (absolute) {
        scenario->folder = arena_string(&scenario->arena, absolute);
    }
    free(absolute);
    free(path);
    return ok || document_locate(node, error);
}

/* The topology. */

static struct network *
generate(struct scenario *scenario, const struct document_node *shape,
         struct error *error)
{
    struct blueprint *blueprint = &scenario->blueprint;

    blueprint->bare = true;
    if (!document_uint(shape, UINT32_MAX, &blueprint->size, error)) {
        return NULL;
    }

    struct network *network = generate_network(blueprint, error);
    if (!network) {
        (void) document_locate(shape, error);
    }
    return network;
}

static struct network *
read_network(struct scenario *scenario, const struct document_node *node,
             struct error *error)
{
    if (node->type == DOCUMENT_MAP && node->child_count == 1
        && generate_parse_shape(node->children->key, &scenario->blueprint.shape,
                                error)) {
        return generate(scenario, node->children, error);
    }
    if (node->type == DOCUMENT_SCALAR) {
        char *path = scenario_path(scenario, node->text);
        const struct document_node *file =
            document_load(path, &scenario->arena, error);

        inputs_add(path);
        free(path);
        if (!file) {
            (void) document_locate(node, error);
            return NULL;
        }
        node = file;
    }

    struct network *network = network_create();
    if (!topology_read(network, node, error)) {
        network_destroy(network);
        return NULL;
    }
    return network;
}

static bool
read_topology(struct scenario *scenario, const struct document_node *root,
              struct error *error)
{
    const struct document_node *node = document_get(root, "topology");

    if (!node) {
        return document_error(root, error,
                              "a scenario needs 'topology'; see "
                              "w3-check-scenario(5)");
    }

    struct network *network = read_network(scenario, node, error);
    if (network) {
        scenario_adopt_network(scenario, network);
    }
    return network;
}

/* Controllers and events. */

static bool
read_controller(struct scenario_controller *controller,
                const struct document_node *map, struct error *error)
{
    static const struct option_spec keys[] = {
        {"run", .set = option_set_string,
         .offset = offsetof(struct scenario_controller, run)},
        {"view", .set = option_set_string,
         .offset = offsetof(struct scenario_controller, view)},
        {0},
    };

    controller->name = map->key;
    if (!option_read_map(keys, controller, map, error)) {
        return false;
    }
    return controller->run
           || document_error(map, error, "controller '%.80s' needs 'run'",
                             map->key);
}

static bool
read_controllers(struct scenario *scenario, const struct document_node *map,
                 struct error *error)
{
    if (!map) {
        return true;
    }
    if (map->child_count > SCENARIO_MAX_CONTROLLERS) {
        return document_error(map, error, "there can be %d controllers at most",
                              SCENARIO_MAX_CONTROLLERS);
    }

    bool ok = document_expect(map, DOCUMENT_MAP, error);
    for (size_t i = 0; ok && i < map->child_count; i++) {
        ok = read_controller(&scenario->controllers[i], &map->children[i],
                             error);
        scenario->controller_count++;
    }
    for (size_t i = 0; ok && i < map->child_count; i++) {
        const struct scenario_controller *controller =
            &scenario->controllers[i];

        ok = (placeholders_check(scenario, controller->run, error)
              && placeholders_check(scenario, controller->view, error))
             || document_locate(&map->children[i], error);
    }
    return ok;
}

static bool
read_events(struct scenario *scenario, const struct document_node *list,
            struct error *error)
{
    if (!list) {
        return true;
    }
    if (list->child_count > SCENARIO_MAX_EVENTS) {
        return document_error(list, error, "there can be %d events at most",
                              SCENARIO_MAX_EVENTS);
    }

    struct situation situation;
    bool ok = document_expect(list, DOCUMENT_LIST, error);

    situation_init(&situation, scenario->network);
    for (size_t i = 0; ok && i < list->child_count; i++) {
        struct scenario_event event;

        ok = scenario_event_read(scenario, &list->children[i], &scenario->arena,
                                 &event, error)
             && (situation_apply(&situation, &event, error)
                 || document_locate(event.place, error));
        if (ok) {
            VECTOR_PUSH(&scenario->events, event);
        }
    }
    situation_destroy(&situation);
    return ok;
}

struct scenario *
scenario_read(const char *path, struct error *error)
{
    char *copy = xstrdup(path);
    struct scenario *scenario = scenario_create(dirname(copy));
    const struct document_node *root =
        document_load(path, &scenario->arena, error);

    free(copy);
    if (!root || !option_read_map(settings, scenario, root, error)
        || !read_folder(scenario, document_get(root, "folder"), error)
        || !read_checks(scenario, root, error)
        || !read_topology(scenario, root, error)
        || !read_controllers(scenario, document_get(root, "controllers"), error)
        || !read_events(scenario, document_get(root, "events"), error)) {
        scenario_destroy(scenario);
        return NULL;
    }
    return scenario;
}
