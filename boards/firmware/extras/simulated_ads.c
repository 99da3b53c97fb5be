#include "simulated_ads.h"

#define FULL_SCALE INT64_C(0x7FFFFF)

uint8_t sim_registers[SIM_REGISTERS];
int sim_stuck_register;
int sim_violations;

static bool selected, continuous, converting, standby;
static uint32_t busy_us;
static uint8_t opcode, position;
static uint8_t output[3 + 3 * ADS_MAX_CHANNELS];

static bool is_ads1299(void) { return (sim_registers[0] & 0x1C) == 0x1C; }
static int channels(void) { return is_ads1299() ? 4 + 2 * (sim_registers[0] & 3) : 2; }
static uint8_t *channel_settings(void) { return sim_registers + (is_ads1299() ? 5 : 4); }

static void reset(void) {
    for (int i = 1; i < SIM_REGISTERS; i++) sim_registers[i] = 0;
    sim_registers[1] = is_ads1299() ? 0x96 : 0x02;
    for (int i = 0; is_ads1299() && i < channels(); i++) channel_settings()[i] = 0x61; /* shorted */
    continuous = true;
    converting = standby = false;
}

void sim_power_on(uint8_t id) {
    sim_registers[0] = id;
    sim_stuck_register = -1;
    sim_violations = 0;
    busy_us = 0;
    for (unsigned i = 0; i < sizeof output; i++) output[i] = 0;
    reset();
}

static void select_chip(bool now_selected) {
    selected = now_selected;
    position = 0;
}

static void delay_us(uint32_t microseconds) { busy_us -= microseconds < busy_us ? microseconds : busy_us; }

static uint8_t access_register(uint8_t byte) {
    const int address = opcode & 0x1F;
    if (continuous || address >= SIM_REGISTERS) return 0;
    if ((opcode & 0xE0) == 0x40 && address != 0 && address != sim_stuck_register) sim_registers[address] = byte;
    const bool bias_status = is_ads1299() && address == 3; /* a read-only bit, set while no body is attached */
    return (uint8_t)(sim_registers[address] | bias_status);
}

static uint8_t transfer(uint8_t byte) {
    const uint8_t at = position++;
    if (!selected || busy_us) sim_violations++;
    if (at == 0) opcode = byte;
    if (standby && opcode != 0x02) {
        sim_violations++;
        return 0;
    }
    standby = opcode == 0x04;
    if (opcode == 0) return continuous && at < sizeof output ? output[at] : 0;
    busy_us = is_ads1299() ? 2 : 8;
    if (opcode >= 0x20) return at == 2 ? access_register(byte) : 0;
    if (opcode == 0x06) {
        reset();
        busy_us = 36;
    }
    if (opcode == 0x08 || opcode == 0x0A) converting = opcode == 0x08;
    if (opcode == 0x10 || opcode == 0x11) continuous = opcode == 0x10;
    return 0;
}

void sim_reset_pin(void) { reset(); }

bool sim_on_standby(void) { return standby; }

const ads_spi sim_spi = {select_chip, transfer, delay_us};

uint32_t sim_rate_hz(void) {
    const int code = sim_registers[1] & 7;
    return !converting || standby ? 0 : is_ads1299() ? 16000U >> code : 125U << code;
}

static uint32_t status_word(uint8_t loose_p, uint8_t loose_n) {
    if (is_ads1299()) {
        const uint32_t off = (uint32_t)(loose_p & sim_registers[0x0F]) << 12 | (uint32_t)(loose_n & sim_registers[0x10]) << 4;
        return 0xC00000U | ((sim_registers[0x17] & 0x02) ? off : 0);
    }
    const uint32_t inputs = (loose_p & 1U) | (loose_n & 1U) << 1 | (loose_p & 2U) << 1 | (loose_n & 2U) << 2;
    return 0xC00000U | ((sim_registers[2] & 0x40) ? (inputs & sim_registers[7]) << 15 : 0);
}

static uint32_t digitise(int32_t input_nv, uint8_t setting) {
    static const int gains[2][8] = {{6, 1, 2, 3, 4, 8, 12, 0}, {1, 2, 4, 6, 8, 12, 24, 0}};
    const bool reference_on = is_ads1299() ? sim_registers[3] & 0x80 : sim_registers[2] & 0x20;
    if (!reference_on || (setting & 0x87)) return 0; /* powered down, or not on its electrodes */
    const int64_t reference_nv = is_ads1299() ? INT64_C(4500000000) : INT64_C(2420000000);
    const int64_t count = input_nv * FULL_SCALE * gains[is_ads1299()][setting >> 4 & 7] / reference_nv;
    return (uint32_t)(count > FULL_SCALE ? FULL_SCALE : count < -FULL_SCALE ? -FULL_SCALE - 1 : count);
}

void sim_convert(const int32_t *input_nv, uint8_t loose_p, uint8_t loose_n) {
    for (int i = 0; converting && i <= channels() && i <= ADS_MAX_CHANNELS; i++) {
        const uint32_t word = i ? digitise(input_nv[i - 1], channel_settings()[i - 1]) : status_word(loose_p, loose_n);
        for (int byte = 0; byte < 3; byte++) output[3 * i + byte] = (uint8_t)(word >> (16 - 8 * byte));
    }
}
