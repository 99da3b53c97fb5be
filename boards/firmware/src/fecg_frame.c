#include "fecg_frame.h"

#define SYNC 0xC6FEUL /* FE C6 on the wire */
#define VERSION 1UL
#define TYPE_DATA 1UL
#define ENVELOPE_BYTES 6
#define FULL_SCALE 0x7FFFFFL
#define MISSING_ON_WIRE 0x800000UL

/* The CRC-32 of zlib, four bits at a time: 64 bytes of table, and quick enough for an 8-bit part. */
static uint32_t crc32(const uint8_t *bytes, size_t count) {
    static const uint32_t table[16] = {
        0x00000000UL, 0x1DB71064UL, 0x3B6E20C8UL, 0x26D930ACUL, 0x76DC4190UL, 0x6B6B51F4UL, 0x4DB26158UL, 0x5005713CUL,
        0xEDB88320UL, 0xF00F9344UL, 0xD6D6A3E8UL, 0xCB61B38CUL, 0x9B64C2B0UL, 0x86D3D2D4UL, 0xA00AE278UL, 0xBDBDF21CUL,
    };
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

static uint8_t *put(uint8_t *at, uint32_t value, int bytes) {
    for (int i = 0; i < bytes; i++) *at++ = (uint8_t)(value >> 8 * i);
    return at;
}

static size_t wrap(uint8_t *frame, uint32_t type, size_t payload_bytes) {
    const size_t crc_at = ENVELOPE_BYTES + payload_bytes;
    uint8_t *at = put(frame, SYNC, 2);
    at = put(at, VERSION, 1);
    at = put(at, type, 1);
    (void)put(at, (uint32_t)payload_bytes, 2);
    (void)put(frame + crc_at, crc32(frame, crc_at), FECG_CRC_BYTES);
    return crc_at + FECG_CRC_BYTES;
}

void fecg_put_count(uint8_t *frame, size_t position, int32_t count) {
    /* A converter's lower rail is the very code that means "missing", so it is sent one count higher. */
    const int32_t clamped = count > FULL_SCALE ? FULL_SCALE : count < -FULL_SCALE ? -FULL_SCALE : count;
    const uint32_t word = count == FECG_MISSING ? MISSING_ON_WIRE : (uint32_t)clamped;
    uint8_t *at = frame + FECG_SAMPLES_AT + FECG_SAMPLE_BYTES * position;
    at[0] = (uint8_t)(word >> 16);
    at[1] = (uint8_t)(word >> 8);
    at[2] = (uint8_t)word;
}

size_t fecg_seal(uint8_t *frame, const fecg_header *header, size_t values) {
    uint8_t *at = put(frame + ENVELOPE_BYTES, header->index, 4);
    at = put(at, header->rate_mhz, 4);
    at = put(at, header->pv_per_count, 4);
    at = put(at, header->lead_off, 2);
    at = put(at, header->leads, 1);
    at = put(at, 0, 1); /* flags, which only a replay sets */
    at = put(at, header->run, 1);
    (void)put(at, header->battery_percent, 1);
    return wrap(frame, TYPE_DATA, FECG_SAMPLES_AT - ENVELOPE_BYTES + FECG_SAMPLE_BYTES * values);
}

fecg_command fecg_parse_command(const uint8_t *bytes) {
    uint8_t expected[FECG_COMMAND_BYTES];
    const uint8_t type = bytes[3];
    if (type != FECG_START && type != FECG_STOP) return FECG_NO_COMMAND;
    (void)wrap(expected, type, 0);
    for (size_t i = 0; i < FECG_COMMAND_BYTES; i++) {
        if (bytes[i] != expected[i]) return FECG_NO_COMMAND;
    }
    return (fecg_command)type;
}
