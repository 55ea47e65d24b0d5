# --without optimization: cargo's dev profile. --with vendor: build offline, from Source1.
# --with rustup: cargo is on the PATH, but not from a package.
%bcond_without optimization
%bcond_with vendor
%bcond_with rustup

# The release profile leaves no debugging information.
%global debug_package %{nil}
%global make_options -f packaging/Makefile PROFILE=%{?with_optimization:release}%{!?with_optimization:dev}

Name:           umbrella-idp
Version:        1.0.0
Release:        1%{?dist}
Summary:        SAML 2.0 identity provider appliance, backed by OpenLDAP
# The crates that are linked in keep their own licences, which crates.txt lists.
License:        MIT
Group:          System Environment/Daemons
Source0:        %{name}-%{version}.tar.gz
Source2:        %{name}.sysusers
%if %{with vendor}
Source1:        %{name}-%{version}-vendor.tar.gz
%endif

%if %{without rustup}
BuildRequires:  cargo >= 1.89
%endif
BuildRequires:  clang-devel
BuildRequires:  gcc
BuildRequires:  libtool-ltdl-devel
BuildRequires:  make
BuildRequires:  pkgconfig(libxcrypt)
BuildRequires:  pkgconfig(openssl)
BuildRequires:  pkgconfig(xmlsec1-openssl)
BuildRequires:  systemd-rpm-macros
Requires:       ca-certificates
Requires:       openldap-servers >= 2.5
Requires:       util-linux
%{?sysusers_requires_compat}
%{?systemd_ordering}

%description
umbrella-idp gives a community of research facilities one login. People
register and manage their own accounts, and the center keeps no record of who
uses which facility.

It runs a private OpenLDAP server beside the system's own, or uses an existing
one. The service stays off until "umbrella-idp init" has set it up.

%prep
%setup -q %{?with_vendor:-a 1}

%build
make %{make_options} build

%install
make %{make_options} install DESTDIR=%{buildroot} UNITDIR=%{_unitdir}
install -d %{buildroot}{%{_sysconfdir},%{_sharedstatedir},%{_localstatedir}/backups}/%{name}

%pre
%sysusers_create_compat %{SOURCE2}

%post
%systemd_post %{name}.service

%preun
%systemd_preun %{name}.service %{name}-slapd.service %{name}-backup.timer

%postun
%systemd_postun_with_restart %{name}.service

%files
%license LICENSE
%doc %{_datadir}/doc/%{name}
%{_bindir}/%{name}
%{_datadir}/%{name}
%{_datadir}/bash-completion/completions/%{name}
%{_datadir}/fish/vendor_completions.d/%{name}.fish
%{_datadir}/zsh/site-functions/_%{name}
%{_mandir}/man1/%{name}*.1*
%{_sysusersdir}/%{name}.conf
%{_tmpfilesdir}/%{name}.conf
%{_unitdir}/%{name}*
# No file in these belongs to the package, so removal leaves the settings, keys, accounts and backups.
%dir %attr(0750,root,%{name}) %{_sysconfdir}/%{name}
%dir %attr(0700,%{name},%{name}) %{_sharedstatedir}/%{name}
%dir %{_localstatedir}/backups
%dir %attr(0700,%{name},%{name}) %{_localstatedir}/backups/%{name}

%changelog
* Sun Dec 20 2026 The umbrella-idp contributors <umbrella-idp@example.org> - 1.0.0-1
- First release
