/* The driver for the media engine inside this process. Its options are a struct media_options. */
#pragma once

#include "media/options.h"
#include "plenum/mrfp.h"

extern const struct plenum_mrfp_driver local_driver;
