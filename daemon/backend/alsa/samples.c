/* Each loop is inlined once for every format, so that only the byte order is tested for each
 * sample. */
#include "backend/alsa/samples.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#define INLINE REALTIME static inline __attribute__((always_inline))

size_t sample_bytes(enum sample_format format)
{
    return format == FORMAT_S16 ? 2 : format == FORMAT_S24_3LE ? 3 : 4;
}

/* Reads one sample into the top bits of a word. That also drops whatever S24 has in its unused
 * byte. */
INLINE uint32_t read_word(const unsigned char *in, enum sample_format format, bool big)
{
    uint16_t narrow;
    uint32_t wide;
    if (format == FORMAT_S24_3LE)
        return (uint32_t)in[big ? 2 : 0] << 8 | (uint32_t)in[1] << 16 |
               (uint32_t)in[big ? 0 : 2] << 24;
    if (format == FORMAT_S16) {
        memcpy(&narrow, in, sizeof narrow);
        return (uint32_t)(big ? be16toh(narrow) : le16toh(narrow)) << 16;
    }
    memcpy(&wide, in, sizeof wide);
    wide = big ? be32toh(wide) : le32toh(wide);
    return format == FORMAT_S24 ? wide << 8 : wide;
}

INLINE void decode_as(float *out, const unsigned char *in, size_t stride, size_t frames,
                      enum sample_format format, bool big)
{
    for (size_t i = 0; i < frames; i++, in += stride) {
        uint32_t word = read_word(in, format, big);
        if (format == FORMAT_FLOAT)
            memcpy(&out[i], &word, sizeof *out);
        else
            out[i] = (float)(int32_t)word * 0x1p-31F;
    }
}

REALTIME void samples_decode(float *out, const unsigned char *in, size_t stride, size_t frames,
                             struct sample_layout layout)
{
    if (layout.format == FORMAT_FLOAT)
        decode_as(out, in, stride, frames, FORMAT_FLOAT, layout.big_endian);
    else if (layout.format == FORMAT_S32)
        decode_as(out, in, stride, frames, FORMAT_S32, layout.big_endian);
    else if (layout.format == FORMAT_S24_3LE)
        decode_as(out, in, stride, frames, FORMAT_S24_3LE, layout.big_endian);
    else if (layout.format == FORMAT_S24)
        decode_as(out, in, stride, frames, FORMAT_S24, layout.big_endian);
    else
        decode_as(out, in, stride, frames, FORMAT_S16, layout.big_endian);
}

/* Returns triangular dither between -1 and 1 least significant bit: the difference of two
 * uniform values. The generator has the constants of Knuth's MMIX. */
INLINE double triangular(uint64_t *random)
{
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return ((int32_t)(*random >> 48) - (int32_t)(*random >> 32 & 0xffff)) / 65536.0;
}

INLINE void write_word(unsigned char *out, uint32_t word, enum sample_format format, bool big)
{
    if (format == FORMAT_S24_3LE) {
        for (unsigned byte = 0; byte < 3; byte++)
            out[big ? 2 - byte : byte] = (unsigned char)(word >> 8 * byte);
    } else if (format == FORMAT_S16) {
        memcpy(out, &(uint16_t){big ? htobe16((uint16_t)word) : htole16((uint16_t)word)},
               sizeof(uint16_t));
    } else {
        memcpy(out, &(uint32_t){big ? htobe32(word) : htole32(word)}, sizeof word);
    }
}

INLINE void encode_as(unsigned char *out, size_t stride, const float *in, size_t frames,
                      enum sample_format format, bool big, uint64_t *random)
{
    double full = format == FORMAT_S16 ? 0x1p15 : format == FORMAT_S32 ? 0x1p31 : 0x1p23;
    uint64_t state = random ? *random : 0;
    for (size_t i = 0; i < frames; i++, out += stride) {
        uint32_t word;
        double value = in[i] * full + (format == FORMAT_S16 && random ? triangular(&state) : 0);
        if (format == FORMAT_FLOAT)
            memcpy(&word, &in[i], sizeof word);
        else
            word = (uint32_t)lrint(clamp(value, -full, full - 1));
        write_word(out, word, format, big);
    }
    if (random)
        *random = state;
}

REALTIME void samples_encode(unsigned char *out, size_t stride, const float *in, size_t frames,
                             struct sample_layout layout, uint64_t *random)
{
    if (layout.format == FORMAT_FLOAT)
        encode_as(out, stride, in, frames, FORMAT_FLOAT, layout.big_endian, random);
    else if (layout.format == FORMAT_S32)
        encode_as(out, stride, in, frames, FORMAT_S32, layout.big_endian, random);
    else if (layout.format == FORMAT_S24_3LE)
        encode_as(out, stride, in, frames, FORMAT_S24_3LE, layout.big_endian, random);
    else if (layout.format == FORMAT_S24)
        encode_as(out, stride, in, frames, FORMAT_S24, layout.big_endian, random);
    else
        encode_as(out, stride, in, frames, FORMAT_S16, layout.big_endian, random);
}
