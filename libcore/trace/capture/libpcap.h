/* What files and live capture share in their use of libpcap. */

#ifndef TRACE_CAPTURE_LIBPCAP_H
#define TRACE_CAPTURE_LIBPCAP_H

#include <pcap/pcap.h>

#include "base/error.h"
#include "base/timestamp.h"
#include "trace/capture/link_layer.h"

/* Returns NEXT_END at the end of a file, or if no live frame waits. */
static inline enum next
libpcap_next(pcap_t *pcap, struct capture_frame *frame, struct error *error)
{
    struct pcap_pkthdr *header;
    const uint8_t *data;

    int status = pcap_next_ex(pcap, &header, &data);
    if (status == PCAP_ERROR) {
        error_format(error, 0, "%s", pcap_geterr(pcap));
        return NEXT_ERROR;
    }
    if (status != 1) {
        return NEXT_END;
    }

    /* Files hold unsigned seconds, but libpcap reads them as signed. */
    bool is_precise =
        pcap_get_tstamp_precision(pcap) == PCAP_TSTAMP_PRECISION_NANO;
    int64_t seconds = (uint32_t) header->ts.tv_sec;
    int64_t fraction = (uint32_t) header->ts.tv_usec;
    *frame = (struct capture_frame){
        .time = seconds * SECOND + fraction * (is_precise ? 1 : MICROSECOND),
        .link_type = link_layer_type_from_dlt(pcap_datalink(pcap)),
        .length = MAX(header->len, header->caplen),
        .bytes = {data, MIN(header->caplen, CAPTURE_FRAME_MAX)},
    };
    return NEXT_ITEM;
}

#endif
