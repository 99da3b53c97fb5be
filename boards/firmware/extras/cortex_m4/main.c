/* The firmware on QEMU's Cortex-M4 board, mps2-an386, with a simulated ADS1299 that converts in real time.
 * QEMU loads the chip's input at SIGNAL: a count of samples, then four int32 nanovolts for each. */
#include "fecg_stream.h"
#include "simulated_ads.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_DIVIDER REGISTER(0x40004010)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SIGNAL ((const int32_t *)0x21000000)

enum { UART_TX_FULL = 1, UART_RX_FULL = 2, CLOCK_HZ = 25000000, WAKE_HZ = 100, LEADS = 4, ADS1299_4_ID = 0x3C };

static const ads_config CONFIG = {.rate_hz = 500, .gain = 12, .channel_mask = 0x0F, .sense_lead_off = true};
static ads_device adc;
static fecg_stream stream;

static void start_peripherals(void) {
    UART_DIVIDER = CLOCK_HZ / 460800;
    UART_CONTROL = 3; /* transmit and receive */
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    SYSTICK_RELOAD = CLOCK_HZ / WAKE_HZ - 1;
    SYSTICK_CONTROL = 7; /* count the core's clock, and interrupt */
}

static void serve_uart(void) {
    const uint8_t *bytes;
    while (UART_STATE & UART_RX_FULL) fecg_stream_receive(&stream, (uint8_t)UART_DATA);
    while (fecg_stream_pending(&stream, &bytes) && !(UART_STATE & UART_TX_FULL)) {
        UART_DATA = *bytes;
        fecg_stream_sent(&stream, 1);
    }
}

static void convert(uint32_t index) {
    static const int32_t silence[LEADS];
    const uint32_t samples = (uint32_t)SIGNAL[0];
    int32_t counts[ADS_MAX_CHANNELS];
    uint16_t lead_off;
    sim_convert(samples ? SIGNAL + 1 + LEADS * (index % samples) : silence, 0, 0);
    if (ads_read(&adc, counts, &lead_off)) fecg_stream_sample(&stream, index, counts, lead_off);
}

static void run(void) {
    start_peripherals();
    sim_power_on(ADS1299_4_ID);
    if (ads_start(&adc, &sim_spi, &CONFIG) != ADS_OK) return;
    if (!fecg_stream_init(&stream, CONFIG.rate_hz, adc.leads, adc.pv_per_count)) return;
    while (!stream.streaming) { /* so that the host gets the signal from its start */
        __asm__ volatile("wfi");
        serve_uart();
    }
    const uint32_t period = CLOCK_HZ / sim_rate_hz();
    for (uint32_t index = 0, converted_at = TIMER_VALUE;;) {
        if (converted_at - TIMER_VALUE >= period) { /* the timer counts down */
            converted_at -= period;
            convert(index++);
        } else {
            __asm__ volatile("wfi");
        }
        serve_uart();
    }
}

extern uint32_t bss_start[], bss_words[], stack_top[];

static void wake(void) {}

static void halt(void) {
    for (;;) __asm__ volatile("wfi");
}

static void reset(void) {
    for (uintptr_t i = 0; i < (uintptr_t)bss_words; i++) bss_start[i] = 0;
    run();
    halt();
}

/* With no C library, this is the one function that the compiler may still call. */
void *memset(void *destination, int value, size_t count);
void *memset(void *destination, int value, size_t count) {
    for (volatile uint8_t *at = destination; count; count--) *at++ = (uint8_t)value;
    return destination;
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;            /* cppcheck-suppress unusedStructMember ; the core reads these */
    void (*handlers[15])(void); /* cppcheck-suppress unusedStructMember */
} VECTORS = {stack_top, {reset, halt, halt, [14] = wake}};
