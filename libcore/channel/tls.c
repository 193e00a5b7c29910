#include "channel/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>

#include "base/memory.h"

struct tls {
    SSL_CTX *context;
};

/* Returns the first of the queued errors, which is the cause of the others. */
static const char *
take_reason(void)
{
    unsigned long code = ERR_get_error();
    const char *reason = ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code))
                                                : ERR_reason_error_string(code);

    ERR_clear_error();
    return reason ? reason : "unknown error";
}

/* A daemon has nobody to ask for a passphrase. */
static int
refuse_passphrase(char *passphrase UNUSED, int size UNUSED, int writing UNUSED,
                  void *context UNUSED)
{
    return -1;
}

static bool
load_identity(SSL_CTX *context, const struct tls_files *files,
              struct error *error)
{
    SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
    if (!SSL_CTX_use_PrivateKey_file(context, files->private_key,
                                     SSL_FILETYPE_PEM)) {
        return error_set(error,
                         "%s: cannot read a private key (PEM, with no "
                         "passphrase): %s",
                         files->private_key, take_reason());
    }
    if (!SSL_CTX_use_certificate_chain_file(context, files->certificate)) {
        return error_set(error, "%s: cannot read a PEM certificate: %s",
                         files->certificate, take_reason());
    }
    if (!SSL_CTX_check_private_key(context)) {
        ERR_clear_error();
        return error_set(error, "%s is not the private key of %s",
                         files->private_key, files->certificate);
    }
    return true;
}

static bool
load_trust(SSL_CTX *context, const char *ca_cert, struct error *error)
{
    if (!strcmp(ca_cert, "none")) {
        return true;
    }
    SSL_CTX_set_verify(context,
                       SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    return SSL_CTX_load_verify_file(context, ca_cert)
           || error_set(error, "%s: cannot read a PEM certificate: %s", ca_cert,
                        take_reason());
}

static void
configure(SSL_CTX *context)
{
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);

    /* OpenFlow's own framing shows a truncation, and many peers close with no
     * alert.  Without resumption, every connection is verified afresh. */
    SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF
                                     | SSL_OP_NO_RENEGOTIATION
                                     | SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE
                                  | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER
                                  | SSL_MODE_RELEASE_BUFFERS);
}

struct tls *
tls_create(const struct tls_files *files, struct error *error)
{
    if (!files->private_key || !files->certificate || !files->ca_cert) {
        error_format(error, 0,
                     "ssl: and pssl: need --private-key, --certificate and "
                     "--ca-cert");
        return NULL;
    }

    SSL_CTX *context = SSL_CTX_new(TLS_method());
    if (!context) {
        error_format(error, 0, "cannot start TLS: %s", take_reason());
        return NULL;
    }
    configure(context);
    if (!load_identity(context, files, error)
        || !load_trust(context, files->ca_cert, error)) {
        SSL_CTX_free(context);
        return NULL;
    }
    return xmemdup(&(struct tls){context}, sizeof(struct tls));
}

void
tls_destroy(struct tls *tls)
{
    if (tls) {
        SSL_CTX_free(tls->context);
        free(tls);
    }
}

SSL *
tls_new_connection(struct tls *tls)
{
    return SSL_new(tls->context);
}

static const char *
remedy_for(int reason)
{
    switch (reason) {
    case SSL_R_TLSV1_ALERT_UNKNOWN_CA:
    case SSL_R_TLSV1_ALERT_DECRYPT_ERROR:
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_UNKNOWN:
        return "; the peer does not trust our --certificate";
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
        return "; give the peer one that --ca-cert accepts";
    case SSL_R_WRONG_VERSION_NUMBER:
    case SSL_R_UNKNOWN_PROTOCOL:
    case SSL_R_PACKET_LENGTH_TOO_LONG:
        return "; the peer seems to use plain TCP";
    default:
        return "";
    }
}

void
tls_explain_failure(const SSL *ssl, struct error *error)
{
    int reason = ERR_GET_REASON(ERR_peek_error());
    const char *text = take_reason();

    if (reason == SSL_R_CERTIFICATE_VERIFY_FAILED) {
        error_format(error, 0,
                     "TLS: the peer's certificate is refused: %s; --ca-cert "
                     "must hold the authority that signed it",
                     X509_verify_cert_error_string(SSL_get_verify_result(ssl)));
    } else {
        error_format(error, 0, "TLS: %s%s", text, remedy_for(reason));
    }
}
