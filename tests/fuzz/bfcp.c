/* A BFCP message, and what we could send in return. */
#include "fuzz.h"

#include "bfcp/message.h"

static struct bfcp_message read_back(const struct bfcp_header *header, struct buffer *attributes)
{
	struct buffer bytes = { 0 };
	struct bfcp_message message;

	bfcp_put_message(&bytes, header, attributes);
	REQUIRE(bfcp_decode(&message, (const uint8_t *)bytes.data, bytes.length) == BFCP_OK);
	REQUIRE(message.header.primitive == header->primitive &&
		message.header.conference_id == header->conference_id &&
		message.header.transaction_id == header->transaction_id &&
		message.header.user_id == header->user_id);
	buffer_free(&bytes);
	buffer_free(attributes);
	return message;
}

/* The input serves again, as a name and a URI. */
static void check_our_status(const struct bfcp_header *header, struct input input)
{
	char *name = take_line(&input), *uri = take_line(&input);
	struct buffer attributes = { 0 };

	bfcp_put_request(&attributes,
			 &(struct bfcp_request){ 7, 1, BFCP_ACCEPTED, 3, { 2, name, uri }, 4 });

	struct bfcp_message status = read_back(header, &attributes);

	REQUIRE(status.request_id == 7 && status.floor_id == 1 && status.position == 3);
	free(name);
	free(uri);
}

void fuzz(struct input input)
{
	struct bfcp_message message;
	struct buffer attributes = { 0 };

	if (input.length < BFCP_HEADER_SIZE)
		return;

	/* As on a connection, whatever follows the message is the next one's. */
	struct input rest = input;
	size_t size = bfcp_size(input.bytes);
	uint8_t *bytes = take_bytes(&rest, &size);
	enum bfcp_error code = bfcp_decode(&message, bytes, size);

	REQUIRE(code != BFCP_OK || (size == bfcp_size(bytes) && !message.unknown_count));
	for (unsigned i = 0; i < message.unknown_count; i++)
		REQUIRE(!message.unknown[i] || message.unknown[i] > BFCP_ATTRIBUTE_LAST);
	bfcp_put_error(&attributes, code, &message, "why");
	read_back(&message.header, &attributes);
	check_our_status(&message.header, rest);
	free(bytes);
}
