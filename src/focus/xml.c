#include "focus/xml.h"

#include <inttypes.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/xmlwriter.h>

#include "base/memory.h"

enum {
	DEPTH_MAX = 16,
	ATTRIBUTES_MAX = 64
};

static void stop(xmlParserCtxt *parser, const char *reason)
{
	parser->_private = (void *)reason;
	xmlStopParser(parser);
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
		       const xmlChar *system_id)
{
	stop(parser, "the XML may not have a DOCTYPE");
}

static void on_element(void *arg, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
		       int namespace_count, const xmlChar **namespaces, int attribute_count,
		       int defaulted, const xmlChar **attributes)
{
	xmlParserCtxt *parser = arg;

	if (parser->nodeNr >= DEPTH_MAX || namespace_count + attribute_count > ATTRIBUTES_MAX)
		stop(parser, "the XML is nested too deep, or has too many attributes");
	else
		xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
				      attribute_count, defaulted, attributes);
}

xmlDoc *xml_parse(const char *text, size_t length, struct error *error)
{
	xmlParserCtxt *parser = must(xmlNewParserCtxt());

	parser->sax->internalSubset = on_doctype;
	parser->sax->startElementNs = on_element;

	xmlDoc *document =
		xmlCtxtReadMemory(parser, text, (int)length, NULL, NULL,
				  XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
	if (parser->_private || !document || !parser->nsWellFormed) {
		if (parser->_private)
			fail(error, "%s", (const char *)parser->_private);
		else
			fail(error, "the XML is malformed at line %d", parser->lastError.line);
		xmlFreeDoc(document);
		document = NULL;
	}
	xmlFreeParserCtxt(parser);
	return document;
}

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
