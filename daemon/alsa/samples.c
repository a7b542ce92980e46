/* All formats are in the machine's byte order, except S24_3LE. */
#include "alsa/samples.h"

#include <math.h>
#include <string.h>

size_t sample_bytes(enum sample_format format)
{
    return format == FORMAT_S16 ? 2 : format == FORMAT_S24_3LE ? 3 : 4;
}

/* Moved up to the top of 32 bits, which also drops whatever S24 has in its unused byte. */
REALTIME static uint32_t read_integer(const unsigned char *in, enum sample_format format)
{
    uint16_t narrow;
    uint32_t wide;
    if (format == FORMAT_S24_3LE)
        return (uint32_t)in[0] << 8 | (uint32_t)in[1] << 16 | (uint32_t)in[2] << 24;
    if (format == FORMAT_S16) {
        memcpy(&narrow, in, sizeof narrow);
        return (uint32_t)narrow << 16;
    }
    memcpy(&wide, in, sizeof wide);
    return format == FORMAT_S24 ? wide << 8 : wide;
}

REALTIME void samples_decode(float *out, const unsigned char *in, size_t stride, size_t frames,
                             enum sample_format format)
{
    for (size_t i = 0; i < frames; i++, in += stride) {
        if (format == FORMAT_FLOAT)
            memcpy(&out[i], in, sizeof *out);
        else
            out[i] = (float)(int32_t)read_integer(in, format) * 0x1p-31F;
    }
}

/* The difference of two uniform values, in steps of the output. Knuth's MMIX generator. */
REALTIME static double triangular(uint64_t *random)
{
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return ((double)(*random >> 48) - (double)(*random >> 32 & 0xffff)) / 65536;
}

REALTIME static void write_integer(unsigned char *out, int32_t value, enum sample_format format)
{
    if (format == FORMAT_S24_3LE) {
        for (unsigned byte = 0; byte < 3; byte++)
            out[byte] = (unsigned char)((uint32_t)value >> 8 * byte);
    } else if (format == FORMAT_S16) {
        memcpy(out, &(int16_t){(int16_t)value}, sizeof(int16_t));
    } else {
        memcpy(out, &value, sizeof value);
    }
}

REALTIME void samples_encode(unsigned char *out, size_t stride, const float *in, size_t frames,
                             enum sample_format format, uint64_t *random)
{
    double full = format == FORMAT_S16 ? 0x1p15 : format == FORMAT_S32 ? 0x1p31 : 0x1p23;
    for (size_t i = 0; i < frames; i++, out += stride) {
        if (format == FORMAT_FLOAT) {
            memcpy(out, &in[i], sizeof *in);
            continue;
        }
        double value = in[i] * full + (format == FORMAT_S16 ? triangular(random) : 0);
        write_integer(out, (int32_t)lrint(clamp(value, -full, full - 1)), format);
    }
}
