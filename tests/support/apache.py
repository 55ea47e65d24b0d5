"""A private Apache httpd: the host of the Shibboleth SP, and a TLS proxy."""

import contextlib

from support.system import Process, is_listening, program, scratch_folder, unprivileged


@contextlib.contextmanager
def apache(folder, port, modules, directives, env=None):
    """Runs httpd in `folder`. Each module is named as in `mod_<name>.so`."""
    loads = "\n".join(
        f"LoadModule {'mod_shib' if name == 'shib' else name + '_module'} /usr/lib/apache2/modules/mod_{name}.so"
        for name in ("mpm_event", "authn_core", "authz_core", *modules)
    )
    config = folder / "httpd.conf"
    config.write_text(f"""ServerRoot {folder}
DefaultRuntimeDir {folder}
PidFile {folder}/httpd.pid
ErrorLog {folder}/httpd-errors.log
Listen 127.0.0.1:{port}
{loads}
StartServers 1
ServerLimit 1
ThreadsPerChild 16
MaxRequestWorkers 16
{directives}
""")
    command = [program("apache2"), "-f", config, "-DFOREGROUND"]
    with Process(command, folder / "httpd.log", env, **unprivileged(folder)) as process:
        process.wait_for(lambda: is_listening(port))
        yield process


@contextlib.contextmanager
def tls_proxy(port, backend_port, keys):
    """Ends TLS on `port`, and passes requests on from 127.0.0.1 with X-Forwarded-For."""
    with scratch_folder() as folder:
        (folder / "tls.pem").write_bytes(keys.cert_file.read_bytes() + keys.key_file.read_bytes())
        directives = f"""ServerName https://localhost:{port}
SSLEngine on
SSLCertificateFile {folder}/tls.pem
ProxyPreserveHost on
ProxyPass / http://127.0.0.1:{backend_port}/ retry=0 disablereuse=on nocanon"""
        with apache(folder, port, ["ssl", "proxy", "proxy_http"], directives) as process:
            yield process
