#include "fecg_battery.h"

#include "fecg_frame.h"

#define LOWEST_MV 2500U /* a cell's protection has cut it off by then */
#define HIGHEST_MV 4500U
#define STEPS 10U
#define STEP_PERCENT 10U

/* A typical discharge curve, from empty to full. Cells differ, most of all in its flat middle. */
static const uint16_t CURVE_MV[STEPS + 1] = {3300, 3680, 3740, 3770, 3790, 3820, 3870, 3930, 4000, 4080, 4180};

uint8_t fecg_battery_percent(uint32_t millivolts) {
    if (millivolts < LOWEST_MV || millivolts > HIGHEST_MV) return FECG_BATTERY_UNKNOWN;
    if (millivolts <= CURVE_MV[0]) return 0;
    for (uint32_t step = 0; step < STEPS; step++) {
        const uint32_t below = CURVE_MV[step], above = CURVE_MV[step + 1];
        if (millivolts < above) return (uint8_t)(STEP_PERCENT * step + STEP_PERCENT * (millivolts - below) / (above - below));
    }
    return 100;
}
