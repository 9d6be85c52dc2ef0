/* An RTP payload, read as AMR and as AMR-WB in both packings; and decoded as AMR-WB. */
#include "fuzz.h"

#include "media/codec/amr_payload.h"
#include "media/codec/codec.h"

static void check_repacked(struct amr_packing packing, const struct frame *frames, unsigned count)
{
	uint8_t *payload = mem_zalloc(1 + (size_t)count * AMR_FRAME_BYTES_MAX);
	size_t length = amr_pack(packing, frames, count, payload);
	struct frame again[PACKET_FRAMES_MAX];
	unsigned request;

	REQUIRE(amr_unpack(packing, payload, length, again, &request) == count);
	REQUIRE(request == AMR_NO_REQUEST);
	for (unsigned i = 0; i < count; i++) {
		REQUIRE(frames[i].length <= AMR_FRAME_BYTES_MAX);
		REQUIRE(again[i].length == frames[i].length);
		REQUIRE(amr_frame_mode(&again[i]) == amr_frame_mode(&frames[i]));
		REQUIRE(memcmp(again[i].data + 1, frames[i].data + 1, frames[i].length - 1U) == 0);
	}
	free(payload);
}

/* As in passthrough: an encoder follows the frames, and then takes over. */
static void decode_and_take_over(const struct frame *frames, unsigned count)
{
	const struct codec *codec = &codec_amr_wb;
	void *decoder = codec->decoder_new(), *encoder = codec->encoder_new();
	int16_t pcm[TICK_SAMPLES_MAX];
	struct frame coded;

	for (unsigned i = 0; i < count; i++) {
		codec->decode(decoder, &frames[i], pcm);
		codec->encoder_follow(encoder, &frames[i], pcm);
	}
	codec->encode(encoder, pcm, frames->data[1] % codec->modes, false, &coded);
	REQUIRE(coded.kind == FRAME_SPEECH);
	codec->decoder_free(decoder);
	codec->encoder_free(encoder);
}

void fuzz(struct input input)
{
	for (int kind = 0; kind < 4; kind++) {
		struct amr_packing packing = { kind & 1, kind & 2 };
		struct frame frames[PACKET_FRAMES_MAX] = { 0 };
		unsigned request;
		unsigned count = amr_unpack(packing, input.bytes, input.length, frames, &request);

		REQUIRE(count <= PACKET_FRAMES_MAX);
		if (!count)
			continue;
		check_repacked((struct amr_packing){ packing.wideband, false }, frames, count);
		check_repacked((struct amr_packing){ packing.wideband, true }, frames, count);
		if (packing.wideband)
			decode_and_take_over(frames, count);
	}
}
