#include "focus/xml.h"

#include <inttypes.h>
#include <libxml/xmlwriter.h>

#include "base/memory.h"

void xml_begin_fragment(struct xml *xml)
{
	xml->buffer = must(xmlBufferCreate());
	xmlBufferSetAllocationScheme(xml->buffer, XML_BUFFER_ALLOC_DOUBLEIT);
	xml->writer = must(xmlNewTextWriterMemory(xml->buffer, 0));
}

void xml_begin_document(struct xml *xml, const char *root, const char *namespace_uri)
{
	xml_begin_fragment(xml);
	xmlTextWriterStartDocument(xml->writer, NULL, "UTF-8", NULL);
	xml_open(xml, root);
	xml_attribute(xml, "xmlns", namespace_uri);
}

void xml_open(struct xml *xml, const char *name)
{
	xmlTextWriterStartElement(xml->writer, BAD_CAST name);
}

void xml_close(struct xml *xml)
{
	xmlTextWriterEndElement(xml->writer);
}

void xml_attribute(struct xml *xml, const char *name, const char *value)
{
	xmlTextWriterWriteAttribute(xml->writer, BAD_CAST name, BAD_CAST value);
}

void xml_text(struct xml *xml, const char *name, const char *text)
{
	if (text)
		xmlTextWriterWriteElement(xml->writer, BAD_CAST name, BAD_CAST text);
}

void xml_number(struct xml *xml, const char *name, uint64_t number)
{
	xmlTextWriterWriteFormatElement(xml->writer, BAD_CAST name, "%" PRIu64, number);
}

void xml_insert(struct xml *xml, const char *fragment)
{
	xmlTextWriterWriteRaw(xml->writer, BAD_CAST fragment);
}

char *xml_finish(struct xml *xml)
{
	xmlTextWriterEndDocument(xml->writer);
	xmlFreeTextWriter(xml->writer);

	char *text = mem_strdup((const char *)xmlBufferContent(xml->buffer));
	xmlBufferFree(xml->buffer);
	return text;
}
