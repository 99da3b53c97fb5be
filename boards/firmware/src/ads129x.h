/* Driver for TI's ADS1299 (4, 6 or 8 channels) and ADS1292(R), whose N inputs share one electrode. C99, no allocation. */
#ifndef ADS129X_H
#define ADS129X_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ADS_MAX_CHANNELS 8

/* All that a port supplies. SPI mode 1, most significant bit first, at 1 MHz or less. */
typedef struct {
    void (*select)(bool selected);
    uint8_t (*transfer)(uint8_t byte);
    void (*delay_us)(uint32_t microseconds);
} ads_spi;

typedef struct {
    uint16_t rate_hz;     /* 250, 500 or 1000 */
    uint8_t gain;         /* ADS1299: 1, 2, 4, 6, 8, 12, 24. ADS1292R: 1, 2, 3, 4, 6, 8, 12 */
    uint8_t channel_mask; /* bit 0 is channel 1; the others are powered down */
    bool sense_lead_off;  /* 6 nA through each electrode: 120 mV of offset with dry contacts of 10 MOhm */
} ads_config;

typedef enum {
    ADS_OK,
    ADS_NO_CHIP,     /* the ID is not one we know: check wiring, power and SPI mode */
    ADS_BAD_CONFIG,  /* this chip has no such rate, gain or channel */
    ADS_WRITE_FAILED /* a register read back wrong */
} ads_status;

typedef struct {
    const ads_spi *spi;
    bool is_ads1299;
    uint8_t channels;
    uint8_t channel_mask;
    uint8_t leads; /* channels in use */
    uint32_t pv_per_count;
} ads_device;

/* Resets, identifies and sets up the chip, and starts it converting. Takes about 0.2 s. */
ads_status ads_start(ads_device *device, const ads_spi *spi, const ads_config *config);

/* Stops converting and puts the chip on standby, until the next ads_start. */
void ads_stop(const ads_device *device);

/* Call after DRDY falls. Fills one count per lead and a bit per loose lead; false if the read was garbled. */
bool ads_read(const ads_device *device, int32_t *counts, uint16_t *lead_off);

#ifdef __cplusplus
}
#endif
#endif
