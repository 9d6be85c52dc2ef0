/* Parsers for the settings that are addresses, ports and names. */
#pragma once

#include "base/config/settings.h"

/* Into a struct listeners. `most` is the default port, and the next is that of SIP's own tls:. */
setting_parser value_listeners, value_sip_listeners;

setting_parser value_networks;	       /* into a struct networks */
setting_parser value_proxies;	       /* into a struct sip_proxies */
setting_parser value_address;	       /* host and port, into a union plenum_address */
setting_parser value_address_or_none;  /* the same, or nothing */
setting_parser value_optional_address; /* the same, or only a host */
setting_parser value_media_hosts;      /* into a struct media_hosts */
setting_parser value_latch;	       /* into an enum plenum_latch */
setting_parser value_port_range;       /* into a struct port_range */

setting_parser value_codecs; /* into the set of the encodings that are not named; none if empty */

/* These go into a char array, as with setting_text(). */
setting_parser value_domain;	/* a host, with or without a port; or nothing */
setting_parser value_functions; /* up to two charging functions */
setting_parser value_store_url;
setting_parser value_digits;
setting_parser value_driver, value_mid, value_profile;
setting_parser value_numbers;	    /* telephone numbers, with commas */
setting_parser value_factories;	    /* into the form of struct focus_options */
setting_parser value_short_numbers; /* into a text, with commas */
setting_parser value_prefixes;	    /* into the form of struct numbering */

/* Into the form of struct directory_options. */
setting_parser value_tenant_numbers;
