#include "base/random.h"

#include <stdlib.h>

void random_bytes(void *bytes, size_t size)
{
	arc4random_buf(bytes, size);
}

uint32_t random_u32(void)
{
	return arc4random();
}

uint32_t random_between(uint32_t least, uint32_t most)
{
	return least + arc4random_uniform(most - least + 1);
}

char *random_token(char *token, size_t size)
{
	static const char alphabet[] = "0123456789abcdefghjkmnpqrstvwxyz";

	random_bytes(token, size - 1);
	for (size_t i = 0; i < size - 1; i++)
		token[i] = alphabet[token[i] & 31];
	token[size - 1] = '\0';
	return token;
}
