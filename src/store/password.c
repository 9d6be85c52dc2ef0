#include "store/password.h"

#include <pthread.h>

#include "base/util/text.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char current[STORE_PASSWORD_SIZE];

void store_password_set(const char *password)
{
	pthread_mutex_lock(&lock);
	text_copy(current, sizeof(current), password);
	pthread_mutex_unlock(&lock);
}

bool store_password_get(char password[STORE_PASSWORD_SIZE])
{
	pthread_mutex_lock(&lock);
	text_copy(password, STORE_PASSWORD_SIZE, current);
	pthread_mutex_unlock(&lock);
	return password[0];
}
