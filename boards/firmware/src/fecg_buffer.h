/* Keeps the latest samples while the link is busy. C99, no allocation.
 *
 * It needs no lock on a 32-bit part, provided that the writer is an interrupt, or a thread of higher priority on
 * the reader's core: the writer may interrupt the reader, but never the reverse. */
#ifndef FECG_BUFFER_H
#define FECG_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Three bytes a lead, one of lead-off bits, and one that says whether the sample was measured. */
#define FECG_BUFFER_BYTES(samples, leads) ((size_t)(samples) * (3 * (size_t)(leads) + 2))

typedef struct {
    volatile uint8_t *bytes;
    uint32_t capacity; /* samples */
    uint8_t leads;
    volatile uint32_t end; /* one past the newest index */
    uint32_t next;         /* the index to be taken next */
} fecg_buffer;

/* Empties it, so that the next index is 0. For 1 to 8 leads. The writer must be stopped. */
void fecg_buffer_init(fecg_buffer *buffer, uint8_t *bytes, size_t size, uint8_t leads);

/* Never waits: when the buffer is full the oldest sample is lost. Indices rise, and one that is skipped is a gap. */
void fecg_buffer_put(fecg_buffer *buffer, uint32_t index, const int32_t *counts, uint16_t lead_off);

/* The oldest sample that is left; false if there is none. */
bool fecg_buffer_take(fecg_buffer *buffer, uint32_t *index, int32_t *counts, uint16_t *lead_off);

#ifdef __cplusplus
}
#endif
#endif
