#include "ads129x.h"

#include <stddef.h>

enum { WAKEUP = 0x02, STANDBY = 0x04, RESET = 0x06, START = 0x08, STOP = 0x0A };
enum { RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum { ID = 0x00, CONFIG1 = 0x01, CONFIG2 = 0x02 };
enum { ADS1292_ID = 0x53, ADS1292R_ID = 0x73 };

#define BYTE_GAP_US 10UL          /* four clocks of the slower chip, to decode each command byte */
#define RESET_US 1000UL           /* 18 clocks would do */
#define REFERENCE_SETTLE_US 150000UL
#define CHANNEL_OFF 0x81          /* powered down, inputs shorted */
#define STATUS_MARK 0xCUL         /* the top four bits of every good read */
#define GAIN_CODES 7

/* At gain 1: the reference over 2^23 - 1. */
#define ADS1299_PV_PER_COUNT 536442UL
#define ADS1292_PV_PER_COUNT 288487UL

/* Indexed by the register's code. The two chips do not share an order. */
static const uint8_t ADS1299_GAINS[GAIN_CODES] = {1, 2, 4, 6, 8, 12, 24};
static const uint8_t ADS1292_GAINS[GAIN_CODES] = {6, 1, 2, 3, 4, 8, 12};

typedef struct {
    uint8_t address, value;
} setting;

static uint8_t exchange(const ads_spi *spi, const uint8_t *bytes, size_t count) {
    uint8_t last = 0;
    spi->select(true);
    for (size_t i = 0; i < count; i++) {
        last = spi->transfer(bytes[i]);
        spi->delay_us(BYTE_GAP_US);
    }
    spi->select(false);
    return last;
}

static void command(const ads_spi *spi, uint8_t code) { (void)exchange(spi, &code, 1); }

static uint8_t read_register(const ads_spi *spi, uint8_t address) {
    const uint8_t bytes[] = {(uint8_t)(RREG | address), 0, 0};
    return exchange(spi, bytes, sizeof bytes);
}

static bool write_register(const ads_spi *spi, uint8_t address, uint8_t value, uint8_t read_only_bits) {
    const uint8_t bytes[] = {(uint8_t)(WREG | address), 0, value};
    (void)exchange(spi, bytes, sizeof bytes);
    return ((read_register(spi, address) ^ value) & ~read_only_bits) == 0;
}

static bool write_settings(const ads_spi *spi, const setting *settings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!write_register(spi, settings[i].address, settings[i].value, 0)) return false;
    }
    return true;
}

/* The N inputs share one electrode. Each that is sensed would drive its own current through it. */
static uint8_t common_input(uint8_t channel_mask) { return (uint8_t)(channel_mask & -channel_mask); }

static bool set_up_ads1299(const ads_spi *spi, const ads_config *config, uint8_t doublings) {
    enum { CONFIG3 = 0x03, LOFF = 0x04, BIAS_SENSP = 0x0D, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN };
    enum { MISC1 = 0x15, CONFIG4 = 0x17, BIAS_STAT_BIT = 0x01 };
    const uint8_t sensed = config->sense_lead_off ? config->channel_mask : 0;
    const setting settings[] = {
        {CONFIG1, (uint8_t)(0x96 - doublings)},
        {CONFIG2, 0xC0}, /* no test signal */
        {LOFF, 0x00},    /* 6 nA, DC */
        {BIAS_SENSP, config->channel_mask},
        {BIAS_SENSN, config->channel_mask},
        {LOFF_SENSP, sensed},
        {LOFF_SENSN, common_input(sensed)},
        {MISC1, 0x00},                            /* SRB1 open: bipolar inputs */
        {CONFIG4, (uint8_t)(sensed ? 0x02 : 0x00)}, /* lead-off comparators */
    };
    return write_register(spi, CONFIG3, 0xEC, BIAS_STAT_BIT) /* internal reference, bias drive on */
           && write_settings(spi, settings, sizeof settings / sizeof settings[0]);
}

static bool set_up_ads1292(const ads_spi *spi, const ads_config *config, uint8_t doublings, uint8_t id) {
    enum { LOFF = 0x03, RLD_SENS = 0x06, LOFF_SENS = 0x07, RESP1 = 0x09, RESP2 = 0x0A };
    const uint8_t inputs = (uint8_t)(((config->channel_mask & 1) ? 0x03 : 0) | ((config->channel_mask & 2) ? 0x0C : 0));
    const uint8_t sensed = config->channel_mask == 3 ? 0x07 : inputs; /* both P inputs, and one N */
    const setting settings[] = {
        {CONFIG1, (uint8_t)(0x01 + doublings)},
        {CONFIG2, (uint8_t)(config->sense_lead_off ? 0xE0 : 0xA0)}, /* 2.42 V reference, comparators */
        {LOFF, 0x10},                                               /* 6 nA, DC */
        {RLD_SENS, (uint8_t)(0x20 | inputs)},                       /* leg drive on */
        {LOFF_SENS, (uint8_t)(config->sense_lead_off ? sensed : 0)},
        {RESP1, 0x02}, /* respiration carrier off */
        {RESP2, (uint8_t)(id == ADS1292_ID ? 0x07 : 0x03)}, /* internal leg-drive reference; without the R, bit 2 must be 1 */
    };
    return write_settings(spi, settings, sizeof settings / sizeof settings[0]);
}

static bool set_up_channels(ads_device *device, uint8_t gain_code) {
    const uint8_t first_register = device->is_ads1299 ? 0x05 : 0x04;
    device->leads = 0;
    for (uint8_t channel = 0; channel < device->channels; channel++) {
        const bool used = (device->channel_mask >> channel) & 1;
        const uint8_t value = (uint8_t)(used ? gain_code << 4 : CHANNEL_OFF);
        if (!write_register(device->spi, (uint8_t)(first_register + channel), value, 0)) return false;
        if (used) device->leads++;
    }
    return true;
}

static bool identify(ads_device *device, uint8_t id) {
    device->is_ads1299 = (id & 0x1C) == 0x1C && (id & 0x03) != 0x03;
    device->channels = (uint8_t)(device->is_ads1299 ? 4 + 2 * (id & 0x03) : 2);
    return device->is_ads1299 || id == ADS1292R_ID || id == ADS1292_ID;
}

ads_status ads_start(ads_device *device, const ads_spi *spi, const ads_config *config) {
    device->spi = spi;
    device->channel_mask = config->channel_mask;
    command(spi, WAKEUP); /* the only command that it takes after ads_stop */
    spi->delay_us(RESET_US);
    command(spi, RESET);
    spi->delay_us(RESET_US);
    command(spi, SDATAC); /* it wakes up streaming, and deaf to register commands */
    const uint8_t id = read_register(spi, ID);
    if (!identify(device, id)) return ADS_NO_CHIP;

    const uint8_t *gains = device->is_ads1299 ? ADS1299_GAINS : ADS1292_GAINS;
    uint8_t gain_code = 0, doublings = 0;
    while (gain_code < GAIN_CODES && gains[gain_code] != config->gain) gain_code++;
    while (doublings < 3 && (250U << doublings) != config->rate_hz) doublings++;
    if (gain_code == GAIN_CODES || doublings == 3 || !config->channel_mask || config->channel_mask >> device->channels) {
        return ADS_BAD_CONFIG;
    }

    const bool set_up = device->is_ads1299 ? set_up_ads1299(spi, config, doublings) : set_up_ads1292(spi, config, doublings, id);
    if (!set_up || !set_up_channels(device, gain_code)) return ADS_WRITE_FAILED;
    const uint32_t at_gain_one = device->is_ads1299 ? ADS1299_PV_PER_COUNT : ADS1292_PV_PER_COUNT;
    device->pv_per_count = (at_gain_one + config->gain / 2U) / config->gain;

    spi->delay_us(REFERENCE_SETTLE_US);
    command(spi, RDATAC);
    command(spi, START);
    return ADS_OK;
}

void ads_stop(const ads_device *device) {
    command(device->spi, SDATAC);
    command(device->spi, STOP);
    command(device->spi, STANDBY);
}

static uint32_t read_word(const ads_spi *spi) {
    uint32_t word = 0;
    for (int i = 0; i < 3; i++) word = word << 8 | spi->transfer(0);
    return word;
}

/* A lead is off with its own P input, or with the electrode that all N inputs share. */
static bool is_off(const ads_device *device, uint32_t status, uint8_t channel) {
    if (device->is_ads1299) return (status >> (12 + channel) & 1) || (status >> 4 & common_input(device->channel_mask));
    return (status >> (15 + 2 * channel) & 1) || (status >> (device->channel_mask & 1 ? 16 : 18) & 1);
}

bool ads_read(const ads_device *device, int32_t *counts, uint16_t *lead_off) {
    uint8_t lead = 0;
    *lead_off = 0;
    device->spi->select(true);
    const uint32_t status = read_word(device->spi);
    for (uint8_t channel = 0; channel < device->channels; channel++) {
        const uint32_t word = read_word(device->spi);
        if (!((device->channel_mask >> channel) & 1)) continue;
        if (is_off(device, status, channel)) *lead_off |= (uint16_t)(1U << lead);
        counts[lead++] = (int32_t)(word ^ 0x800000UL) - (int32_t)0x800000L;
    }
    device->spi->select(false);
    return status >> 20 == STATUS_MARK;
}
