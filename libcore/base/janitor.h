/* Removes temporary folders that this process has no chance to remove.
 *
 * While any folder is listed, a shell waits beside the process, and removes the
 * folders when the process ends in any way, SIGKILL included.  On exit(), and
 * on a fatal signal that nothing else handles, the process waits for that. */

#ifndef BASE_JANITOR_H
#define BASE_JANITOR_H

#include <signal.h>

/* The path is absolute, and lasts until janitor_forget() gets the same
 * pointer. */
void janitor_watch(const char *folder);
void janitor_forget(const char *folder);

/* Has the folders removed now, before _exit().  Async-signal-safe. */
void janitor_sweep(void);

/* Keep signals from this thread between the two calls. */
void signals_block(sigset_t *before);
void signals_restore(const sigset_t *before);

#endif
