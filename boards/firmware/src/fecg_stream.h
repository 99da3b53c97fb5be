/* The board's side of the fecg protocol: samples and the host's bytes go in, frames come out. It never waits. */
#ifndef FECG_STREAM_H
#define FECG_STREAM_H

#include <stdbool.h>

#include "fecg_frame.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FECG_FRAME_BYTES 244 /* one notification at an MTU of 247 */

typedef struct {
    fecg_header header; /* set header.battery_percent whenever it is measured */
    bool streaming;
    bool run_chosen;
    size_t samples, samples_per_frame;
    size_t sent, length;
    uint8_t filling; /* which of the two frames takes samples; the other is being sent */
    uint8_t frames[2][FECG_FRAME_BYTES];
    uint8_t heard[FECG_COMMAND_BYTES];
} fecg_stream;

/* False unless there are 1 to FECG_MAX_LEADS leads. */
bool fecg_stream_init(fecg_stream *stream, uint16_t rate_hz, uint8_t leads, uint32_t pv_per_count);

/* Call before the index starts again after a pause. Drops what is unsent, and tells the host that this is a new run. */
void fecg_stream_restart(fecg_stream *stream);

/* Takes one byte from the host. */
void fecg_stream_receive(fecg_stream *stream, uint8_t byte);

/* Takes one count per lead. `index` counts every conversion of the run, so one that was missed is a gap. */
void fecg_stream_sample(fecg_stream *stream, uint32_t index, const int32_t *counts, uint16_t lead_off);

/* The bytes waiting to be sent. Send as many as the link takes, then say how many with fecg_stream_sent. */
size_t fecg_stream_pending(const fecg_stream *stream, const uint8_t **bytes);
void fecg_stream_sent(fecg_stream *stream, size_t count);

#ifdef __cplusplus
}
#endif
#endif
