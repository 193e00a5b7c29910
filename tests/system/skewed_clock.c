/* Preloaded into an agent, puts its wall clock an hour ahead: both what it asks
 * for, and what the kernel stamps on captured frames. */

#include <dlfcn.h>
#include <pcap/pcap.h>
#include <time.h>

enum { HOUR = 3600 };

int
clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int (*real)(clockid_t, struct timespec *) =
        dlsym(RTLD_NEXT, "clock_gettime");
    int status = real(clock_id, tp);

    tp->tv_sec += clock_id == CLOCK_REALTIME ? HOUR : 0;
    return status;
}

int
pcap_next_ex(pcap_t *pcap, struct pcap_pkthdr **header, const u_char **data)
{
    int (*real)(pcap_t *, struct pcap_pkthdr **, const u_char **) =
        dlsym(RTLD_NEXT, "pcap_next_ex");
    int status = real(pcap, header, data);

    if (status == 1) {
        (*header)->ts.tv_sec += HOUR;
    }
    return status;
}
