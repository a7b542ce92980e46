# Everything is built into build/. `make help` lists the targets.

VERSION = 0.4.0

PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/ /usr/local /usr/local/,$(PREFIX)),/etc,$(PREFIX)/etc)

BUILD ?= build
CFLAGS ?= -O2 -g
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
PKG_CONFIG ?= pkg-config

# For the variants that CI builds; they go to both the compiler and the linker.
VARIANT_FLAGS ?=
# For the kernels alone, which take minutes to compile when they are both unrolled and sanitized.
KERNEL_VARIANT_FLAGS ?=

WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes $(WERROR)
ALL_CFLAGS = -std=c11 $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(VARIANT_FLAGS)
LINK = $(CC) $(CFLAGS) $(VARIANT_FLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^)
package_flags = $(shell $(PKG_CONFIG) --silence-errors $(1) $(2))

.PHONY: all help deps clean install uninstall deb dist test test-programs test-service demo bench soak \
	fuzz lint format replay force
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/vernierd $(BUILD)/vernierctl $(BUILD)/libvernier.a

help:
	@sed -n 's/^## //p' $(filter-out %.d,$(MAKEFILE_LIST))

## make              build vernierd, vernierctl and libvernier.a

# The core

MACHINE := $(shell $(CC) -dumpmachine 2>/dev/null)
# Before `make deps` there may be no compiler to ask.
ARCH := $(if $(MACHINE),$(firstword $(subst -, ,$(MACHINE))),$(shell uname -m))
KERNELS = plain $(KERNELS_$(ARCH))
KERNELS_x86_64 = sse2 avx2 avx512
KERNELS_aarch64 = neon
FLOAT_KERNELS = $(if $(IS_ARMHF),neon)
IS_ARMHF = $(filter arm%hf,$(MACHINE))
KERNEL_FLAGS_neon = $(if $(IS_ARMHF),-march=armv7-a -mfpu=neon)
KERNEL_FLAGS_avx2 = -mavx2 -mfma
KERNEL_FLAGS_avx512 = -mavx512f -mprefer-vector-width=512

# Raspberry Pi OS builds for plain ARMv6, which has no 64-bit atomics; every Pi has ARMv6K, which has.
ifneq ($(IS_ARMHF),)
ALL_CFLAGS += $(if $(shell $(CC) $(CFLAGS) -dM -E - </dev/null | grep 'LLONG_LOCK_FREE 2'),,-march=armv6k+fp)
endif

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(1)))
RESAMPLER_OBJECTS = $(call objects,core/resampler/*.c core/design/*.c core/kernels/kernel.c) \
	$(foreach k,$(KERNELS),$(BUILD)/obj/kernels/$(k).float.o $(BUILD)/obj/kernels/$(k).double.o) \
	$(FLOAT_KERNELS:%=$(BUILD)/obj/kernels/%.float.o)
CORE_OBJECTS = $(RESAMPLER_OBJECTS) $(call objects,core/link/*.c core/measure/*.c)

# The loops count on -O3 to be unrolled and vectorised. The library must be real code, not LTO's,
# for objcopy to hide its inner names.
CORE_CFLAGS = -Icore $(ALL_CFLAGS) -O3 -fPIC -fno-semantic-interposition -fno-lto

$(BUILD)/obj/core/%.o: core/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CORE_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/kernels/%.float.o: core/kernels/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CORE_CFLAGS) $(KERNEL_VARIANT_FLAGS) $(KERNEL_FLAGS_$*) -MMD -MP -c $< -o $@

$(BUILD)/obj/kernels/%.double.o: core/kernels/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CORE_CFLAGS) $(KERNEL_VARIANT_FLAGS) $(KERNEL_FLAGS_$*) -DKERNEL_DOUBLE -MMD -MP -c $< -o $@

# Only the names in vernier.h are visible, so that none can clash with a program's own.
$(BUILD)/libvernier.a: $(RESAMPLER_OBJECTS)
	$(CC) -r -nostdlib -o $(BUILD)/obj/vernier.o $^
	$(OBJCOPY) --wildcard --keep-global-symbol='vernier_*' $(BUILD)/obj/vernier.o
	rm -f $@ && $(AR) rcsD $@ $(BUILD)/obj/vernier.o

$(BUILD)/obj/core.a: $(CORE_OBJECTS)
	rm -f $@ && $(AR) rcsD $@ $^

# The programs

PACKAGES = jack alsa inih jansson libsystemd
PIPEWIRE_FLAGS := $(patsubst -I%,-isystem %,$(call package_flags,--cflags-only-I,libpipewire-0.3))
NO_PIPEWIRE = $(call objects,daemon/backend/pipewire/absent.c)
LEFT_OUT = $(if $(PIPEWIRE_FLAGS),$(NO_PIPEWIRE),$(filter-out $(NO_PIPEWIRE),$(call objects,daemon/backend/pipewire/*.c)))
DAEMON_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Icore -Idaemon -I$(BUILD) $(call package_flags,--cflags,$(PACKAGES)) \
	$(PIPEWIRE_FLAGS)
# A worker loads libjack or libpipewire when its address calls for it.
DAEMON_LIBS = -Wl,--as-needed $(call package_flags,--libs,$(filter-out jack,$(PACKAGES))) -ldl -pthread -lm $(LDLIBS)
MAIN_OBJECTS = $(call objects,daemon/*/main.c)

# Rewritten only when it changes, so that another PREFIX rebuilds what holds it and no more.
$(BUILD)/build_info.h: force
	@$(PKG_CONFIG) --print-errors --exists $(PACKAGES) || { echo 'Run `make deps` first.' >&2; exit 1; }
	@mkdir -p $(@D)
	@printf '#define VERSION "%s"\n#define SYSCONFDIR "%s"\n' '$(VERSION)' '$(SYSCONFDIR)' >$@.$$$$; \
	if cmp -s $@.$$$$ $@; then rm $@.$$$$; else mv $@.$$$$ $@; fi

$(BUILD)/obj/daemon/%.o: daemon/%.c Makefile | $(BUILD)/build_info.h
	@mkdir -p $(@D)
	$(CC) $(DAEMON_CPPFLAGS) $(ALL_CFLAGS) $(DAEMON_OPTIMISE) -MMD -MP -c $< -o $@

$(call objects,daemon/worker/meter.c daemon/worker/mixer.c daemon/backend/alsa/samples.c): DAEMON_OPTIMISE = -O3 -fno-math-errno

$(BUILD)/obj/daemon.a: $(filter-out $(MAIN_OBJECTS) $(LEFT_OUT),$(call objects,daemon/*/*.c daemon/backend/*/*.c))
	$(if $(PIPEWIRE_FLAGS),,@echo 'The headers of libpipewire are missing, so this build cannot reach PipeWire.' >&2)
	rm -f $@ && $(AR) qcsD $@ $^

INTERNALS = $(BUILD)/obj/daemon.a $(BUILD)/obj/core.a

# With -z now, no audio thread has to look a function up at its first call.
$(BUILD)/vernierd: $(BUILD)/obj/daemon/main/main.o $(INTERNALS)
	$(LINK) -Wl,-z,now $(DAEMON_LIBS)

$(BUILD)/vernierctl: $(BUILD)/obj/daemon/client/main.o $(INTERNALS)
	$(LINK) $(DAEMON_LIBS)

include systemd/install.mk
include tests/tests.mk

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

clean:
	rm -rf $(BUILD)
