#include "inspect/anonymize/pseudonym.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "base/memory.h"
#include "packet/address.h"

/* Changing any of these changes every key's map. */
enum { KEY_SIZE = 16, BLOCK_SIZE = 16, STRETCH_ROUNDS = 20000 };
static const char salt[] = "ofrewind anonymize";

enum family { ETHERNET, IPV4, IPV6, FAMILIES };
enum { MAX_ADDRESS_BITS = 8 * IPV6_ADDRESS_SIZE };

/* The flags of an Ethernet address are in its first byte, which stays. */
enum { ETHERNET_KEPT_BITS = 8 };

enum { SCOPE_MASK = 0x0f, SCOPE_LINK = 0x02 };

struct pseudonyms {
    EVP_CIPHER_CTX *ciphers[FAMILIES];
    uint8_t keys[FAMILIES + 1][KEY_SIZE]; /* The last is for digests. */
};

/* A prefix that stands for itself.  If 'whole', so does all under it. */
struct reserved {
    enum family family;
    uint8_t prefix[IPV6_ADDRESS_SIZE];
    uint8_t bits;
    bool whole;
};

static const struct reserved reserved[] = {
    {ETHERNET, {0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, 48, true},
    {ETHERNET, {0x01, 0x00, 0x0c}, 24, true},  /* Cisco's protocols */
    {ETHERNET, {0x01, 0x00, 0x5e}, 24, true},  /* IPv4 groups */
    {ETHERNET, {0x01, 0x23}, 16, true},        /* Controllers' probes */
    {ETHERNET, {0x01, 0x80, 0xc2}, 24, true},  /* Bridge protocols */
    {ETHERNET, {0x33, 0x33, 0x00}, 24, true},  /* Well-known IPv6 groups */
    {ETHERNET, {0x33, 0x33, 0xff}, 24, false}, /* Solicited nodes */
    {ETHERNET, {0xa5, 0x23, 0x05}, 24, true},  /* ONOS's probes */

    {IPV4, {0, 0, 0, 0}, 32, true},
    {IPV4, {127}, 8, true},
    {IPV4, {169, 254}, 16, false},
    {IPV4, {224}, 4, true},
    {IPV4, {255, 255, 255, 255}, 32, true},

    {IPV6, {0}, 127, true},                           /* :: and ::1 */
    {IPV6, {[10] = 0xff, 0xff}, 96, false},           /* Mapped IPv4 */
    {IPV6, {0xfe, 0x80}, 64, false},                  /* Link-local */
    {IPV6, {0xff, 0x02}, 104, true},                  /* Well-known groups */
    {IPV6, {0xff, 0x02, [11] = 1, 0xff}, 104, false}, /* Solicited nodes */
};

static bool
derive_keys(struct pseudonyms *pseudonyms, struct bytes secret)
{
    uint8_t *keys = (uint8_t *) pseudonyms->keys;

    if (!secret.size) {
        return RAND_bytes(keys, sizeof pseudonyms->keys) == 1;
    }
    return PKCS5_PBKDF2_HMAC((const char *) secret.data, (int) secret.size,
                             (const uint8_t *) salt, (int) strlen(salt),
                             STRETCH_ROUNDS, EVP_sha512(),
                             sizeof pseudonyms->keys, keys);
}

struct pseudonyms *
pseudonyms_create(struct bytes secret, struct error *error)
{
    struct pseudonyms *pseudonyms = xcalloc(1, sizeof *pseudonyms);
    bool ok = derive_keys(pseudonyms, secret);

    for (size_t i = 0; ok && i < FAMILIES; i++) {
        pseudonyms->ciphers[i] = EVP_CIPHER_CTX_new();
        ok = pseudonyms->ciphers[i]
             && EVP_EncryptInit_ex(pseudonyms->ciphers[i], EVP_aes_128_ecb(),
                                   NULL, pseudonyms->keys[i], NULL);
    }
    if (!ok) {
        error_format(error, 0,
                     "OpenSSL cannot make a key; check that its configuration "
                     "allows AES, SHA-2 and PBKDF2");
        pseudonyms_destroy(pseudonyms);
        return NULL;
    }
    return pseudonyms;
}

void
pseudonyms_destroy(struct pseudonyms *pseudonyms)
{
    if (pseudonyms) {
        for (size_t i = 0; i < FAMILIES; i++) {
            EVP_CIPHER_CTX_free(pseudonyms->ciphers[i]);
        }
        OPENSSL_cleanse(pseudonyms->keys, sizeof pseudonyms->keys);
        free(pseudonyms);
    }
}

/* Bits count from the most significant. */
static uint8_t
bit_weight(size_t index)
{
    return 0x80 >> index % 8;
}

static bool
bit_at(const uint8_t *bytes, size_t index)
{
    return bytes[index / 8] & bit_weight(index);
}

/* The IPv6 groups that are permanent mean the same in every scope. */
static bool
has_scope(enum family family, const uint8_t *address)
{
    return family == IPV6 && address[0] == 0xff && address[1] <= SCOPE_MASK;
}

/* Returns how many of the address's first bits must stay, so that it neither
 * leaves a reserved prefix nor enters one. */
static size_t
count_kept_bits(enum family family, const uint8_t *address, size_t bits)
{
    size_t kept = family == ETHERNET ? ETHERNET_KEPT_BITS : 0;

    for (size_t i = 0; i < ARRAY_SIZE(reserved); i++) {
        const struct reserved *range = &reserved[i];
        size_t common = 0;

        if (range->family != family) {
            continue;
        }
        while (common < range->bits
               && bit_at(address, common) == bit_at(range->prefix, common)) {
            common++;
        }
        if (common == range->bits && range->whole) {
            return bits;
        }
        kept = MAX(kept, MIN(common + 1, range->bits));
    }
    return kept;
}

static void
flip_bits(EVP_CIPHER_CTX *cipher, uint8_t *address, size_t first, size_t bits)
{
    uint8_t blocks[MAX_ADDRESS_BITS][BLOCK_SIZE];
    int size = (int) (bits * BLOCK_SIZE);

    /* Each block is a prefix, then a one to mark its end, then zeros. */
    memset(blocks, 0, size);
    for (size_t i = first; i < bits; i++) {
        uint8_t marker = bit_weight(i);

        memcpy(blocks[i], address, i / 8);
        blocks[i][i / 8] = (address[i / 8] | marker) & ~(marker - 1);
    }

    /* A cipher that was set up does not fail, but it must never pass an
     * address through. */
    if (!EVP_EncryptUpdate(cipher, blocks[0], &size, blocks[0], size)) {
        memset(address, 0, bits / 8);
        return;
    }
    for (size_t i = first; i < bits; i++) {
        address[i / 8] ^= blocks[i][0] & 1 ? bit_weight(i) : 0;
    }
}

/* Whether each bit under the mask is flipped alike in all that match. */
static bool
mask_is_exact(const uint8_t *mask, size_t bits, size_t never_flipped)
{
    size_t prefix = 0;
    size_t end = bits;

    while (prefix < bits && bit_at(mask, prefix)) {
        prefix++;
    }
    while (end > prefix && !bit_at(mask, end - 1)) {
        end--;
    }
    return end <= MAX(prefix, never_flipped);
}

bool
pseudonym_address(struct pseudonyms *pseudonyms, uint8_t *address,
                  const uint8_t *mask, size_t size)
{
    static const uint8_t nobody[ETHERNET_ADDRESS_SIZE];
    enum family family = size == ETHERNET_ADDRESS_SIZE ? ETHERNET
                         : size == IPV4_ADDRESS_SIZE   ? IPV4
                                                       : IPV6;
    size_t bits = 8 * size;

    /* Reserving this one would also keep 00:00:00:00:00:01, and most bits of
     * its neighbours, which are real hosts in many labs. */
    if (family == ETHERNET && !mask && !memcmp(address, nobody, size)) {
        return true;
    }

    uint8_t plain[IPV6_ADDRESS_SIZE];
    uint8_t plain_mask[IPV6_ADDRESS_SIZE];
    memcpy(plain, address, size);
    memcpy(plain_mask, mask ? mask : address, size);
    if (has_scope(family, address)) {
        plain[1] = SCOPE_LINK;
        plain_mask[1] |=
            plain_mask[1] >= (uint8_t) ~SCOPE_MASK ? SCOPE_MASK : 0;
    }
    flip_bits(pseudonyms->ciphers[family], address,
              count_kept_bits(family, plain, bits), bits);
    return !mask
           || mask_is_exact(plain_mask, bits,
                            family == ETHERNET ? ETHERNET_KEPT_BITS : 0);
}

uint64_t
pseudonym_dpid(struct pseudonyms *pseudonyms, uint64_t dpid)
{
    const uint64_t vendor_bits = UINT64_C(0xffffff000000);
    uint8_t bytes[sizeof dpid] = {0};
    struct cursor cursor = cursor_open(bytes, sizeof bytes);

    if (!(dpid & vendor_bits)) {
        return dpid;
    }
    buffer_set_uint(&(struct buffer){.data = bytes}, 0, dpid, sizeof bytes);
    pseudonym_address(pseudonyms, bytes + sizeof bytes - ETHERNET_ADDRESS_SIZE,
                      NULL, ETHERNET_ADDRESS_SIZE);
    return cursor_u64(&cursor);
}

uint64_t
pseudonym_digest(const struct pseudonyms *pseudonyms, struct bytes bytes)
{
    uint8_t digest[EVP_MAX_MD_SIZE] = {0};
    struct cursor cursor = cursor_open(digest, sizeof digest);

    HMAC(EVP_sha256(), pseudonyms->keys[FAMILIES], KEY_SIZE, bytes.data,
         bytes.size, digest, NULL);
    return cursor_u64(&cursor);
}
