# The firmware for a Cortex-M4, and QEMU to run it. docs/firmware.md explains both.
BUILD ?= build
SOURCES := $(wildcard src/*.c) extras/simulated_ads.c
WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror -Isrc -Iextras
LOADER = -device loader,file=$(SIGNAL),addr=0x21000000,force-raw=on

.PHONY: qemu lint

$(BUILD)/cortex_m4.elf: $(SOURCES) $(wildcard src/*.h extras/*.h extras/cortex_m4/*)
	mkdir -p $(BUILD)
	arm-none-eabi-gcc $(WARNINGS) -Os -mcpu=cortex-m4 -mthumb -ffreestanding -nostdlib \
	    -T extras/cortex_m4/mps2.ld $(SOURCES) extras/cortex_m4/main.c -lgcc -o $@
	arm-none-eabi-size $@

$(BUILD)/host.so: $(SOURCES) $(wildcard src/*.h extras/*.h)
	mkdir -p $(BUILD)
	gcc $(WARNINGS) -O1 -fsanitize=undefined -fno-sanitize-recover -shared -fPIC $(SOURCES) -o $@

qemu: $(BUILD)/cortex_m4.elf
	qemu-system-arm -M mps2-an386 -display none -monitor none -nic none -serial pty -kernel $< $(if $(SIGNAL),$(LOADER))

lint:
	cppcheck --quiet --inline-suppr --error-exitcode=1 --std=c99 --enable=warning,style,portability -Isrc -Iextras src extras
