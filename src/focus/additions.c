#include "focus/additions.h"

#include "focus/xml.h"

char *additions_render(const struct conference *conference)
{
	struct xml xml;

	xml_begin_document(&xml, "resource-lists", "urn:ietf:params:xml:ns:resource-lists");
	xml_open(&xml, "list");
	xml_attribute(&xml, "name", conference->id);
	return xml_finish(&xml);
}
