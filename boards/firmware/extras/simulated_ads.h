/* An ADS1299 or ADS1292R as seen from its SPI pins, strict about the order and timing of commands. */
#ifndef SIMULATED_ADS_H
#define SIMULATED_ADS_H

#include "ads129x.h"

#ifdef __cplusplus
extern "C" {
#endif

#define SIM_REGISTERS 24

extern const ads_spi sim_spi;
extern uint8_t sim_registers[SIM_REGISTERS];
extern int sim_stuck_register; /* ignores writes; -1 for none */
extern int sim_violations;     /* bytes sent too soon, on standby, or with the chip not selected */

void sim_power_on(uint8_t id);
void sim_reset_pin(void);
bool sim_on_standby(void);

/* The rate at which it converts; 0 until it has been started. */
uint32_t sim_rate_hz(void);

/* One conversion of a voltage per channel. The masks say which P and N electrodes are loose. */
void sim_convert(const int32_t *input_nv, uint8_t loose_p, uint8_t loose_n);

#ifdef __cplusplus
}
#endif
#endif
