#include "fecg_stream.h"

#define FRAMES_PER_SECOND 25U /* at least, which bounds the delay and what one lost frame costs */

bool fecg_stream_init(fecg_stream *stream, uint16_t rate_hz, uint8_t leads, uint32_t pv_per_count) {
    if (leads < 1 || leads > FECG_MAX_LEADS) return false;
    const size_t fitting = (FECG_FRAME_BYTES - FECG_SAMPLES_AT - FECG_CRC_BYTES) / FECG_SAMPLE_BYTES / (size_t)leads;
    const size_t timely = rate_hz / FRAMES_PER_SECOND;
    stream->header = (fecg_header){
        .rate_mhz = rate_hz * UINT32_C(1000),
        .pv_per_count = pv_per_count,
        .leads = leads,
        .battery_percent = FECG_BATTERY_UNKNOWN,
    };
    stream->streaming = stream->run_chosen = false;
    stream->samples_per_frame = fitting < timely ? fitting : timely;
    stream->samples = stream->sent = stream->length = 0;
    stream->filling = 0;
    for (size_t i = 0; i < FECG_COMMAND_BYTES; i++) stream->heard[i] = 0;
    return true;
}

void fecg_stream_restart(fecg_stream *stream) {
    stream->samples = stream->sent = stream->length = 0;
    stream->header.run++;
}

void fecg_stream_receive(fecg_stream *stream, uint8_t byte) {
    for (size_t i = 1; i < FECG_COMMAND_BYTES; i++) stream->heard[i - 1] = stream->heard[i];
    stream->heard[FECG_COMMAND_BYTES - 1] = byte;
    const fecg_command command = fecg_parse_command(stream->heard);
    if (command != FECG_NO_COMMAND) stream->streaming = command == FECG_START;
    if (command == FECG_STOP) stream->samples = 0;
}

/* If the link is still busy with the frame before, this one is dropped whole, and the host sees a gap. */
static void finish_frame(fecg_stream *stream) {
    if (stream->sent == stream->length) {
        uint8_t *frame = stream->frames[stream->filling];
        stream->length = fecg_seal(frame, &stream->header, stream->samples * stream->header.leads);
        stream->sent = 0;
        stream->filling = !stream->filling;
    }
    stream->samples = 0;
}

void fecg_stream_sample(fecg_stream *stream, uint32_t index, const int32_t *counts, uint16_t lead_off) {
    fecg_header *header = &stream->header;
    if (!stream->streaming) return;
    if (!stream->run_chosen) { /* converter noise, and the moment at which the host spoke, differ on every boot */
        header->run = (uint8_t)((uint32_t)counts[0] ^ index);
        stream->run_chosen = true;
    }
    if (stream->samples && index != (uint32_t)(header->index + stream->samples)) finish_frame(stream);
    if (!stream->samples) {
        header->index = index;
        header->lead_off = 0;
    }
    header->lead_off |= lead_off;
    for (size_t lead = 0; lead < header->leads; lead++) {
        fecg_put_count(stream->frames[stream->filling], stream->samples * header->leads + lead, counts[lead]);
    }
    if (++stream->samples >= stream->samples_per_frame) finish_frame(stream);
}

size_t fecg_stream_pending(const fecg_stream *stream, const uint8_t **bytes) {
    *bytes = stream->frames[!stream->filling] + stream->sent;
    return stream->length - stream->sent;
}

void fecg_stream_sent(fecg_stream *stream, size_t count) { stream->sent += count; }
