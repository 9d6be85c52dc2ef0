#include "media/codec/codec.h"

static const struct codec *codecs[AUDIO_SPEECH_ENCODINGS] = {
	[AUDIO_PCMU] = &codec_pcmu, [AUDIO_PCMA] = &codec_pcma,	    [AUDIO_G722] = &codec_g722,
	[AUDIO_AMR] = &codec_amr,   [AUDIO_AMR_WB] = &codec_amr_wb, [AUDIO_OPUS] = &codec_opus,
	[AUDIO_G729] = &codec_g729,
};

void codec_prefer(const struct codec *codec)
{
	codecs[codec->encoding] = codec;
}

const struct codec *codec_of(enum audio_encoding encoding)
{
	return encoding < AUDIO_SPEECH_ENCODINGS ? codecs[encoding] : NULL;
}

const struct codec *codec_for(const struct plenum_format *format)
{
	return codec_of(audio_encoding_of(format));
}

unsigned codec_samples(const struct codec *codec, unsigned duration)
{
	return duration * tick_samples(codec->band) / codec->tick_duration;
}
