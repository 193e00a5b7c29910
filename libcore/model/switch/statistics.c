#include "model/switch/statistics.h"

#include "base/timestamp.h"

/* The capacities that the model claims, which are Open vSwitch's. */
enum {
    MAX_FLOWS = 1000000,
    MAX_METERS = 1 << 18,
    MAX_BANDS = 8,
    MAX_TUNNEL_OPTIONS = 64,
    MAX_TUNNEL_OPTION_BYTES = 256,

    ALL_WILDCARDS_1_0 = (1 << 22) - 1,
    GROUP_CAPABILITIES = 0x7,  /* Weights, liveness and chaining. */
    GROUP_ACTIONS = 0x3ff9801, /* Each standard action but those for PBB. */
};

/* Allocates a reply's list, to be filled with LIST_APPEND. */
#define LIST_RESERVE(LIST, COUNT, ARENA) \
    ((LIST).items = arena_array(ARENA, COUNT, sizeof *(LIST).items))
#define LIST_APPEND(LIST, ...) ((LIST).items[(LIST).count++] = (__VA_ARGS__))

struct query {
    const struct switch_model *model;
    const struct message *request;
    struct message *reply;
    struct arena *arena;
    entry_list entries; /* What the request names. */
};

struct flow_counts
statistics_counts(const struct switch_model *model, const struct entry *entry)
{
    int64_t age = MAX(model->now - entry->created, 0);

    return (struct flow_counts){.duration = {age / SECOND, age % SECOND},
                                .packets = entry->packets,
                                .bytes = entry->bytes};
}

static struct duration
age_of(const struct query *query, const struct entry *entry)
{
    return statistics_counts(query->model, entry).duration;
}

/* Selects one entry, or all of its kind. */
static void
select_entries(struct query *query, struct entry_content key, bool all)
{
    struct entry *entry = entry_store_find(&query->model->store, key);

    if (all) {
        query->entries = model_list(query->model, key.kind);
    } else if (entry) {
        VECTOR_PUSH(&query->entries, entry);
    }
}

static void
select_ports(struct query *query, uint32_t number)
{
    struct port_description key = {.number = number};

    select_entries(query, ENTRY_OF(ENTRY_PORT, &key), number == PORT_ANY);
}

static void
select_groups(struct query *query)
{
    struct group key = {.id = query->request->id};

    select_entries(query, ENTRY_OF(ENTRY_GROUP, &key), key.id == GROUP_ALL);
}

static void
select_meters(struct query *query)
{
    struct meter key = {.id = query->request->id};

    select_entries(query, ENTRY_OF(ENTRY_METER, &key), key.id == METER_ALL);
}

static void
describe_switch(struct query *query)
{
    static const struct switch_description own = {
        .manufacturer = "ofrewind",
        .hardware = "Switch model",
        .software = "ofrewind",
        .serial_number = "None",
        .datapath = "None",
    };
    const struct switch_description *told = &query->model->description;

    query->reply->description = told->manufacturer ? *told : own;
}

static void
list_flows(struct query *query)
{
    entry_store_select(&query->model->store, &query->request->flow_request,
                       &query->entries);
    entry_list_sort(&query->entries);
    LIST_RESERVE(query->reply->flows, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        const struct entry *entry = query->entries.items[i];

        LIST_APPEND(query->reply->flows,
                    (struct flow_stats){
                        .rule = *entry->is.rule,
                        .counts = statistics_counts(query->model, entry)});
    }
}

static void
count_flows(struct query *query)
{
    entry_store_select(&query->model->store, &query->request->flow_request,
                       &query->entries);
    query->reply->aggregate.flows = query->entries.count;
    for (size_t i = 0; i < query->entries.count; i++) {
        query->reply->aggregate.packets += query->entries.items[i]->packets;
        query->reply->aggregate.bytes += query->entries.items[i]->bytes;
    }
}

static size_t
table_count(const struct query *query)
{
    return MAX(query->model->features.table_count, 1);
}

static void
count_tables(struct query *query)
{
    LIST_RESERVE(query->reply->table_stats, table_count(query), query->arena);
    for (size_t table = 0; table < table_count(query); table++) {
        LIST_APPEND(query->reply->table_stats,
                    (struct table_stats){
                        .table = table,
                        .wildcards = ALL_WILDCARDS_1_0,
                        .max_entries = MAX_FLOWS,
                        .active = query->model->store.table_counts[table],
                    });
    }
}

static void
describe_tables(struct query *query)
{
    LIST_RESERVE(query->reply->table_configs, table_count(query), query->arena);
    for (size_t table = 0; table < table_count(query); table++) {
        LIST_APPEND(query->reply->table_configs,
                    (struct table_config){.table = table});
    }
}

static void
count_ports(struct query *query)
{
    select_ports(query, query->request->port);
    LIST_RESERVE(query->reply->port_stats, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        const struct entry *entry = query->entries.items[i];

        LIST_APPEND(query->reply->port_stats,
                    (struct port_stats){.port = entry->is.port->number,
                                        .duration = age_of(query, entry)});
    }
}

static port_descriptions
copy_ports(const struct query *query)
{
    port_descriptions ports = {0};

    LIST_RESERVE(ports, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        LIST_APPEND(ports, *query->entries.items[i]->is.port);
    }
    return ports;
}

static void
describe_ports(struct query *query)
{
    select_ports(query, query->request->port);
    query->reply->ports = copy_ports(query);
}

static void
describe_features(struct query *query)
{
    query->reply->features = query->model->features;
    if (query->request->version == OPENFLOW_1_0) {
        select_ports(query, PORT_ANY);
        query->reply->features.ports = copy_ports(query);
    }
}

static void
append_usage(struct query *query, const struct entry *entry,
             struct reference reference, size_t parts)
{
    struct usage_stats usage = {.id = reference.id,
                                .duration = age_of(query, entry)};
    entry_list flows = {0};

    entry_store_select_referring(&query->model->store, reference, &flows);
    usage.references = flows.count;
    free(flows.items);
    LIST_RESERVE(usage.parts, parts, query->arena);
    usage.parts.count = parts;
    LIST_APPEND(query->reply->usage, usage);
}

static void
count_groups(struct query *query)
{
    select_groups(query);
    LIST_RESERVE(query->reply->usage, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        const struct group *group = query->entries.items[i]->is.group;

        append_usage(query, query->entries.items[i],
                     (struct reference){REFERENCE_GROUP, group->id},
                     group->bucket_count);
    }
}

static void
count_meters(struct query *query)
{
    select_meters(query);
    LIST_RESERVE(query->reply->usage, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        const struct meter *meter = query->entries.items[i]->is.meter;

        append_usage(query, query->entries.items[i],
                     (struct reference){REFERENCE_METER, meter->id},
                     meter->bands.count);
    }
}

static void
describe_groups(struct query *query)
{
    select_groups(query);
    LIST_RESERVE(query->reply->groups, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        LIST_APPEND(query->reply->groups, *query->entries.items[i]->is.group);
    }
}

static void
describe_meters(struct query *query)
{
    select_meters(query);
    LIST_RESERVE(query->reply->meters, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        LIST_APPEND(query->reply->meters, *query->entries.items[i]->is.meter);
    }
}

static void
describe_mappings(struct query *query)
{
    struct tlv_table *table = &query->reply->tlv_table;

    table->max_space = MAX_TUNNEL_OPTION_BYTES;
    table->max_fields = MAX_TUNNEL_OPTIONS;
    query->entries = model_list(query->model, ENTRY_MAPPING);
    LIST_RESERVE(table->mappings, query->entries.count, query->arena);
    for (size_t i = 0; i < query->entries.count; i++) {
        LIST_APPEND(table->mappings, *query->entries.items[i]->is.mapping);
    }
}

static void
describe_group_features(struct query *query)
{
    struct group_features *features = &query->reply->group_features;

    features->capabilities = GROUP_CAPABILITIES;
    for (size_t type = 0; type < GROUP_TYPES; type++) {
        features->types |= 1u << type;
        features->max_groups[type] = GROUP_MAX;
        features->actions[type] = GROUP_ACTIONS;
    }
}

static void
describe_meter_features(struct query *query)
{
    query->reply->meter_features = (struct meter_features){
        .max_meters = MAX_METERS,
        .band_types = 1 << BAND_DROP,
        .capabilities = METER_KBPS | METER_PKTPS | METER_BURST | METER_STATS,
        .max_bands = MAX_BANDS,
    };
}

static void
describe_queues(struct query *query)
{
    query->reply->queue_config.port = query->request->port;
}

#define QUESTION(NAME, FILL)                                   \
    {                                                          \
        MESSAGE_##NAME##_REQUEST, MESSAGE_##NAME##_REPLY, FILL \
    }

static const struct question {
    enum message_type request;
    enum message_type reply;
    void (*fill)(struct query *); /* NULL for an empty list. */
} questions[] = {
    QUESTION(FEATURES, describe_features),
    QUESTION(DESC, describe_switch),
    QUESTION(FLOW_STATS, list_flows),
    QUESTION(FLOW_COUNTERS, list_flows),
    QUESTION(AGGREGATE_STATS, count_flows),
    QUESTION(TABLE_STATS, count_tables),
    QUESTION(TABLE_DESC, describe_tables),
    QUESTION(PORT_STATS, count_ports),
    QUESTION(PORT_DESC, describe_ports),
    QUESTION(QUEUE_STATS, NULL),
    QUESTION(QUEUE_DESC, NULL),
    QUESTION(QUEUE_GET_CONFIG, describe_queues),
    QUESTION(GROUP_STATS, count_groups),
    QUESTION(GROUP_DESC, describe_groups),
    QUESTION(GROUP_FEATURES, describe_group_features),
    QUESTION(METER_STATS, count_meters),
    QUESTION(METER_CONFIG, describe_meters),
    QUESTION(METER_FEATURES, describe_meter_features),
    QUESTION(TLV_TABLE, describe_mappings),
};

bool
statistics_answer(const struct switch_model *model,
                  const struct message *request, struct arena *arena,
                  struct message *reply)
{
    for (size_t i = 0; i < ARRAY_SIZE(questions); i++) {
        if (questions[i].request == request->type) {
            struct query query = {model, request, reply, arena, {0}};

            reply->type = questions[i].reply;
            if (questions[i].fill) {
                questions[i].fill(&query);
            }
            free(query.entries.items);
            return true;
        }
    }
    return false;
}
