#include "record/sflow/sflow_translator.h"

#include <inttypes.h>

#include "base/map.h"
#include "packet/address.h"
#include "record/sflow/sflow_datagram.h"

/* A sequence number further back than this is an agent that started anew. */
enum { MAX_REORDERING = 1000 };

enum fact_kind { FACT_AGENT, FACT_SOURCE, FACT_INTERFACE };

/* Has no padding, so it may be hashed and compared as bytes. */
struct fact_key {
    uint8_t address[IPV6_ADDRESS_SIZE];
    uint32_t sub_agent;
    uint32_t kind;
    uint64_t index;
};

struct fact {
    bool is_known; /* False until the rest is filled in. */
    union {
        uint32_t agent_number;
        struct {
            uint32_t sequence;
            uint32_t drops;
        } source;
        struct sflow_port port;
    };
};

struct sflow_translator {
    struct map facts;
    uint32_t agent_count;
    struct sflow_counts counts;

    struct sflow_datagram datagram;
    int64_t time;
    VECTOR(struct trace_event) events;
    size_t events_taken;
    struct buffer note;
};

struct sflow_translator *
sflow_translator_create(void)
{
    return xcalloc(1, sizeof(struct sflow_translator));
}

void
sflow_translator_destroy(struct sflow_translator *translator)
{
    map_destroy(&translator->facts);
    sflow_datagram_destroy(&translator->datagram);
    free(translator->events.items);
    buffer_destroy(&translator->note);
    free(translator);
}

/* Finds or adds a fact about the current datagram's agent.  Returns NULL if
 * there is no room. */
static struct fact *
get_fact(struct sflow_translator *translator, enum fact_kind kind,
         uint64_t index)
{
    const struct sflow_datagram *datagram = &translator->datagram;
    struct cursor agent =
        cursor_open(datagram->agent.data, datagram->agent.size);
    struct fact_key key = {{0}, datagram->sub_agent, kind, index};

    cursor_copy(&agent, key.address, agent.left);
    return map_count(&translator->facts) < SFLOW_MAX_FACTS
               ? map_insert_bytes(&translator->facts, &key, sizeof key,
                                  sizeof(struct fact), NULL)
               : map_find_bytes(&translator->facts, &key, sizeof key);
}

static void
add_event(struct sflow_translator *translator, struct trace_event event)
{
    event.time = translator->time;
    VECTOR_PUSH(&translator->events, event);
}

static void
introduce_agent(struct sflow_translator *translator, uint32_t number)
{
    struct bytes address = translator->datagram.agent;
    struct buffer *note = &translator->note;

    buffer_clear(note);
    buffer_printf(note, "sFlow agent %" PRIu32 " is ", number);
    if (address.size) {
        (address.size == IPV4_ADDRESS_SIZE ? ipv4_format
                                           : ipv6_format)(note, address.data);
        buffer_put_char(note, ' ');
    }
    buffer_printf(note, "sub-agent %" PRIu32, translator->datagram.sub_agent);
    add_event(translator, (struct trace_event){.kind = TRACE_NOTE,
                                               .bytes = buffer_bytes(note)});
}

static uint32_t
number_agent(struct sflow_translator *translator)
{
    struct fact *agent = get_fact(translator, FACT_AGENT, 0);

    if (agent && !agent->is_known) {
        agent->is_known = true;
        agent->agent_number = ++translator->agent_count;
        introduce_agent(translator, agent->agent_number);
    }
    return agent ? agent->agent_number : 0;
}

/* Returns how many samples are missing before this one. */
static uint64_t
follow_sequence(struct fact *fact, const struct sflow_sample *sample)
{
    int32_t step = (int32_t) (sample->sequence - fact->source.sequence);
    int32_t drops = (int32_t) (sample->drops - fact->source.drops);
    bool follows = fact->is_known && step > 0;

    if (fact->is_known && step <= 0 && step > -MAX_REORDERING) {
        return 0;
    }
    fact->is_known = true;
    fact->source.sequence = sample->sequence;
    fact->source.drops = sample->drops;
    return follows ? (uint64_t) step - 1 + MAX(drops, 0) : 0;
}

static void
notice_loss(struct sflow_translator *translator,
            const struct sflow_sample *sample)
{
    struct fact *source = get_fact(translator, FACT_SOURCE, sample->source);
    uint64_t lost = source ? follow_sequence(source, sample) : 0;

    if (lost) {
        translator->counts.lost += lost;
        add_event(translator,
                  (struct trace_event){
                      .kind = TRACE_GAP,
                      .bytes = trace_text("sFlow samples did not arrive"),
                      .gap = {TRACE_GAP_AGENT, .events = lost},
                  });
    }
}

static const struct sflow_port *
find_port(struct sflow_translator *translator, uint32_t interface)
{
    const struct fact *fact =
        interface ? get_fact(translator, FACT_INTERFACE, interface) : NULL;

    return fact && fact->is_known ? &fact->port : NULL;
}

static void
add_packet(struct sflow_translator *translator,
           const struct sflow_sample *sample, uint32_t agent_number)
{
    const struct sflow_port *in = find_port(translator, sample->in_interface);
    const struct sflow_port *out = find_port(translator, sample->out_interface);
    struct trace_event event = {
        .kind = TRACE_PACKET,
        .bytes = sample->frame.bytes,
        .packet.length = sample->frame.length,
        .packet.link_type = sample->frame.link_type,
        .packet.sampling_rate = sample->sampling_rate,
        .packet.sampler = agent_number,
        .packet.in_interface = sample->in_interface,
        .packet.out_interface = sample->out_interface,
    };

    if (in) {
        event.connection.dpid = in->dpid;
        event.connection.dpid_state = TRACE_DPID_KNOWN;
        event.packet.in_port = in->number;

        /* Over a patch port, a packet leaves by another bridge. */
        if (out && out->dpid == in->dpid) {
            event.packet.out_port = out->number;
        }
    }
    add_event(translator, event);
}

bool
sflow_translator_feed(struct sflow_translator *translator, struct bytes bytes,
                      int64_t time, struct error *error)
{
    struct sflow_datagram *datagram = &translator->datagram;

    translator->events.count = translator->events_taken = 0;
    translator->time = time;
    translator->counts.datagrams++;
    if (!sflow_datagram_decode(bytes, datagram, error)) {
        translator->counts.undecoded++;
        return false;
    }

    uint32_t agent_number = number_agent(translator);
    for (size_t i = 0; i < datagram->ports.count; i++) {
        const struct sflow_port *port = &datagram->ports.items[i];
        struct fact *fact =
            get_fact(translator, FACT_INTERFACE, port->interface);

        if (fact) {
            fact->is_known = true;
            fact->port = *port;
        }
    }
    for (size_t i = 0; i < datagram->samples.count; i++) {
        const struct sflow_sample *sample = &datagram->samples.items[i];

        notice_loss(translator, sample);
        if (sample->frame.bytes.size) {
            add_packet(translator, sample, agent_number);
        } else {
            translator->counts.headerless++;
        }
    }
    return true;
}

const struct trace_event *
sflow_translator_next(struct sflow_translator *translator)
{
    return translator->events_taken < translator->events.count
               ? &translator->events.items[translator->events_taken++]
               : NULL;
}

const struct sflow_counts *
sflow_translator_counts(const struct sflow_translator *translator)
{
    return &translator->counts;
}
