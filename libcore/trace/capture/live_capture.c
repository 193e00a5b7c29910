#include "trace/capture/live_capture.h"

#include "base/memory.h"
#include "trace/capture/libpcap.h"

/* Eight times tcpdump's: it rides out a pause of a tenth of a second at a
 * gigabit a second. */
#define DEFAULT_BUFFER_SIZE (16 * 1024 * 1024)

struct capture_live {
    char *interface;
    pcap_t *pcap;
    uint32_t drops_taken; /* Wraps, as libpcap's counter does. */
};

static bool
explain_failure(pcap_t *pcap, int status, struct error *error)
{
    switch (status) {
    case PCAP_ERROR_NO_SUCH_DEVICE:
        return error_set(error, "no such interface; 'ip link' lists them");
    case PCAP_ERROR_PERM_DENIED:
    case PCAP_ERROR_PROMISC_PERM_DENIED:
        return error_set(error, "no permission to capture; run as root, or "
                                "with the capability CAP_NET_RAW");
    case PCAP_ERROR_IFACE_NOT_UP:
        return error_set(error, "the interface is down; bring it up with "
                                "'ip link set'");
    default:
        return error_set(error, "cannot capture: %s",
                         *pcap_geterr(pcap) ? pcap_geterr(pcap)
                                            : pcap_statustostr(status));
    }
}

static bool
set_filter(pcap_t *pcap, const char *filter, struct error *error)
{
    struct bpf_program program;

    if (pcap_compile(pcap, &program, filter, true, PCAP_NETMASK_UNKNOWN)) {
        return error_set(error, "filter '%s': %s; see pcap-filter(7)", filter,
                         pcap_geterr(pcap));
    }

    bool ok = !pcap_setfilter(pcap, &program);
    pcap_freecode(&program);
    return ok || error_set(error, "filter '%s': %s", filter, pcap_geterr(pcap));
}

static bool
activate(pcap_t *pcap, const struct capture_live_options *options,
         const struct warnings *warnings, struct error *error)
{
    char reason[PCAP_ERRBUF_SIZE];

    pcap_set_snaplen(pcap, options->snap_length ? (int) options->snap_length
                                                : CAPTURE_FRAME_MAX);
    pcap_set_buffer_size(pcap, options->buffer_size
                                   ? (int) MIN(options->buffer_size, INT32_MAX)
                                   : DEFAULT_BUFFER_SIZE);
    pcap_set_promisc(pcap, options->promiscuous
                               && strcmp(options->interface, "any") != 0);

    /* A frame may wait for two timeouts. */
    pcap_set_timeout(pcap, CAPTURE_LIVE_DELAY_MS / 2);
    pcap_set_immediate_mode(pcap, options->immediate);
    pcap_set_tstamp_precision(pcap, PCAP_TSTAMP_PRECISION_NANO);

    int status = pcap_activate(pcap);
    if (status < 0) {
        return explain_failure(pcap, status, error);
    }
    if (status > 0) {
        warnings_report(warnings, "%s: %s", options->interface,
                        pcap_geterr(pcap));
    }
    if (!link_layer_type_is_known(
            link_layer_type_from_dlt(pcap_datalink(pcap)))) {
        return error_set(
            error, "its link type (%s) is not supported",
            pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)));
    }
    if (options->inbound && pcap_setdirection(pcap, PCAP_D_IN)) {
        return error_set(error, "%s", pcap_geterr(pcap));
    }
    if (pcap_setnonblock(pcap, true, reason)) {
        return error_set(error, "%s", reason);
    }

    /* Even an empty filter makes the kernel apply the snap length. */
    return set_filter(pcap, options->filter ? options->filter : "", error);
}

struct capture_live *
capture_live_open(const struct capture_live_options *options,
                  const struct warnings *warnings, struct error *error)
{
    char reason[PCAP_ERRBUF_SIZE];

    pcap_t *pcap = pcap_create(options->interface, reason);
    if (!pcap) {
        error_format(error, 0, "%s: %s", options->interface, reason);
        return NULL;
    }
    if (!activate(pcap, options, warnings, error)) {
        error_format_prefix(error, "%s", options->interface);
        pcap_close(pcap);
        return NULL;
    }

    struct capture_live *live = xcalloc(1, sizeof *live);
    live->interface = xstrdup(options->interface);
    live->pcap = pcap;
    return live;
}

void
capture_live_close(struct capture_live *live)
{
    if (live) {
        pcap_close(live->pcap);
        free(live->interface);
        free(live);
    }
}

int
capture_live_fd(const struct capture_live *live)
{
    return pcap_get_selectable_fd(live->pcap);
}

uint16_t
capture_live_link_type(const struct capture_live *live)
{
    return link_layer_type_from_dlt(pcap_datalink(live->pcap));
}

enum next
capture_live_next(struct capture_live *live, struct capture_frame *frame,
                  struct error *error)
{
    enum next next = libpcap_next(live->pcap, frame, error);

    if (next == NEXT_ERROR) {
        error_format_prefix(error, "%s", live->interface);
    }
    return next;
}

void
capture_live_discard(struct capture_live *live)
{
    int64_t start = timestamp_now();
    struct capture_frame frame;
    struct error ignored; /* The next read reports the error. */

    while (libpcap_next(live->pcap, &frame, &ignored) == NEXT_ITEM
           && frame.time < start) {
    }
    capture_live_take_drops(live);
}

uint64_t
capture_live_take_drops(struct capture_live *live)
{
    struct pcap_stat counts;

    if (pcap_stats(live->pcap, &counts)) {
        return 0;
    }

    uint32_t drops = counts.ps_drop - live->drops_taken;
    live->drops_taken = counts.ps_drop;
    return drops;
}
