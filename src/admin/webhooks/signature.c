#include "admin/webhooks/signature.h"

#include <openssl/hmac.h>
#include <string.h>

#include "base/format/base64.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"

#define SECRET_PREFIX "whsec_"

enum {
	RANDOM_KEY_SIZE = 32
};

static char *in_base64(const char *prefix, const uint8_t *bytes, size_t size)
{
	struct buffer text = { 0 };

	buffer_printf(&text, "%s", prefix);
	base64_encode(&text, bytes, size);
	return text.data;
}

char *secret_generate(void)
{
	uint8_t bytes[RANDOM_KEY_SIZE];

	random_bytes(bytes, sizeof(bytes));
	return in_base64(SECRET_PREFIX, bytes, sizeof(bytes));
}

bool secret_read(const char *secret, struct signing_key *key, struct error *error)
{
	const char *encoded = text_after(secret, SECRET_PREFIX);

	key->size = encoded ? strcspn(encoded, "=") * 6 / 8 : 0;
	return (key->size >= SIGNING_KEY_LEAST && key->size <= SIGNING_KEY_MOST &&
		base64_decode(encoded, key->bytes, key->size)) ||
	       fail(error, "must be " SECRET_PREFIX " and then %d to %d bytes in base64",
		    SIGNING_KEY_LEAST, SIGNING_KEY_MOST);
}

char *signature_of(const struct signing_key *key, const char *id, time_t sent_at, const char *body)
{
	char *content = mem_printf("%s.%lld.%s", id, (long long)sent_at, body);
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned size = 0;

	must(HMAC(EVP_sha256(), key->bytes, (int)key->size, (const uint8_t *)content,
		  strlen(content), digest, &size));
	free(content);
	return in_base64("v1,", digest, size);
}
