#include "admin/seal.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <stdio.h>
#include <string.h>

#include "base/format/base64.h"
#include "base/util/memory.h"
#include "base/util/random.h"

/* What is sealed is a nonce, a tag, and the encrypted text. */
enum {
	DIGEST_SIZE = 32,
	NONCE_SIZE = 12,
	TAG_SIZE = 16,
	HEAD_SIZE = NONCE_SIZE + TAG_SIZE,
};

static void hmac(const char *key, const char *bytes, size_t length, uint8_t digest[DIGEST_SIZE])
{
	must(HMAC(EVP_sha256(), key, (int)strlen(key), (const uint8_t *)bytes, length, digest,
		  NULL));
}

void seal_hash(const char *key, const char *bytes, size_t length, char hash[SEAL_HASH_SIZE])
{
	uint8_t digest[DIGEST_SIZE];

	hmac(key, bytes, length, digest);
	for (size_t i = 0; i < sizeof(digest); i++)
		snprintf(hash + 2 * i, 3, "%02x", digest[i]);
}

/* Works in place. */
static bool run_cipher(const char *secret, uint8_t *bytes, size_t size, bool encrypts)
{
	EVP_CIPHER_CTX *cipher = must(EVP_CIPHER_CTX_new());
	uint8_t key[DIGEST_SIZE], *tag = bytes + NONCE_SIZE, *text = bytes + HEAD_SIZE;
	int done;

	hmac("seal", secret, strlen(secret), key);

	bool ok = EVP_CipherInit_ex(cipher, EVP_aes_256_gcm(), NULL, key, bytes, encrypts) &&
		  EVP_CipherUpdate(cipher, text, &done, text, (int)(size - HEAD_SIZE)) &&
		  (encrypts || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, tag)) &&
		  EVP_CipherFinal_ex(cipher, text + done, &done) &&
		  (!encrypts || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, tag));
	EVP_CIPHER_CTX_free(cipher);
	return ok;
}

char *seal(const char *secret, const char *text)
{
	size_t size = HEAD_SIZE + strlen(text);
	uint8_t *bytes = mem_zalloc(size + 1);
	struct buffer sealed = { 0 };

	random_bytes(bytes, NONCE_SIZE);
	memcpy(bytes + HEAD_SIZE, text, strlen(text) + 1);
	if (run_cipher(secret, bytes, size, true))
		base64_encode(&sealed, bytes, size);
	free(bytes);
	return buffer_take(&sealed);
}

char *unseal(const char *secret, const char *sealed)
{
	size_t size = strcspn(sealed, "=") * 3 / 4;
	uint8_t *bytes = mem_zalloc(size + 1);
	bool ok = size >= HEAD_SIZE && base64_decode(sealed, bytes, size) &&
		  run_cipher(secret, bytes, size, false);
	char *text = ok ? mem_strdup((const char *)bytes + HEAD_SIZE) : NULL;

	free(bytes);
	return text;
}
