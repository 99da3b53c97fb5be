/* Frames of the fecg protocol, version 1, as docs/protocol.md defines them. C99, no allocation. */
#ifndef FECG_FRAME_H
#define FECG_FRAME_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FECG_MAX_LEADS 16
#define FECG_SAMPLES_AT 24 /* the offset of a data frame's first sample */
#define FECG_SAMPLE_BYTES 3
#define FECG_CRC_BYTES 4
#define FECG_COMMAND_BYTES 10
#define FECG_MISSING INT32_MIN /* in place of a count: this sample was not measured */
#define FECG_BATTERY_UNKNOWN 255

typedef enum { FECG_NO_COMMAND = 0, FECG_START = 2, FECG_STOP = 3 } fecg_command;

typedef struct {
    uint32_t index; /* of the frame's first sample */
    uint32_t rate_mhz;
    uint32_t pv_per_count;
    uint16_t lead_off;
    uint8_t leads;
    uint8_t run;
    uint8_t battery_percent;
} fecg_header;

/* Writes the frame's value number `position`, counting across leads first. Clamps to 24 bits. */
void fecg_put_count(uint8_t *frame, size_t position, int32_t count);

/* Adds header and CRC around `values` counts, at most 160, and returns the frame's length. */
size_t fecg_seal(uint8_t *frame, const fecg_header *header, size_t values);

/* The command that these FECG_COMMAND_BYTES bytes spell, if any. */
fecg_command fecg_parse_command(const uint8_t *bytes);

#ifdef __cplusplus
}
#endif
#endif
