#include "verify/check/verify_request.h"

#include <strings.h>

void
request_destroy(struct verify_request *request)
{
    network_destroy(request->policy);
    network_destroy(request->view);
    invariants_destroy(request->invariants);
}

unsigned int
request_idle_checks(const struct verify_request *request)
{
    return (request->policy || request->view ? 0 : VERIFY_CORRESPONDENCE)
           | (request->invariants ? 0 : VERIFY_INVARIANTS);
}

unsigned int
request_checks(const struct verify_request *request)
{
    return request->checks
               ? request->checks
               : check_set_with(CHECK_DEFAULT) & ~request_idle_checks(request);
}

/* A host with no MAC address is reachable if a packet to any gets there. */
unsigned int
request_divisible_checks(const struct verify_request *request,
                         const struct network *network)
{
    unsigned int checks = request_checks(request) & ~VERIFY_SHADOWED;

    for (size_t i = 0; checks & VERIFY_INVARIANTS && i < network->hosts.count;
         i++) {
        const struct network_host *host = network->hosts.items[i];

        if (!host->has_mac) {
            checks &= ~VERIFY_INVARIANTS;
        }
    }
    return checks;
}

static bool
parse_list(const char *list,
           bool (*add)(const char *name, void *target, struct error *),
           void *target, struct error *error)
{
    char *copy = xstrdup(list);
    char *rest;
    char *name = strtok_r(copy, ", ", &rest);
    bool ok = add(name ? name : "", target, error);

    while (ok && (name = strtok_r(NULL, ", ", &rest))) {
        ok = add(name, target, error);
    }
    free(copy);
    return ok;
}

static bool
add_check(const char *name, void *target, struct error *error)
{
    unsigned int *checks = target;

    for (unsigned int i = 0; i < CHECK_COUNT; i++) {
        if (check_table[i].run && !strcasecmp(check_table[i].name, name)) {
            *checks |= 1U << i;
            return true;
        }
    }
    return error_set(error, "unknown check '%s'; the checks are:" CHECK_NAMES,
                     name);
}

bool
request_parse_checks(const char *list, unsigned int *checks,
                     struct error *error)
{
    return parse_list(list, add_check, checks, error);
}

static bool
add_field(const char *name, void *target, struct error *error)
{
    const struct field *field = field_from_name(name);
    struct header *ignored = target;

    if (!field) {
        return error_set(error, "unknown field '%s'; see ovs-fields(7)", name);
    }
    for (unsigned int i = 0; i < field->bits; i++) {
        int bit =
            subfield_locate((struct subfield){field->id, 0, field->bits}, i);

        if (bit >= 0) {
            ((uint8_t *) ignored)[bit / 8] |= 1U << bit % 8;
        }
    }

    /* Whoever does not mind which VLAN a packet is in means no VLAN too. */
    if (field->id == FIELD_VLAN_VID || field->id == FIELD_DL_VLAN) {
        header_set(ignored, FIELD_VLAN_TCI,
                   header_get(ignored, FIELD_VLAN_TCI) | VLAN_PRESENT);
    }
    return true;
}

bool
request_parse_fields(const char *list, struct header *ignored,
                     struct error *error)
{
    return parse_list(list, add_field, ignored, error);
}
