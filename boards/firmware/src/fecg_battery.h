/* The charge of one lithium-polymer cell, guessed from its voltage under a light load. */
#ifndef FECG_BATTERY_H
#define FECG_BATTERY_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* 0 to 100, or FECG_BATTERY_UNKNOWN for a voltage that no such cell has. */
uint8_t fecg_battery_percent(uint32_t millivolts);

#ifdef __cplusplus
}
#endif
#endif
