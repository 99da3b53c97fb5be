#include "fecg_buffer.h"

enum { MEASURED, LEAD_OFF, COUNTS }; /* offsets in a slot */

/* After an overflow one part in this many is given up too, or it would overflow again before the link had caught up. */
#define OVERFLOW_MARGIN 8U

static volatile uint8_t *slot_of(const fecg_buffer *buffer, uint32_t index) {
    return buffer->bytes + FECG_BUFFER_BYTES(index % buffer->capacity, buffer->leads);
}

void fecg_buffer_init(fecg_buffer *buffer, uint8_t *bytes, size_t size, uint8_t leads) {
    buffer->bytes = bytes;
    buffer->capacity = (uint32_t)(size / FECG_BUFFER_BYTES(1, leads));
    buffer->leads = leads;
    buffer->end = buffer->next = 0;
}

void fecg_buffer_put(fecg_buffer *buffer, uint32_t index, const int32_t *counts, uint16_t lead_off) {
    const uint32_t skipped = index - buffer->end;
    for (uint32_t back = 1; back <= skipped && back < buffer->capacity; back++) slot_of(buffer, index - back)[MEASURED] = 0;

    volatile uint8_t *slot = slot_of(buffer, index);
    slot[MEASURED] = 1;
    slot[LEAD_OFF] = (uint8_t)lead_off;
    for (int lead = 0; lead < buffer->leads; lead++) {
        for (int byte = 0; byte < 3; byte++) slot[COUNTS + 3 * lead + byte] = (uint8_t)((uint32_t)counts[lead] >> 8 * byte);
    }
    buffer->end = index + 1;
}

bool fecg_buffer_take(fecg_buffer *buffer, uint32_t *index, int32_t *counts, uint16_t *lead_off) {
    for (uint32_t end; (end = buffer->end) != buffer->next;) {
        if (end - buffer->next > buffer->capacity) buffer->next = end - buffer->capacity + buffer->capacity / OVERFLOW_MARGIN;
        *index = buffer->next++;

        const volatile uint8_t *slot = slot_of(buffer, *index);
        const bool measured = slot[MEASURED];
        *lead_off = slot[LEAD_OFF];
        for (int lead = 0; lead < buffer->leads; lead++) {
            uint32_t word = 0;
            for (int byte = 0; byte < 3; byte++) word |= (uint32_t)slot[COUNTS + 3 * lead + byte] << 8 * byte;
            counts[lead] = (int32_t)(word ^ 0x800000UL) - (int32_t)0x800000L;
        }
        const bool overwritten_meanwhile = buffer->end - *index > buffer->capacity;
        if (measured && !overwritten_meanwhile) return true;
    }
    return false;
}
