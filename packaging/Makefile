# The build and the file layout that the deb and the rpm share. Run it from the top of the source:
#   make -f packaging/Makefile
#   make -f packaging/Makefile install DESTDIR=...

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
# release or dev
PROFILE = release

UNITDIR = /usr/lib/systemd/system
ZSHDIR = /usr/share/zsh/site-functions
DATADIR = /usr/share/umbrella-idp
DOCDIR = /usr/share/doc/umbrella-idp

binary = $(CARGO_TARGET_DIR)/$(PROFILE:dev=debug)/umbrella-idp
generated = target/generated
data = ldif metadata schema templates

cargo_flags = --locked
ifneq ($(wildcard vendor),)
cargo_flags += --offline --config 'source.crates-io.replace-with="vendor"' --config 'source.vendor.directory="vendor"'
endif

.PHONY: build install

build:
	$(CARGO) build --profile $(PROFILE) $(cargo_flags)
	rm -rf $(generated)
	$(binary) generate man $(generated)/man
	$(binary) generate completions $(generated)
	$(CARGO) tree $(cargo_flags) --edges normal,no-proc-macro --prefix none --format '{p}: {l}' >$(generated)/tree
	sed -e 1d -e 's/ (\*)$$//' $(generated)/tree | LC_ALL=C sort -u >$(generated)/crates.txt

install:
	install -D -m 755 $(binary) $(DESTDIR)/usr/bin/umbrella-idp
	install -D -m 644 -t $(DESTDIR)$(UNITDIR) systemd/*.service systemd/*.timer
	install -D -m 644 systemd/umbrella-idp.sysusers $(DESTDIR)/usr/lib/sysusers.d/umbrella-idp.conf
	install -D -m 644 systemd/umbrella-idp.tmpfiles $(DESTDIR)/usr/lib/tmpfiles.d/umbrella-idp.conf
	install -D -m 644 -t $(DESTDIR)/usr/share/man/man1 $(generated)/man/*.1
	install -D -m 644 $(generated)/umbrella-idp.bash $(DESTDIR)/usr/share/bash-completion/completions/umbrella-idp
	install -D -m 644 -t $(DESTDIR)/usr/share/fish/vendor_completions.d $(generated)/umbrella-idp.fish
	install -D -m 644 -t $(DESTDIR)$(ZSHDIR) $(generated)/_umbrella-idp
	install -D -m 644 -t $(DESTDIR)$(DOCDIR) $(wildcard README.md CONTRIBUTING.md) $(generated)/crates.txt
	install -d $(DESTDIR)$(DATADIR)
	cp -R $(data) $(DESTDIR)$(DATADIR)
	cp -R docs $(DESTDIR)$(DOCDIR)
	chmod -R u=rwX,go=rX $(DESTDIR)$(DATADIR) $(DESTDIR)$(DOCDIR)
# The pages link to these folders.
	ln -sfr -t $(DESTDIR)$(DOCDIR) $(addprefix $(DESTDIR)$(DATADIR)/,$(data))
