/* Mirroring on one connection between a switch and a controller.
 *
 * A session first finds out which switch it has and what that can do, and
 * updates the rules that are there.  Meanwhile the controller has to wait, so
 * that nothing it does is missed or undone. */

#ifndef RECORD_MIRROR_MIRROR_SESSION_H
#define RECORD_MIRROR_MIRROR_SESSION_H

#include "base/timestamp.h"
#include "record/mirror/mirror.h"

/* The longest that a controller is made to wait. */
#define SESSION_TIMEOUT (5 * SECOND)

struct mirror_channel {
    /* Sends whole messages to the switch, under an xid that the controller's
     * never have.  May change the buffer.  Routine ones would only bloat the
     * trace. */
    void (*inject)(void *context, struct buffer *requests, bool is_routine);

    /* The session has stopped holding the controller up. */
    void (*resume)(void *context);
    void *context;
};

/* Create a session once both HELLOs have passed, for a version that the codecs
 * know. */
struct mirror_session *mirror_session_create(struct mirror *, uint8_t version,
                                             const struct mirror_channel *);

/* Creates a session that only removes what any recorder has left in a switch
 * that is not to be mirrored.  'is_shared' says that a controller has used the
 * connection.  Unless 'only' is NULL, any other switch is left alone. */
struct mirror_session *
mirror_session_create_restoring(struct mirror *, uint8_t version,
                                const struct mirror_channel *, bool is_shared,
                                const struct mirrored_switch *only);
void mirror_session_destroy(struct mirror_session *); /* NULL is ignored. */

/* Whether the caller must keep the controller's requests back. */
bool mirror_session_is_holding(const struct mirror_session *);

/* Ends the holding at once.  Rules that are in the switch then stay as they
 * are. */
void mirror_session_release(struct mirror_session *);

/* Call it when either side closes.  The other may linger, so markers and sweeps
 * are from then on left to the switch's other connections. */
void mirror_session_end(struct mirror_session *);

/* Whether the session will change nothing more. */
bool mirror_session_is_finished(const struct mirror_session *);

/* Whether the last dump of the switch showed no sign of mirroring. */
bool mirror_session_found_clean(const struct mirror_session *);

/* Each of these two returns what to pass on in the message's place: itself,
 * other bytes that last until the next call, or none. */
struct bytes mirror_session_from_switch(struct mirror_session *, struct bytes);
struct bytes mirror_session_from_controller(struct mirror_session *,
                                            struct bytes);

/* Call it when the controller's message has been passed on. */
void mirror_session_forwarded(struct mirror_session *);

/* Takes a reply or an error that answers what was injected.  Returns whether
 * the request was routine. */
bool mirror_session_answered(struct mirror_session *, struct bytes);

/* Returns the answer to any request of the recorder's, as the
 * controller would have seen it. */
struct bytes mirror_session_conceal(struct mirror_session *, struct bytes);

#endif
