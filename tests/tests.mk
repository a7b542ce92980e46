# The tests and the other programs in tests/. Each is built as $(BUILD)/tests/NAME.

TEST_CPPFLAGS = $(DAEMON_CPPFLAGS) -Itests
TEST_LIBS = -lcmocka -pthread -lm
programs = $(addprefix $(BUILD)/tests/,$(basename $(notdir $(wildcard $(1)))))

UNIT_TESTS = $(call programs,tests/unit/test_*.c)
SIM_TESTS = $(call programs,tests/sim/test_*.c)
DAEMON_SIM_TESTS = $(call programs,tests/daemon/test_*.c)
SYSTEM_TESTS = $(call programs,tests/system/test_*.c)
DAEMON_UNIT_TESTS = $(addprefix $(BUILD)/tests/test_,config connections control desired timestamps manual policy recording samples state status)
CORE_TESTS = $(filter-out $(DAEMON_UNIT_TESTS),$(UNIT_TESTS)) $(SIM_TESTS)

MEASURE = $(call objects,tests/support/measure.c)
SIM = $(call objects,tests/sim/sim.c tests/sim/cards.c tests/sim/analyser.c)
STUDIO = $(call objects,$(addprefix tests/support/,card.c process.c studio.c)) $(INTERNALS) \
	$(BUILD)/vernierd $(BUILD)/vernierctl $(BUILD)/tests/driftcard.so

FIXTURE = $(call objects,tests/system/fixture.c tests/system/freezes.c tests/system/plugs.c tests/system/bus.c) $(STUDIO)

$(BUILD)/obj/tests/%.o: tests/%.c Makefile
	@mkdir -p $(@D) $(BUILD)/tests
	$(CC) $(TEST_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

# jackd loads it, so it is never built with a sanitizer.
$(BUILD)/tests/driftcard.so: tests/support/driftcard.c tests/support/card.h
	@mkdir -p $(@D)
	$(CC) $(TEST_CPPFLAGS) -std=c11 $(WARNINGS) $(CFLAGS) -shared -fPIC $< -o $@ -lasound -lm

$(filter $(CORE_TESTS),$(UNIT_TESTS)): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(MEASURE) $(BUILD)/obj/core.a
	$(LINK) $(TEST_LIBS)

$(DAEMON_UNIT_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(INTERNALS)
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS)

$(SIM_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/sim/%.o $(SIM) $(INTERNALS)
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS)

# The fake os.c comes before the archive, so the real one is never linked.
$(DAEMON_SIM_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/daemon/%.o \
		$(call objects,$(addprefix tests/daemon/,checks.c os.c user.c worker.c world.c)) $(INTERNALS)
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS)

$(BUILD)/tests/test_timestamps: $(call objects,tests/sim/cards.c)

$(BUILD)/tests/test_allocation: TEST_LIBS += $(foreach f,malloc calloc realloc aligned_alloc free,-Wl,--wrap=$(f))

$(SYSTEM_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/system/%.o $(FIXTURE)
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS)

## make test         the unit, simulation and system tests; TESTS='clock jack' picks some
SERVERLESS_TESTS = $(DAEMON_SIM_TESTS) $(UNIT_TESTS) $(SIM_TESTS) $(BUILD)/tests/test_corpus
CHOSEN_TESTS = $(if $(TESTS),$(TESTS:%=$(BUILD)/tests/test_%),$(SERVERLESS_TESTS) $(SYSTEM_TESTS))

test: $(CHOSEN_TESTS)
	@EMULATOR='$(EMULATOR)' tests/run $(filter $(SYSTEM_TESTS),$^) -- $(filter-out $(SYSTEM_TESTS),$^)

test-programs: $(CHOSEN_TESTS)

## make test-quick   every test that needs no server, with few seeds; it stops at the first failure
.PHONY: test-quick

test-quick: $(SERVERLESS_TESTS)
	@SEEDS=$${SEEDS:-25} tests/run --quick -- $^

## make test-kernel  the bridge on Debian's kernel and its drivers, under qemu; after `make deps-kernel`
KERNEL_TESTS = $(call programs,tests/kernel/test_*.c)
PLUGS ?= 10
ONLY ?= *
.PHONY: test-kernel kernel-drivers kernel-setups kernel-network kernel-realtime figures corpus deps-kernel

deps-kernel:
	@systemd/install-deps qemu-system-x86 busybox-static cpio kmod alsa-utils xz-utils libelf-dev iproute2

$(BUILD)/tests/usbcard: $(call objects,tests/kernel/usb*.c)
	$(LINK) -lm

$(BUILD)/tests/load: $(call objects,tests/kernel/load.c)
	$(LINK) -ljack

$(BUILD)/tests/late.so: tests/kernel/late.c
	@mkdir -p $(@D)
	$(CC) $(TEST_CPPFLAGS) -std=c11 $(WARNINGS) $(CFLAGS) -shared -fPIC $< -o $@ -lm

$(KERNEL_TESTS): $(BUILD)/tests/%: $(BUILD)/obj/tests/kernel/%.o $(call objects,tests/kernel/guest.c) $(FIXTURE) \
		$(BUILD)/tests/usbcard $(BUILD)/tests/load $(BUILD)/tests/late.so
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS)

test-kernel: kernel-drivers kernel-setups kernel-network kernel-realtime

kernel-drivers: $(BUILD)/tests/test_drivers
	@tests/kernel/boot $(BUILD) test_drivers $(PLUGS) '$(ONLY)'

kernel-setups: $(BUILD)/tests/test_setups
	@tests/kernel/boot $(BUILD) test_setups 3 '$(ONLY)' 0

kernel-network kernel-realtime: kernel-%: $(BUILD)/tests/test_%
	@tests/kernel/boot $(BUILD) test_$* '$(ONLY)'

## make figures      the manual's table of whole bridges, likewise; `make corpus` keeps their recordings
FIGURE_RUNS = $(addprefix $(BUILD)/figures/run-,0 1 2)

$(FIGURE_RUNS): $(BUILD)/figures/run-%: $(BUILD)/tests/test_setups force
	@mkdir -p $(@D)
	-@OUT=$(@D) tests/kernel/boot $(BUILD) test_setups 16 '$(ONLY)' $* >$@.log 2>&1; grep '^|' $@.log >$@

figures: $(FIGURE_RUNS)
	@! grep FAILED $(FIGURE_RUNS:%=%.log)
	@awk -f tests/kernel/worst.awk $^

corpus: figures
	@for f in $(BUILD)/figures/*.txt; do xz -9e -c $$f >tests/replay/corpus/$${f##*/}.xz; done

## make demo         bridge two jackd servers on virtual cards, and measure the sound
$(BUILD)/tests/demo: $(call objects,tests/demo/demo.c) $(STUDIO)
	$(LINK) $(DAEMON_LIBS)

demo: $(BUILD)/tests/demo all
	@$<

## make replay       play FILE, from `vernierctl record`, through the link; print and plot the result
REPLAY = $(call objects,tests/replay/replay.c tests/sim/analyser.c) $(INTERNALS)

$(BUILD)/tests/replay: $(call objects,tests/replay/main.c tests/bench/chart.c) $(REPLAY)
	$(LINK) $(DAEMON_LIBS) -llzma

$(BUILD)/tests/test_corpus: $(call objects,tests/replay/test_corpus.c) $(REPLAY)
	$(LINK) $(DAEMON_LIBS) $(TEST_LIBS) -llzma

replay: $(BUILD)/tests/replay
	@$< $(if $(FILE),'$(FILE)' $(BUILD))

## make soak         random faults on real servers, for MINUTES (30) from SEED (1)
MINUTES ?= 30
SEED ?= 1

$(BUILD)/tests/soak: $(call objects,tests/system/soak.c) $(STUDIO)
	$(LINK) $(DAEMON_LIBS)

soak: $(BUILD)/tests/soak
	$< $(MINUTES) $(SEED)

## make fuzz         libFuzzer on the parsers, for RUNS (100000) inputs each; needs clang
RUNS ?= 100000

$(BUILD)/tests/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(INTERNALS)
	$(LINK) -fsanitize=fuzzer $(DAEMON_LIBS)

fuzz:
	$(MAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-O1 -g' KERNEL_VARIANT_FLAGS='-O0 -fno-sanitize=all' \
		VARIANT_FLAGS='-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all' \
		$(addprefix $(BUILD)/fuzz/tests/fuzz_,request config state)
	cd $(BUILD)/fuzz && rm -rf found && mkdir -p found/request found/config found/state
	$(BUILD)/fuzz/tests/fuzz_request $(FUZZ_OPTIONS) $(BUILD)/fuzz/found/request tests/fuzz/requests
	$(BUILD)/fuzz/tests/fuzz_config $(FUZZ_OPTIONS) $(BUILD)/fuzz/found/config conf
	$(BUILD)/fuzz/tests/fuzz_state $(FUZZ_OPTIONS) $(BUILD)/fuzz/found/state tests/fuzz/states

FUZZ_OPTIONS = -seed=$(SEED) -runs=$(RUNS) -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=$(BUILD)/fuzz/

## make bench        measure Vernier beside its peers, and draw the charts into CHARTS (build/charts)
CHARTS ?= $(BUILD)/charts
has_header = $(shell echo '$(HASH)include <$(1)>' | $(2) -E - >/dev/null 2>&1 && echo yes)
HASH := \#
WITH_SOXR = $(call has_header,soxr.h,$(CC))
WITH_ZITA = $(call has_header,zita-resampler/vresampler.h,$(CXX) -x c++)

$(BUILD)/obj/tests/bench/zita.o: tests/bench/zita.cc Makefile
	@mkdir -p $(@D)
	$(CXX) -Icore -Itests -Wall -Wextra -Wconversion $(WERROR) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

# Built afresh each time, from the peers that are installed by then.
$(BUILD)/tests/bench: $(call objects,$(addprefix tests/bench/,chart.c lock_chart.c samplerate.c speed.c)) \
		$(MEASURE) $(SIM) $(BUILD)/obj/core.a force
	$(if $(WITH_ZITA),$(MAKE) $(BUILD)/obj/tests/bench/zita.o)
	$(CC) $(TEST_CPPFLAGS) $(ALL_CFLAGS) $(LDFLAGS) -o $@ tests/bench/bench.c \
		$(if $(WITH_SOXR),-DWITH_SOXR tests/bench/soxr.c) \
		$(if $(WITH_ZITA),-DWITH_ZITA $(BUILD)/obj/tests/bench/zita.o) $(filter %.o %.a,$^) \
		$(if $(WITH_SOXR),-lsoxr) $(if $(WITH_ZITA),-lzita-resampler -lstdc++) -lsamplerate -lm

bench: $(BUILD)/tests/bench
	@mkdir -p $(CHARTS)
	@$< $(CHARTS)

## make bench-cycle  time single cycles on every path, beside zita's; KERNEL=avx2 picks a kernel
.PHONY: bench-cycle deps-zita

deps-zita:
	$(if $(WITH_ZITA),,systemd/install-deps libzita-resampler-dev)

$(BUILD)/tests/bench_cycle: $(call objects,tests/bench/cycle*.c) $(BUILD)/obj/tests/bench/zita.o $(MEASURE) $(INTERNALS)
	$(LINK) -Wl,--wrap=kernel_get -lzita-resampler -lstdc++ $(DAEMON_LIBS)

bench-cycle: deps-zita
	@$(MAKE) -s $(BUILD)/tests/bench_cycle
	@$(BUILD)/tests/bench_cycle $(KERNEL)

## make bench-neon   count the instructions of the NEON kernel and of zita's, under qemu
.PHONY: bench-neon
ARM = $(BUILD)/arm64

$(BUILD)/tests/count: $(call objects,tests/bench/count.c) $(BUILD)/obj/tests/bench/zita.o $(MEASURE) $(BUILD)/obj/core.a
	$(LINK) -no-pie -lzita-resampler -lstdc++ -lm

bench-neon:
	@$(MAKE) -s BUILD=$(ARM) CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ AR=aarch64-linux-gnu-ar $(ARM)/tests/count
	@qemu-aarch64 -d in_asm,exec,nochain $(ARM)/tests/count 2>&1 >$(ARM)/rows | awk -v ROWS=$(ARM)/rows -f tests/bench/count.awk

## make test-service boot systemd in a container, and try the package there; needs root
$(BUILD)/tests/cardtool: $(call objects,tests/service/cardtool.c tests/support/card.c) $(BUILD)/obj/core.a
	$(LINK) -lm

test-service: deb $(BUILD)/tests/cardtool $(BUILD)/tests/driftcard.so
	tests/service/run $(BUILD) $(DEB)

## make test-jack1   bridge two JACK1 servers, which are unpacked and not installed
## make test-pipewire-1.4  the PipeWire tests on Debian 13, in a container; needs root
.PHONY: test-jack1 test-pipewire-1.4

test-jack1: all
	tests/service/check-jack1 $(BUILD)

test-pipewire-1.4:
	tests/service/check-debian-13 test TESTS=pipewire

## make lint         clang-format, clang-tidy, shellcheck and the layers; `make format` mends the layout
SOURCES = $(sort $(shell find core daemon tests -name '*.[ch]' -o -name '*.cc'))
SCRIPTS = .ci/run tests/run tests/check-layers tests/kernel/boot tests/kernel/fetch tests/kernel/lan tests/service/run $(wildcard tests/service/check*) systemd/install-deps systemd/make-deb \
	$(wildcard systemd/deb/p*) systemd/completion.bash
TIDIED = $(addprefix tidy/,$(filter %.c %.cc,$(SOURCES)))
.PHONY: $(TIDIED)

TIDY_FLAGS = -std=c11 $(TEST_CPPFLAGS) -DWITH_SOXR -DWITH_ZITA
tidy/tests/bench/zita.cc: TIDY_FLAGS = -Icore -Itests
tidy/core/kernels/sse2.c: TIDY_FLAGS += --target=x86_64-linux-gnu
tidy/core/kernels/avx2.c: TIDY_FLAGS += --target=x86_64-linux-gnu $(KERNEL_FLAGS_avx2)
tidy/core/kernels/avx512.c: TIDY_FLAGS += --target=x86_64-linux-gnu $(KERNEL_FLAGS_avx512)
tidy/core/kernels/neon.c: TIDY_FLAGS += --target=aarch64-linux-gnu

# The kernel's own headers are held to nothing.
KERNEL_HEADERS = $(foreach d,headers/arch/x86/include/generated headers/arch/x86/include/generated/uapi headers/include \
	headers/include/generated/uapi common/arch/x86/include common/arch/x86/include/uapi common/include common/include/uapi, \
	-isystem $(BUILD)/kernel/$(d))
tidy/tests/kernel/module/usbframes.c: TIDY_FLAGS = -std=gnu11 -nostdinc $(KERNEL_HEADERS) -D__KERNEL__ -DMODULE \
	-DKBUILD_MODNAME='"usbframes"' -include linux/kconfig.h -include linux/compiler_types.h
tidy/tests/kernel/module/usbframes.c: kernel-headers
.PHONY: kernel-headers

kernel-headers: $(BUILD)/build_info.h
	@tests/kernel/fetch $(BUILD)

$(TIDIED): tidy/%: $(BUILD)/build_info.h
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) 2>/dev/null

lint: $(TIDIED)
	@clang-format --dry-run --Werror $(SOURCES)
	shellcheck $(SCRIPTS)
	tests/check-layers

format:
	@clang-format -i $(SOURCES)
