/* Tells OpenFlow from other bytes, and the start of a message from its middle.
 *
 * A plausible header proves little: Diameter and TPKT frame their messages
 * just as OpenFlow does, and every one of theirs reads as a HELLO.  So evidence
 * is added up along a chain of messages. */

#ifndef TRACE_CAPTURE_OPENFLOW_SIGNATURE_H
#define TRACE_CAPTURE_OPENFLOW_SIGNATURE_H

#include "openflow/message/message_type.h"

/* A place in a TCP stream where a message may start. */
struct candidate {
    struct bytes bytes; /* From there to the end of what has arrived. */
    bool opens_stream;
    bool trusted; /* The port or earlier messages say that this is OpenFlow. */
    bool hurried; /* More bytes cannot be waited for. */
    enum message_sender sender;

    /* Whether a TCP segment begins or ends 'offset' bytes into 'bytes'. */
    bool (*is_boundary)(const struct candidate *, size_t offset);
};

enum signature { SIGNATURE_NO, SIGNATURE_UNDECIDED, SIGNATURE_YES };

enum signature signature_judge(const struct candidate *);

/* Returns the first place from 'offset' on that is worth judging, or the end.
 */
size_t signature_skip(struct bytes, size_t offset);

/* Whether a TLS record's header starts 'bytes'.  Unless the stream starts
 * there too, the bytes must be whole records. */
bool signature_is_tls(struct bytes, bool opens_stream);

#endif
