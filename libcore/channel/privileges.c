#include "channel/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/parse.h"

static const struct passwd *
find_user(const char *user)
{
    const struct passwd *entry = getpwnam(user);
    struct error ignored;
    uint64_t number;

    if (!entry && parse_uint(user, UINT32_MAX - 1, &number, &ignored)) {
        entry = getpwuid((uid_t) number);
    }
    return entry;
}

bool
privileges_drop(const char *user, struct error *error)
{
    const struct passwd *entry = find_user(user);

    if (!entry) {
        return error_set(error, "there is no user '%.80s'", user);
    }

    uid_t uid = entry->pw_uid;
    gid_t gid = entry->pw_gid;
    if (uid && getuid() == uid && geteuid() == uid) {
        return true;
    }

    /* The user goes last, because only root may change the groups. */
    if (initgroups(entry->pw_name, gid) || setresgid(gid, gid, gid)
        || setresuid(uid, uid, uid)) {
        return error_set_errno(error, errno, "cannot become user '%s'", user);
    }
    return true;
}

void
privileges_raise_descriptor_limit(void)
{
    struct rlimit limit;

    if (!getrlimit(RLIMIT_NOFILE, &limit)) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
