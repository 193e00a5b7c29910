/* Preloaded into a recorder, puts its wall clock an hour ahead once there is a
 * file called "stepped" in its folder. */

#include <dlfcn.h>
#include <time.h>
#include <unistd.h>

enum { HOUR = 3600 };

int
clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int (*real)(clockid_t, struct timespec *) =
        dlsym(RTLD_NEXT, "clock_gettime");
    int status = real(clock_id, tp);

    if (clock_id == CLOCK_REALTIME && !access("stepped", F_OK)) {
        tp->tv_sec += HOUR;
    }
    return status;
}
