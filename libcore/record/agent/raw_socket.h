/* The system's way of putting whole frames on a link: sendmmsg() on Linux, and
 * libnet elsewhere or if OFREWIND_USE_LIBNET is defined. */

#ifndef RECORD_AGENT_RAW_SOCKET_H
#define RECORD_AGENT_RAW_SOCKET_H

#include "base/cursor.h"
#include "base/error.h"

enum { RAW_SOCKET_BATCH = 64 };

/* The error has the errno, if there is one. */
struct raw_socket *raw_socket_open(const char *interface, struct error *);
void raw_socket_close(struct raw_socket *);

/* Takes from 1 to RAW_SOCKET_BATCH frames.  Returns how many of the first it
 * sent, or -1 with errno set. */
int raw_socket_send(struct raw_socket *, const struct bytes *frames,
                    size_t count);

#endif
