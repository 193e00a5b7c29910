#include "common/output.h"
#include "verify/query/host_lookup.h"
#include "verify/query/packet_trace.h"
#include "w3-check/commands.h"
#include "w3-check/network_options.h"

struct trace_settings {
    struct network_options shared;
    const char *from;
};

static const struct option_spec options[] = {
    {"from", 0, "HOST", "the sender: a name, an address or SWITCH:PORT",
     option_set_string, offsetof(struct trace_settings, from)},
    {0},
};

struct trace_printer {
    bool json;
    size_t copies;
    bool inconclusive;
    struct buffer out;
};

static void
print_copy(void *context, const struct packet_trace_copy *copy)
{
    struct trace_printer *printer = context;

    if (printer->copies++ && !printer->json) {
        buffer_put_char(&printer->out, '\n');
    }
    (printer->json ? packet_trace_copy_json
                   : packet_trace_copy_text)(&printer->out, copy);
    output_write(&printer->out);
    printer->inconclusive |= copy->end == END_UNKNOWN;
}

static int
follow(const struct trace_settings *settings, struct network *network,
       const char *packet)
{
    struct trace_printer printer = {.json = settings->shared.json};
    struct header header;
    struct error error;
    const struct network_port *port = host_lookup_read_packet(
        network, settings->from, packet, &header, &error);

    if (!port) {
        return output_error(&error);
    }
    if (port->down) {
        output_diagnostic("the sender's port is down; this is what would "
                          "happen if the packet arrived");
        printer.inconclusive = true;
    }
    packet_trace_follow(network, port, &header,
                        &(struct packet_trace_options){
                            .states = settings->shared.connection_states,
                            .notes = output_warnings,
                            .visit = print_copy,
                            .context = &printer,
                        });
    buffer_destroy(&printer.out);
    printer.inconclusive |= network_options_report_uncertainties(network);
    return printer.inconclusive ? STATUS_INCONCLUSIVE : STATUS_CLEAN;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct trace_settings settings = {.shared = network_options_default()};
    const struct option_group groups[] = {
        {"Options", options, &settings},
        {"Options", network_model_options, &settings.shared},
        {"Options", network_moment_options, &settings.shared},
        {"Options", network_json_options, &settings.shared},
        {0},
    };
    char **operands = cli_parse(command, groups, argc, argv);
    struct network *network =
        network_options_load(&settings.shared, operands[0]);
    int status = follow(&settings, network, operands[1]);

    network_destroy(network);
    return output_finish(status);
}

const struct cli_command trace_command = {
    .name = "w3-check trace",
    .synopsis = "[OPTION]... NETWORK --from HOST PACKET",
    .summary = "Follow one packet, rule by rule and from switch to switch.",
    .details = "PACKET is as for ofproto/trace: "
               "tcp,nw_dst=198.51.100.2,tcp_dst=80,nw_ttl=64\n\n"
               "Exit status: 0 if every copy was followed to its end, 2 for an "
               "error,\n3 if the answer is inconclusive.",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
