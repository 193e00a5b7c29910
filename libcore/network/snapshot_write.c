/* The writing half of snapshot.h. */

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "flow/version.h"
#include "network/snapshot.h"
#include "network/snapshot_files.h"
#include "network/topology.h"

bool
snapshot_write_file(const char *folder, const char *name, const char *suffix,
                    struct buffer *text, struct error *error)
{
    char *path = path_in(folder, name, suffix);
    FILE *file = fopen(path, "we");
    bool ok =
        file && fwrite(buffer_string(text), 1, text->size, file) == text->size;
    int cause = errno;

    if (file && fclose(file) != 0 && ok) {
        cause = errno;
        ok = false;
    }
    if (!ok) {
        error_format(error, cause, "cannot write %s", path);
    }
    buffer_clear(text);
    free(path);
    return ok;
}

static bool
write_tables(const struct network_switch *owner, const char *folder,
             struct buffer *text, struct error *error)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct network_rule *rule = &owner->rules.items[i];

        buffer_put_string(text, rule->never_hit ? "n_packets=0, " : "");
        rule_format(text, &rule->rule, NULL);
        buffer_put_char(text, '\n');
    }
    if (!snapshot_write_file(folder, owner->name, flows_suffix, text, error)) {
        return false;
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        group_format(text, &owner->groups.items[i], OPENFLOW_1_3, NULL);
        buffer_put_char(text, '\n');
    }
    return !owner->groups.count
           || snapshot_write_file(folder, owner->name, groups_suffix, text,
                                  error);
}

static bool
belongs_to(const struct network *network, const char *file)
{
    char *name = xstrdup(file);

    name[table_file_stem(file)] = '\0';

    bool belongs =
        !strcmp(file, topology_name) || network_find_switch(network, name);
    free(name);
    return belongs;
}

/* Removes what the snapshot's files would replace or be confused with. */
static bool
prepare_folder(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    if (mkdir(folder, S_IRWXU) != 0 && errno != EEXIST) {
        return error_set_errno(error, errno, "cannot create %s", folder);
    }

    DIR *directory = opendir(folder);
    if (!directory) {
        return error_set_errno(error, errno, "cannot write to %s", folder);
    }

    bool ok = true;
    for (struct dirent *entry; ok && (entry = readdir(directory));) {
        if (!belongs_to(network, entry->d_name)) {
            continue;
        }
        if (!force) {
            ok = error_set(error,
                           "%s already holds %s; use --force to replace it",
                           folder, entry->d_name);
        } else if (unlinkat(dirfd(directory), entry->d_name, 0) != 0) {
            ok = error_set_errno(error, errno, "cannot replace %s/%s", folder,
                                 entry->d_name);
        }
    }
    closedir(directory);
    return ok;
}

/* The topology comes last, so that half a snapshot is never taken for one. */
bool
snapshot_write(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    struct buffer text = {0};
    bool ok = prepare_folder(network, folder, force, error);

    for (size_t i = 0; ok && i < network->switches.count; i++) {
        ok = write_tables(network->switches.items[i], folder, &text, error);
    }
    if (ok) {
        topology_format(&text, network);
        ok = snapshot_write_file(folder, topology_name, "", &text, error);
    }
    buffer_destroy(&text);
    return ok;
}
