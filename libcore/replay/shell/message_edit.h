/* Changes a message as a user says, in the syntax of ovs-ofctl.  The forms are
 * in ofreplay-shell(1). */

#ifndef REPLAY_SHELL_MESSAGE_EDIT_H
#define REPLAY_SHELL_MESSAGE_EDIT_H

#include "base/buffer.h"
#include "base/error.h"

/* Appends the changed message. */
bool message_edit_message(struct bytes message, const char *changes,
                          struct buffer *, struct error *);

#endif
