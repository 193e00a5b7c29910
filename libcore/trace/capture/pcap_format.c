#include "trace/capture/pcap_format.h"

#include "trace/capture/libpcap.h"

#define NANOSECOND_MAGIC 0xa1b23c4d

void
pcap_format_put_header(struct buffer *out, uint16_t link_type)
{
    struct pcap_file_header header = {
        .magic = NANOSECOND_MAGIC,
        .version_major = PCAP_VERSION_MAJOR,
        .version_minor = PCAP_VERSION_MINOR,
        .snaplen = CAPTURE_FRAME_MAX,
        .linktype = link_type,
    };

    buffer_put(out, &header, sizeof header);
}

void
pcap_format_put_frame(struct buffer *out, const struct capture_frame *frame)
{
    uint32_t header[] = {frame->time / SECOND, frame->time % SECOND,
                         frame->bytes.size, frame->length};

    buffer_put(out, header, sizeof header);
    buffer_put(out, frame->bytes.data, frame->bytes.size);
}
