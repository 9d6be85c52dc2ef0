#include "mrfp/plugin.h"

#include <dlfcn.h>

const struct plenum_mrfp_driver *plugin_load(const char *path, struct error *error)
{
	void *object = dlopen(path, RTLD_NOW | RTLD_LOCAL);
	const struct plenum_mrfp_driver *driver = object ? dlsym(object, "plenum_driver") : NULL;

	if (!driver)
		fail(error, "media.driver: %s", dlerror());
	else if (!driver->version || driver->version > PLENUM_MRFP_VERSION)
		fail(error,
		     "media.driver: %s is built for version %u of the interface, not 1 to %d", path,
		     driver->version, PLENUM_MRFP_VERSION);
	else if (!driver->open || !driver->close || !driver->ready || !driver->submit ||
		 !driver->list)
		fail(error, "media.driver: %s lacks one of the driver's functions", path);
	else
		return driver;
	return NULL;
}
