/* The identity and trust of ssl: and pssl: connections.
 *
 * As in Open vSwitch, both ends present a certificate, each must be signed by
 * an authority in the other's CA file, and host names are not compared.
 * Controllers and switches may have different authorities, so the CA file may
 * hold several.  The CA file "none" turns verification off. */

#ifndef CHANNEL_TLS_H
#define CHANNEL_TLS_H

#include "base/error.h"

/* Paths of PEM files. */
struct tls_files {
    const char *private_key;
    const char *certificate;
    const char *ca_cert;
};

struct tls;

/* Reads the files, so call it before dropping privileges. */
struct tls *tls_create(const struct tls_files *, struct error *);
void tls_destroy(struct tls *); /* After its listeners.  NULL is ignored. */

/* For the transport layer. */

struct ssl_st *tls_new_connection(struct tls *);

/* Empties OpenSSL's queue of errors into one that says what to do. */
void tls_explain_failure(const struct ssl_st *, struct error *);

#endif
