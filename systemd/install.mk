# Dependencies, installing and packaging.

BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/vernier
SYSTEMUNITDIR ?= $(PREFIX)/lib/systemd/system
# For a user's units, systemd looks in lib/ under /usr and /usr/local, but in share/ elsewhere.
USERUNITDIR ?= $(if $(filter /usr%,$(PREFIX)),$(PREFIX)/lib,$(DATADIR))/systemd/user
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions
INSTALL ?= install

## make deps         install what the rest needs, on Debian; uses sudo unless you are root
deps:
	systemd/install-deps

# `make -j deps demo` must not start to build before the packages are there.
ifneq ($(filter deps,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

# Each entry is SOURCE:DESTINATION. Templates have their @NAMES@ filled in.
PROGRAMS = $(BUILD)/vernierd:$(BINDIR)/vernierd $(BUILD)/vernierctl:$(BINDIR)/vernierctl
DATA = $(BUILD)/libvernier.a:$(LIBDIR)/libvernier.a core/vernier.h:$(INCLUDEDIR)/vernier.h \
	systemd/sysusers.conf:$(SYSUSERSDIR)/vernier.conf \
	systemd/completion.bash:$(COMPLETIONDIR)/vernierctl systemd/completion.bash:$(COMPLETIONDIR)/vernierd \
	systemd/jackd.service:$(DOCDIR)/examples/jackd.service \
	systemd/jackd-net.service:$(DOCDIR)/examples/jackd-net.service \
	systemd/jackd-master.conf:$(DOCDIR)/examples/jackd-master.conf \
	$(foreach f,$(wildcard conf/*.conf),$(f):$(DOCDIR)/$(f)) \
	$(foreach f,README.md $(wildcard docs/*.md docs/charts/*),$(f):$(DOCDIR)/$(f))
TEMPLATES = systemd/system/vernier.service.in:$(SYSTEMUNITDIR)/vernier.service \
	systemd/user/vernier.service.in:$(USERUNITDIR)/vernier.service \
	systemd/vernier.pc.in:$(LIBDIR)/pkgconfig/vernier.pc \
	docs/man/vernierd.1.in:$(MANDIR)/man1/vernierd.1 docs/man/vernierctl.1.in:$(MANDIR)/man1/vernierctl.1 \
	docs/man/vernier.conf.5.in:$(MANDIR)/man5/vernier.conf.5
FILL_IN = sed $(foreach v,VERSION BINDIR LIBDIR INCLUDEDIR SYSCONFDIR DOCDIR,-e 's|@$(v)@|$($(v))|g')
CONFIG = $(DESTDIR)$(SYSCONFDIR)/vernier/vernier.conf

## make install      into DESTDIR and PREFIX (/usr/local); a config that is there is kept
install: all
	@echo "installing under $(DESTDIR)$(PREFIX)"
	@set -e; for f in $(PROGRAMS); do $(INSTALL) -D -m 755 "$${f%%:*}" "$(DESTDIR)$${f#*:}"; done
	@set -e; for f in $(DATA); do $(INSTALL) -D -m 644 "$${f%%:*}" "$(DESTDIR)$${f#*:}"; done
	@set -e; for f in $(TEMPLATES); do \
		$(FILL_IN) "$${f%%:*}" | $(INSTALL) -D -m 644 /dev/stdin "$(DESTDIR)$${f#*:}"; done
	@if [ -e "$(CONFIG)" ] || [ -L "$(CONFIG)" ]; then echo "keeping $(CONFIG)"; \
	else $(INSTALL) -D -m 644 conf/vernier.conf "$(CONFIG)"; fi

## make uninstall    remove it again; a config that was edited is kept
uninstall:
	@set -e; for f in $(PROGRAMS) $(DATA) $(TEMPLATES); do rm -f "$(DESTDIR)$${f#*:}"; done
	@if cmp -s conf/vernier.conf "$(CONFIG)"; then rm "$(CONFIG)"; \
	elif [ -e "$(CONFIG)" ]; then echo "keeping $(CONFIG)"; fi
	@for d in "$(SYSCONFDIR)/vernier" $(addprefix $(DOCDIR)/,docs/charts docs conf examples) "$(DOCDIR)"; do \
		rmdir "$(DESTDIR)$$d" 2>/dev/null || true; done

## make deb          write a Debian package into build/
DEB = $(BUILD)/vernier_$(VERSION)_$(shell dpkg --print-architecture).deb

deb: all
	rm -rf $(BUILD)/deb
	$(MAKE) install DESTDIR=$(abspath $(BUILD))/deb/debian/vernier PREFIX=/usr SYSCONFDIR=/etc \
		SYSTEMUNITDIR=/lib/systemd/system
	systemd/make-deb $(BUILD)/deb $(VERSION) $(DEB)

## make dist         write a source tarball into build/
dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/vernier-$(VERSION).tar.gz --transform 's|^|vernier-$(VERSION)/|' --sort=name \
		--owner=0 --group=0 --numeric-owner \
		Makefile README.md core daemon conf docs systemd tests .ci .clang-format .clang-tidy
